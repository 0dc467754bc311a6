"""Open a `path` source: one file, a glob or a partitioned folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from riskset.config.model import CELL_KEYS, FILE_KEYS
from riskset.errors import InputError, not_known
from riskset.sources.files.paths import file_format, matching_files
from riskset.sources.files.signatures import Format
from riskset.sources.layout.names import refusing_repeats
from riskset.sources.relation import FileRequest, Relation
from riskset.statements.names import fold

DATE_KEYS = ("date_format", "last_year", "unknown_day")
# What each format is called, and the keys that apply to it.
FORMATS: dict[Format, tuple[str, tuple[str, ...]]] = {
    "csv": ("a text file", ("delimiter", "encoding", "skip", *CELL_KEYS)),
    "parquet": ("a Parquet file", DATE_KEYS),
    "workbook": ("a workbook", ("sheet", "skip", *CELL_KEYS)),
    "spss": ("an SPSS file", ("encoding", *CELL_KEYS)),
    "stata": ("a Stata file", ("encoding", *CELL_KEYS)),
    "sas": ("a SAS file", ("encoding", *CELL_KEYS)),
    "xport": ("a SAS transport file", ("encoding", *CELL_KEYS)),
    "duckdb": ("a DuckDB file", ("table", *DATE_KEYS)),
    "sqlite": ("a SQLite file", ("table", *CELL_KEYS)),
}


def open_files(request: FileRequest) -> Relation:
    files = matching_files(request.path, request.place)
    request.engine.memo.watch(files)
    first_of = {file_format(file, request.place): file for file in reversed(files)}
    kinds = [f"{file.name} is {FORMATS[kind][0]}" for kind, file in first_of.items()]
    if len(kinds) > 1:
        found = f"the files of one source must be of one kind, but {kinds[1]} and {kinds[0]}."
        raise InputError(found, "Narrow the source's `path`, as in *.csv.", place=request.place)
    [kind] = first_of
    for key in ("table", *FILE_KEYS):
        if getattr(request.settings, key) is not None and key not in FORMATS[kind][1]:
            remedy = "Remove it." + (" A cohort's `columns` can convert values." if key in CELL_KEYS else "")
            raise InputError(f"`{key}` does not apply here: {kinds[0]}.", remedy, place=request.place / key)
    relation = _open(kind, files, request)
    names = [column.name for column in relation.columns]
    for name in request.settings.types or ():
        if fold(name) not in map(fold, names):
            raise not_known(name, names, "column", request.place / "types")
    if kind not in ("csv", "workbook", "sqlite") and (request.settings.date_format or request.settings.unknown_day):
        from riskset.sources.files.stored_dates import with_stored_dates

        relation = with_stored_dates(relation, request)
    return replace(relation, files=files, columns=refusing_repeats(relation.columns, request.path.name, request.place))


def _open(kind: Format, files: Sequence[Path], request: FileRequest) -> Relation:
    """Each reader is imported only when it is needed, since some take longer to load than a small run takes."""
    match kind:
        case "csv":
            from riskset.sources.files.text.delimited import open_delimited

            return open_delimited(files, request)
        case "parquet":
            from riskset.sources.files.parquet import open_parquet

            return open_parquet(files, request)
        case "workbook":
            from riskset.sources.files.excel.workbook import open_workbooks

            return open_workbooks(files, request)
        case "duckdb" | "sqlite":
            from riskset.sources.files.databases import open_duckdb_files, open_sqlite_files

            return (open_duckdb_files if kind == "duckdb" else open_sqlite_files)(files, request)
        case _:
            from riskset.sources.files.packages import open_package_files

            return open_package_files(kind, files, request)
