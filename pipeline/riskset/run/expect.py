"""`expect`: conditions on the released tables, which stop a bad release."""

from collections.abc import Iterator
from contextlib import closing

import polars as pl
import sqlglot

from riskset.config.model import Config, Expectation
from riskset.config.place import Place
from riskset.engines.duckdb import DuckDB
from riskset.errors import CheckFailed, InputError, QueryError, check_known, collecting, raise_together
from riskset.results import Release
from riskset.results.table import Table, level_text
from riskset.statements.expression import bind_tree
from riskset.statements.types import ColumnType
from riskset.system.steps import log, step

ROWS_SHOWN = 10


def check_expectations(config: Config) -> None:
    """What can be known before the tables exist: the analysis, the form of the condition and its params."""
    errors: list[InputError] = []
    for expectation, place in _placed(config):
        analysis, slash, _ = expectation.table.partition("/")
        with collecting(errors):
            if not slash:
                remedy = "Name the analysis and its table, as in km/summary."
                raise InputError(f"'{expectation.table}' is not a table.", remedy, place=place / "table")
            check_known(analysis, [*config.analyses, "cohorts"], "analysis", place / "table", "analyses")
            _bind(expectation, _mentioned(expectation.holds), config, place)
    raise_together(errors)


def enforce_expectations(config: Config, release: Release) -> None:
    tables, failures = release.tables(), []
    with step("checking expectations"), closing(DuckDB(1, config.resources.memory_bytes, config.temp_dir)) as engine:
        engine.confine([])
        for expectation, place in _placed(config):
            analysis = expectation.table.partition("/")[0]
            if analysis != "cohorts" and analysis not in release.analyses:
                log.info("%s: not checked, as --only leaves out %s.", place, analysis)
                continue
            check_known(expectation.table, tables, "table", place / "table")
            if failure := _failure(expectation, tables[expectation.table], engine, config, place):
                failures.append(failure)
    if failures:
        raise CheckFailed("\n".join(failures), "Nothing was published. Look into the data, or change the expectation.")


def _placed(config: Config) -> Iterator[tuple[Expectation, Place]]:
    return ((expectation, config.place / "expect" / index) for index, expectation in enumerate(config.expect))


def _mentioned(condition: str) -> list[str]:
    """The names that a condition uses as columns. Whether it is well formed is left for `_bind` to say."""
    try:
        columns = sqlglot.parse_one(condition, dialect="duckdb").find_all(sqlglot.exp.Column)
        return list({column.name.casefold(): column.name for column in columns}.values())
    except (sqlglot.errors.SqlglotError, RecursionError):
        return [condition] if condition.isidentifier() else []  # a column that is named like a keyword


def _bind(expectation: Expectation, columns: list[str], config: Config, place: Place) -> str:
    trees = {name: sqlglot.exp.column(name, quoted=True) for name in columns}
    return bind_tree(expectation.holds, trees, config.params, place / "holds").sql("duckdb")


def _failure(expectation: Expectation, table: Table, engine: DuckDB, config: Config, place: Place) -> str | None:
    condition = _bind(expectation, table.frame.columns, config, place)
    used = {name.casefold() for name in _mentioned(expectation.holds)}
    frame = table.whole()
    sql = f"select {condition} as holds from ({engine.lend(frame)})"
    try:
        if engine.describe(sql)[0][1] is not ColumnType.BOOLEAN:
            remedy = "Compare it with something, as in `n >= 1000`."
            raise InputError(f"`{expectation.holds}` is not a condition.", remedy, place=place / "holds")
        holds = engine.fetch(sql)["holds"]
    except QueryError as error:
        raise InputError(f"`{expectation.holds}` failed: {error.found}", place=place / "holds") from None
    failing = frame.filter(~holds.fill_null(False))
    if failing.is_empty():
        return None
    shown = [name for name in failing.columns if name in table.keys or name.casefold() in used]
    lines = [
        f"{place}: `{expectation.holds}` fails on {failing.height:,} of {holds.len():,} rows of {expectation.table}:"
    ]
    lines += _rows(failing.head(ROWS_SHOWN), shown)
    if failing.height > ROWS_SHOWN:
        lines.append(f"and {failing.height - ROWS_SHOWN:,} more")
    if holds.has_nulls():
        lines.append(
            "A row fails if an empty cell leaves the condition undecided. To allow that, add `or ... is null`."
        )
    return "\n    ".join(lines)


def _rows(rows: pl.DataFrame, shown: list[str]) -> Iterator[str]:
    for row in rows.iter_rows(named=True):
        cells = ", ".join(f"{name} = {'(empty)' if row[name] is None else level_text(row[name])}" for name in shown)
        unexplained = "note" not in shown and any(row[name] is None for name in shown)
        yield f"{cells} ({row['note']})" if unexplained and row.get("note") else cells or "the row"
