"""DuckDB, which counts whatever is in files or in memory."""

import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from riskset.cache.memo import Memo
from riskset.errors import EnvironmentFailure, QueryError
from riskset.statements.quoting import Dialect, identifier, literal
from riskset.statements.render import spelling
from riskset.statements.types import ColumnType
from riskset.system.progress import measuring
from riskset.system.scratch import Scratch

BATCH_ROWS = 250_000
TYPES = {
    r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER": ColumnType.INTEGER,
    r"DECIMAL\(.*\)": ColumnType.DECIMAL,
    r"FLOAT": ColumnType.SINGLE,
    r"DOUBLE": ColumnType.DOUBLE,
    r"BOOLEAN": ColumnType.BOOLEAN,
    r"DATE": ColumnType.DATE,
    r"TIMESTAMP[A-Z_ ]*": ColumnType.TIMESTAMP,
    r'VARCHAR|UUID|ENUM\(.*\)|"NULL"': ColumnType.TEXT,
}


class DuckDB:
    dialect: Dialect = "duckdb"
    encoding = "utf-8"
    identity = duckdb.__version__
    memo = Memo()

    def __init__(
        self,
        threads: int | None = None,
        memory: int | None = None,
        temp_dir: Path | None = None,
        time_zone: str | None = None,
    ) -> None:
        self.time_zone = time_zone or "UTC"
        self.keeps_stored_zones = time_zone is None  # those of a Parquet file's or a frame's columns
        try:
            self._scratch = Scratch(temp_dir)
        except OSError as error:
            remedy = "Set `resources.temp_dir` to a folder that exists and can be written."
            raise EnvironmentFailure(f"no temporary folder could be made: {error}.", remedy) from None
        self.scratch = self._scratch.path  # private, and removed on close
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": str(self.scratch / "spill"),
            "enable_external_file_cache": False,  # each file is read once, so a cache would only cost memory
            "perfect_ht_threshold": 22,
        }
        if threads:
            settings["threads"] = threads
        if memory:
            settings["memory_limit"] = f"{memory}B"
        self._names = count(1)
        # Connecting takes a twentieth of a small run, so it goes on beside the imports that follow.
        pool = ThreadPoolExecutor(1)
        self._connecting = pool.submit(self._connect, settings)
        pool.shutdown(wait=False)

    @property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return self._connecting.result()

    def _connect(self, settings: dict[str, Any]) -> duckdb.DuckDBPyConnection:
        with self._translated_errors():
            connection = duckdb.connect(config=settings)
            connection.execute(f"set TimeZone = {literal(self.time_zone)}")
            connection.execute("set enable_progress_bar_print = false; set enable_progress_bar = true")  # `_share_done`
            # A division by zero then gives a missing value, which is reported with its row like any other.
            connection.execute("set error_on_division_by_zero = false")
            connection.execute("set parquet_metadata_cache = true")  # a footer is needed several times before the scan
        return connection

    def describe(self, sql: str) -> list[tuple[str, ColumnType]]:
        return self.memo.describe(sql, self._describe)

    def fetch(self, sql: str) -> pl.DataFrame:
        return self.memo.fetch(sql, self._fetch)

    def batches(self, sql: str) -> Iterator[pl.DataFrame]:
        with self._translated_errors(), measuring(self._share_done):
            yield from pl.scan_arrow_c_stream(self._connection.sql(sql)).collect_batches(chunk_size=BATCH_ROWS)

    def execute(self, sql: str) -> None:
        with self._translated_errors(), measuring(self._share_done):
            self._connection.execute(sql)

    def lend(self, frame: Any) -> str:
        """`frame` is a polars frame, or anything else that offers an Arrow stream."""
        name = self.new_name("lent")
        with self._translated_errors():
            self._connection.register(name, _ArrowStream(frame))
        self.memo.lend(name, frame)
        return f"select * from {identifier(name)}"

    def define(self, name: str, sql: str) -> None:
        self.execute(f"create temporary view {name} as {sql}")

    def hold(self, name: str, sql: str) -> None:
        self.execute(f"drop view {name}; create temporary table {name} as {sql}")

    def new_name(self, prefix: str) -> str:
        return f"riskset_{prefix}_{next(self._names)}"

    def confine(self, files: Iterable[Path]) -> None:
        """From here on, no statement can touch a file other than these and the scratch folder."""
        paths = ", ".join(literal(str(path)) for path in files)
        self.execute(
            f"set allowed_paths = [{paths}]; set allowed_directories = [{literal(str(self.scratch))}];"
            "set enable_external_access = false"
        )

    def interrupt(self) -> None:
        self._connection.interrupt()

    def close(self) -> None:
        if not self._connecting.exception():
            self._connection.close()
        self._scratch.remove()

    def _describe(self, sql: str) -> list[tuple[str, ColumnType]]:
        with self._translated_errors():
            relation = self._connection.sql(sql)
            return [(name, _type(str(type_))) for name, type_ in zip(relation.columns, relation.types, strict=True)]

    def _fetch(self, sql: str) -> pl.DataFrame:
        with self._translated_errors(), measuring(self._share_done), self._planning(sql):
            return pl.DataFrame(self._connection.sql(sql))

    @contextmanager
    def _planning(self, sql: str) -> Iterator[None]:
        """DuckDB takes a CSV file for 42 rows, and would hold its people in memory to look up a small table's rows."""
        if spelling(self.dialect).small_on_the_right not in sql:
            yield
            return
        self._connection.execute("set disabled_optimizers = 'build_side_probe_side'")
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # it would hide the failure that left the connection unusable
                self._connection.execute("reset disabled_optimizers")

    def _share_done(self) -> float | None:
        try:
            percent = self._connection.query_progress()
        except duckdb.Error:  # it has just been closed
            return None
        return percent / 100 if percent >= 0 else None

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.Error, pl.exceptions.ComputeError) as error:
            # An error that arrives inside an Arrow stream has lost its class, but its text still opens with the kind.
            kind, _, message = str(error).removeprefix("got external error: ").partition(" Error: ")
            message, kind = message or kind, kind.lower()
            if kind == "interrupt":
                raise KeyboardInterrupt from None
            if kind == "out of memory":
                remedy = "Raise `resources.memory`, lower `resources.threads`, or give the cohort a `resolution`."
                raise EnvironmentFailure(f"DuckDB ran out of memory: {_first_lines(message, 1)}", remedy) from None
            if kind in ("internal", "fatal"):
                raise EnvironmentFailure(f"DuckDB failed: {_first_lines(message, 1)}") from None
            if kind == "io" and str(self.scratch) in message:
                remedy = "Free some disk space, or set `resources.temp_dir`."
                raise EnvironmentFailure(f"a temporary file failed: {_first_lines(message, 1)}", remedy) from None
            raise QueryError(_first_lines(message, 3)) from None


class _ArrowStream:
    """Hides a frame's class from DuckDB, which would otherwise want pyarrow to read it."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def _type(name: str) -> ColumnType:
    return next((type_ for pattern, type_ in TYPES.items() if re.fullmatch(pattern, name, re.S)), ColumnType.OTHER)


def _first_lines(message: str, most: int) -> str:
    lines = re.split(r"\n\s*(?:LINE \d+:|Candidate|Possible)", message)[0].splitlines()
    return " ".join(line.strip() for line in lines[:most]).strip()
