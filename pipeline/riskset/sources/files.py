"""Open a `path` source: one file, a glob or a partitioned folder."""

import glob
from pathlib import Path

from riskset.config.place import Place
from riskset.errors import InputError
from riskset.sources.relation import Column, FileRequest, Relation
from riskset.statements.quoting import literal


def matching_files(path: Path, place: Place) -> tuple[Path, ...]:
    """The user's files behind a path, in the order in which they are read."""
    if path.is_file():
        return (path,)
    names = path.rglob("*.parquet") if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    if files := tuple(sorted(name for name in names if name.is_file())):
        return files
    raise InputError(f"there is no file {path}.", "Paths are relative to the config file.", place=place)


def open_files(request: FileRequest) -> Relation:
    files = matching_files(request.path, request.place)
    names = ", ".join(literal(str(file)) for file in files)
    if files[0].suffix == ".parquet":
        kind, sql = "parquet", f"select * from read_parquet([{names}], union_by_name = true)"
    else:
        kind, sql = "csv", f"select * from read_csv([{names}], union_by_name = true, sample_size = -1)"
    columns = tuple(Column(name, type_) for name, type_ in request.engine.describe(sql))
    return Relation(request.engine, sql, columns, files, {"format": kind})
