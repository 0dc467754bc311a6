"""PostgreSQL. All statements of a run share one read-only transaction, and so see the same rows."""

import codecs
import io
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import polars as pl
import psycopg
from psycopg.conninfo import conninfo_to_dict

from riskset.cache.memo import Memo
from riskset.config.place import Place
from riskset.engines.postgres_types import as_array, column_type, plain, read_csv
from riskset.engines.warehouse import without_secrets_of
from riskset.errors import EnvironmentFailure, InputError, QueryError
from riskset.statements.quoting import Dialect, identifier
from riskset.statements.render import render
from riskset.statements.types import ColumnType

# Unless the URL says otherwise. With the keepalives, a server that vanishes is noticed in about two minutes.
CONNECTION_DEFAULTS = {"connect_timeout": 30, "keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}
# The classes of SQLSTATE that blame the statement or its data: not the server, the network or the account.
STATEMENT_FAULTS = ("0A", "21", "22", "25006", "2F", "38", "39", "3F", "42", "54", "P0")
NO_PRIVILEGE = "42501"
LENT = "riskset_lent"
LINKED = "riskset_linked"
ATTEMPTS = 3


class _NoPrivilege(EnvironmentFailure):
    """The account lacks a right."""


class Postgres:
    dialect: Dialect = "postgres"
    memo = Memo()

    def __init__(self, url: str, place: Place, time_zone: str | None = None) -> None:
        self._url = url
        self._zone_asked = time_zone
        self._sources: list[str] = []
        self._has_fetched = False
        self._place = place
        self._interrupted = False
        self._closing = threading.Lock()
        self._type_names: dict[int, str] = {}
        self._connection = _connect(url, place)
        try:
            self._begin()
            self.time_zone = self._connection.info.parameter_status("TimeZone") or "UTC"
            self.encoding = _codec(self._connection.info.parameter_status("server_encoding") or "UTF8")
        except BaseException:
            self.close()
            raise

    @property
    def identity(self) -> object:
        """The account is part of it, since policies may show it only some of the rows."""
        info = self._connection.info
        return info.host, info.port, info.dbname, info.user, info.options, info.server_version

    def describe(self, sql: str) -> list[tuple[str, ColumnType]]:
        return [(name, column_type(type_)) for name, type_ in self._columns(sql)]

    def plain_columns(self, sql: str) -> list[tuple[str, str]]:
        return [(name, plain(identifier(name), type_)) for name, type_ in self._columns(sql)]

    def watch(self, sql: str, place: Place) -> None:
        """Sources are all opened before any is counted, so the snapshot can still be taken again, after this lock."""
        self._sources.append(sql)
        self._has_fetched = False

    def fetch(self, sql: str) -> pl.DataFrame:
        return self.memo.fetch(sql, self._fetch)

    def _fetch(self, sql: str) -> pl.DataFrame:
        """A snapshot that is older than a TRUNCATE or a swap of tables sees them empty, so no such result is kept."""
        for _ in range(1 if self._has_fetched else ATTEMPTS):
            if not self._has_fetched:
                self._begin_with_locks()
            frame = self._copy(sql)
            if not (replaced := self._names("replaced_tables")):
                self._has_fetched = True
                return frame
        found = f"the table {replaced[0]} was reloaded while it was being read, so the counts may lack its rows."
        raise EnvironmentFailure(found, "Nothing was published. Run again after the load.", place=self._place)

    def check_unchanged(self) -> None:
        """Each fetch has checked that it saw the run's snapshot."""

    def lend(self, frame: pl.DataFrame) -> str:
        """As arrays, which are parsed far faster than a VALUES list."""
        arrays, names = ", ".join(map(as_array, frame)), ", ".join(map(identifier, frame.columns))
        return f"select * from unnest({arrays}) as {LENT}({names})"

    def interrupt(self) -> None:
        self._interrupted = True
        with self._closing, suppress(psycopg.Error):
            self._connection.cancel_safe(timeout=2)

    def close(self) -> None:
        with self._closing:
            self._connection.close()

    def _begin(self) -> None:
        with self._translated_errors():
            self._connection.execute(render("postgres/begin.sql", self.dialect, time_zone=self._zone_asked))

    def _begin_with_locks(self) -> None:
        """Start again, locking before the snapshot. Describing the sources has shown which tables they read."""
        tables = self._names("lockable_tables")
        with self._translated_errors():
            self._connection.rollback()
        self._begin()
        if tables:
            # A table may have gone since, or a view's owner lack a right. `fetch` notices if that did harm.
            with suppress(QueryError, _NoPrivilege), self._statement() as cursor:
                cursor.execute(f"lock table {', '.join(tables)} in access share mode")
        for sql in self._sources:  # this locks what LOCK cannot, such as a materialised view
            self._columns(sql)

    def _names(self, question: str) -> list[str]:
        with self._statement() as cursor:
            return [name for (name,) in cursor.execute(render(f"postgres/{question}.sql", self.dialect)).fetchall()]

    def _copy(self, sql: str) -> pl.DataFrame:
        """COPY runs a parallel plan, which a cursor would not, and polars reads its CSV without a Python value."""
        columns = self._columns(sql)
        with self._statement(sql) as cursor:
            # A lent or linked table has no statistics, and the planner would read it once for each person.
            cursor.execute(f"set local enable_nestloop to {'off' if LENT in sql or LINKED in sql else 'default'}")
            if LENT in sql:
                cursor.execute(render("postgres/more_memory.sql", self.dialect))
            # The planner expects far more distinct times than there are, and would sort the rows to count them.
            cursor.execute("set local enable_sort = off")
            if any("Sort  (" in line for (line,) in cursor.execute(f"explain {sql}").fetchall()):
                cursor.execute("set local enable_sort to default")  # its penalty would only distort the plan
            with cursor.copy(f"copy ({sql}) to stdout (format csv, header)") as rows:
                text = _drained(rows)
        return read_csv(text, columns)

    def _columns(self, sql: str) -> list[tuple[str, str]]:
        with self._statement(sql) as cursor:
            cursor.execute(f"select * from ({sql}) as described limit 0")
            columns = [(column.name, column.type_code) for column in cursor.description or ()]
            if unseen := list({oid for _, oid in columns} - set(self._type_names)):
                names = "select oid, case when typtype = 'e' then 'enum' else typname end from pg_catalog.pg_type"
                self._type_names.update(cursor.execute(f"{names} where oid = any(%s)", [unseen]).fetchall())
        return [(name, self._type_names[oid]) for name, oid in columns]

    @contextmanager
    def _statement(self, sql: str = "") -> Iterator[psycopg.Cursor[Any]]:
        """Under a savepoint, so that the transaction and its snapshot outlive a statement that is refused."""
        if "\0" in sql:
            raise QueryError("PostgreSQL's text cannot hold the character with the code 0.")
        with self._translated_errors(), self._connection.cursor() as cursor:
            cursor.execute("savepoint riskset")
            try:
                yield cursor
            except psycopg.Error:
                with suppress(psycopg.Error):
                    cursor.execute("rollback to riskset")
                raise
            cursor.execute("release riskset")

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
            return
        except psycopg.Error as error:
            state, message = error.sqlstate or "", _one_line(error.diag.message_primary or str(error))
        if self._interrupted:
            raise KeyboardInterrupt from None
        if state == NO_PRIVILEGE:
            remedy = "The account needs USAGE on the schema, and SELECT on the table or on the columns of a `query`."
            raise _NoPrivilege(f"PostgreSQL refused: {message}.", remedy, place=self._place) from None
        if state.startswith(STATEMENT_FAULTS):
            raise QueryError(f"{message}.") from None
        message = without_secrets_of(self._url, message)
        if self._connection.closed:
            found, remedy = "the connection to PostgreSQL was lost", "Check the server and the network, and run again."
        else:
            found, remedy = "PostgreSQL stopped the query", "Check the server's log, and its limits for this account."
        raise EnvironmentFailure(f"{found}: {message}.", remedy, place=self._place) from None


def _drained(copy: psycopg.Copy) -> bytes:
    """Rows that have arrived are taken straight from libpq, in a fifth of the time. psycopg does the waiting."""
    text, libpq = io.BytesIO(), copy.connection.pgconn
    while True:
        size, row = libpq.get_copy_data(1)
        if size > 0:
            text.write(row)
        elif size < 0:
            break
        elif not text.write(copy.read()):
            return text.getvalue()
    # The end had arrived too, and says whether the rows are all there.
    for result in list(iter(libpq.get_result, None)):
        if result.status != psycopg.pq.ExecStatus.COMMAND_OK:
            raise psycopg.errors.error_from_result(result)
    return text.getvalue()


def _connect(url: str, place: Place) -> psycopg.Connection[Any]:
    """Errors are raised outside their handlers, so that the driver's, which hold the password, are not chained."""
    given = None
    # With a bare @ or / in the password, a piece of it would be taken for the host, and then shown and looked up.
    if not re.match(r"\w+://([^?]*[@/][^?]*@|[^/]*@[^/?]*@)", url):
        with suppress(psycopg.Error, ValueError):
            given = conninfo_to_dict(url)
    if given is None:
        remedy = (
            "Write it as postgresql://user:password@host:5432/database. In a password, write @ as %40, / as %2F, "
            "% as %25, & as %26 and a space as %20."
        )
        raise InputError("this is not a PostgreSQL URL.", remedy, place=place)
    settings: dict[str, Any] = {"fallback_application_name": "riskset", **CONNECTION_DEFAULTS}
    if "PGCONNECT_TIMEOUT" in os.environ:
        del settings["connect_timeout"]
    settings.update(given, client_encoding="UTF8")
    try:
        # No prepared statements and only local settings, so that a pooler can stand in between.
        return psycopg.connect(autocommit=True, prepare_threshold=None, **settings)
    except (psycopg.Error, UnicodeError) as error:
        message = without_secrets_of(url, str(error)).split("\nMultiple connection attempts")[0]
    found = f"no connection to PostgreSQL could be made: {_one_line(message.removeprefix('connection failed: '))}."
    raise EnvironmentFailure(found, "Check the host, port, database, user and password in the URL.", place=place)


def _codec(encoding: str) -> str:
    """Python's name for one of PostgreSQL's encodings. All of them hold ASCII."""
    try:
        return codecs.lookup(encoding.replace("WIN", "cp").replace("KOI8", "koi8_")).name
    except LookupError:
        return "ascii"


def _one_line(message: str) -> str:
    return " ".join(message.strip().partition("\n")[0].split()).rstrip(".")
