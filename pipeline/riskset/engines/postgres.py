"""PostgreSQL. All statements of a run share one read-only transaction, and so see the same rows."""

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

from riskset.config.place import Place
from riskset.engines.warehouse import without_secrets_of
from riskset.errors import EnvironmentFailure, InputError, QueryError
from riskset.statements.quoting import Dialect, identifier, literal
from riskset.statements.render import render
from riskset.statements.types import ColumnType

TYPES: dict[str, tuple[ColumnType, pl.DataType]] = {
    "int2": (ColumnType.INTEGER, pl.Int16()),
    "int4": (ColumnType.INTEGER, pl.Int32()),
    "int8": (ColumnType.INTEGER, pl.Int64()),
    "float4": (ColumnType.SINGLE, pl.Float32()),
    "float8": (ColumnType.DOUBLE, pl.Float64()),
    "numeric": (ColumnType.DECIMAL, pl.String()),
    "bool": (ColumnType.BOOLEAN, pl.String()),
    "date": (ColumnType.DATE, pl.String()),
    "timestamp": (ColumnType.TIMESTAMP, pl.String()),
    "timestamptz": (ColumnType.TIMESTAMP, pl.String()),
    **dict.fromkeys(
        ("text", "varchar", "bpchar", "char", "name", "citext", "uuid", "enum"), (ColumnType.TEXT, pl.String())
    ),
}
UNKNOWN = ColumnType.OTHER, pl.String()
LENT_TYPES = {pl.Float64: "float8", pl.Float32: "float4", pl.Int64: "int8", pl.Boolean: "bool", pl.Date: "date"}
LENT_TYPES |= dict.fromkeys((pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16), "int4") | {pl.UInt32: "int8"}
LENT_TYPES |= {pl.Decimal: "numeric", pl.Int128: "numeric", pl.UInt64: "numeric", pl.Datetime: "timestamp"}
# Unless the URL says otherwise. With the keepalives, a server that vanishes is noticed in about two minutes.
CONNECTION_DEFAULTS = {"connect_timeout": 30, "keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}
# The classes of SQLSTATE that blame the statement or its data: not the server, the network or the account.
STATEMENT_FAULTS = ("0A", "21", "22", "25006", "2F", "38", "39", "3F", "42", "54", "P0")
NO_PRIVILEGE = "42501"
LENT = "riskset_lent"


class Postgres:
    dialect: Dialect = "postgres"

    def __init__(self, url: str, place: Place) -> None:
        self._url = url
        self._place = place
        self._interrupted = False
        self._closing = threading.Lock()
        self._type_names: dict[int, str] = {}
        self._connection = _connect(url, place)
        try:
            with self._translated_errors():
                self._connection.execute(render("dialects/postgres_session.sql", self.dialect))
        except BaseException:
            self.close()
            raise

    def describe(self, sql: str) -> list[tuple[str, ColumnType]]:
        return [(name, TYPES.get(type_, UNKNOWN)[0]) for name, type_ in self._columns(sql)]

    def plain_columns(self, sql: str) -> list[tuple[str, str]]:
        return [(name, _plain(identifier(name), type_)) for name, type_ in self._columns(sql)]

    def fetch(self, sql: str) -> pl.DataFrame:
        """COPY runs a parallel plan, which a cursor would not, and polars reads its CSV without a Python value."""
        columns = self._columns(sql)
        text = io.BytesIO()
        with self._statement(sql) as cursor:
            # A lent table has no statistics, and the planner would read it once for each person.
            cursor.execute(f"set local enable_nestloop to {'off' if LENT in sql else 'default'}")
            # The planner expects far more distinct times than there are, and would sort the rows to count them.
            cursor.execute("set local enable_sort = off")
            if any("Sort  (" in line for (line,) in cursor.execute(f"explain {sql}").fetchall()):
                cursor.execute("set local enable_sort to default")  # its penalty would only distort the plan
            with cursor.copy(f"copy ({sql}) to stdout (format csv, header)") as rows:
                for row in rows:
                    text.write(row)
        return _read(text.getvalue(), columns)

    def lend(self, frame: pl.DataFrame) -> str:
        """As arrays, which are parsed far faster than a VALUES list."""
        arrays = []
        for column in frame:
            type_ = LENT_TYPES.get(type(column.dtype), "text")
            quoted = '"' + column.cast(pl.String).str.replace_all(r'["\\]', r"\$0") + '"'
            array = f"cast({literal('{' + quoted.fill_null('null').str.join(',').item() + '}')} as {type_}[])"
            arrays.append(f'{array} collate "C"' if type_ == "text" else array)
        return f"select * from unnest({', '.join(arrays)}) as {LENT}({', '.join(map(identifier, frame.columns))})"

    def interrupt(self) -> None:
        self._interrupted = True
        with self._closing, suppress(psycopg.Error):
            self._connection.cancel_safe(timeout=2)

    def close(self) -> None:
        with self._closing:
            self._connection.close()

    def _columns(self, sql: str) -> list[tuple[str, str]]:
        with self._statement(sql) as cursor:
            cursor.execute(f"select * from ({sql}) as described limit 0")
            columns = [(column.name, column.type_code) for column in cursor.description or ()]
            if unseen := list({oid for _, oid in columns} - set(self._type_names)):
                names = "select oid, case when typtype = 'e' then 'enum' else typname end from pg_catalog.pg_type"
                self._type_names.update(cursor.execute(f"{names} where oid = any(%s)", [unseen]).fetchall())
        return [(name, self._type_names[oid]) for name, oid in columns]

    @contextmanager
    def _statement(self, sql: str) -> Iterator[psycopg.Cursor[Any]]:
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
            remedy = "The account needs USAGE on the schema and SELECT on the table."
            raise EnvironmentFailure(f"PostgreSQL refused: {message}.", remedy, place=self._place) from None
        if state.startswith(STATEMENT_FAULTS):
            raise QueryError(f"{message}.") from None
        message = without_secrets_of(self._url, message)
        if self._connection.closed:
            found, remedy = "the connection to PostgreSQL was lost", "Check the server and the network, and run again."
        else:
            found, remedy = "PostgreSQL stopped the query", "Check the server's log, and its limits for this account."
        raise EnvironmentFailure(f"{found}: {message}.", remedy, place=self._place) from None


def _connect(url: str, place: Place) -> psycopg.Connection[Any]:
    """Errors are raised outside their handlers, so that the driver's, which hold the password, are not chained."""
    given = None
    # With a bare @ or / in the password, a piece of it would be taken for the host, and then shown and looked up.
    if not re.match(r"\w+://([^?]*[@/][^?]*@|[^/]*@[^/?]*@)", url):
        with suppress(psycopg.Error, ValueError):
            given = conninfo_to_dict(url)
    if given is None:
        remedy = (
            "Write it as postgresql://user:password@host:5432/database. In a password, write @ as %40, / as %2F "
            "and % as %25."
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


def _one_line(message: str) -> str:
    return " ".join(message.strip().partition("\n")[0].split()).rstrip(".")


def _plain(column: str, type_: str) -> str:
    if TYPES.get(type_, UNKNOWN)[0] == ColumnType.TEXT:
        return f'cast({column} as text) collate "C"'
    # Only PostgreSQL's decimals can be NaN, which would compare as larger than any number.
    return {"timestamptz": f"{column} at time zone 'UTC'", "numeric": f"nullif({column}, 'NaN')"}.get(type_, column)


def _read(text: bytes, columns: list[tuple[str, str]]) -> pl.DataFrame:
    schema = {name: TYPES.get(type_, UNKNOWN)[1] for name, type_ in columns}
    frame = pl.read_csv(text, schema=schema)
    return frame.with_columns(_typed(frame[name], type_) for name, type_ in columns)


def _typed(values: pl.Series, type_: str) -> pl.Series:
    """Of a column that was read as text. A date that is infinite becomes missing."""
    if type_ == "bool":
        return values == "t"
    if type_ == "date":
        return values.str.to_date("%Y-%m-%d", strict=False)
    if type_ in ("timestamp", "timestamptz"):
        return values.str.strip_suffix("+00").str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)
    if type_ != "numeric":
        return values
    # A numeric has no fixed scale, and may not fit a decimal of 38 digits.
    point = values.str.find(".", literal=True)
    places = (values.str.len_bytes() - point - 1).cast(pl.Int64).to_frame().select(pl.all().max()).item() or 0
    exact = values.cast(pl.Decimal(38, min(places, 38)), strict=False)
    return exact if places <= 38 and exact.null_count() == values.null_count() else values.cast(pl.Float64)
