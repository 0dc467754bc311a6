"""Result tables as CSV and Parquet, and back again."""

import hashlib
import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from riskset.results import Table
from riskset.results.roles import Role
from riskset.system.ahead import feed

CHUNK_ROWS = 20_000  # a long table is turned into text a piece at a time
CHUNKS_AHEAD = 2
ROW_GROUP_ROWS = 250_000
PIECE_BYTES = 32 * 2**20  # of CSV that is read back
LARGEST_WHOLE = 1e15
# Text that already has apostrophes before such a start gets one more, so that the rule can be undone.
FORMULA = r"^'*(?:[\t\r]|\s*[=+\-@])"
HARMLESS = r"^[-+](?:\d+\.?\d*|\.\d+)?$"  # a signed number, or a sign alone
TYPES: dict[str, pl.DataType] = {
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "text": pl.String(),
}


def table_entry(table: Table) -> dict[str, Any]:
    """What the manifest says of a table: enough to read its CSV with the right types, and to match its rows."""
    return {
        "rows": table.rows,
        "columns": {name: type_name(dtype) for name, dtype in table.frame.schema.items()},
        "keys": list(table.keys),
        "by": list(table.by),
        "levels": [name for name in table.keys if name in table.origins and name not in table.by],
        "roles": {name: _role_entry(role) for name, role in table.roles.items()},
    }


def _role_entry(role: Role) -> dict[str, Any]:
    given = {key: value for key, value in vars(role).items() if value and key not in ("name", "takes_name", "quantile")}
    return {"role": type(role).__name__.lower(), **given, "label": str(role.heading)}


def type_name(dtype: pl.DataType) -> str:
    if dtype.is_integer():
        return "integer"
    if dtype.is_numeric():
        return "number"
    return "boolean" if dtype == pl.Boolean else "date" if dtype == pl.Date else "text"


def csv_chunks(pieces: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    first = next(pieces := iter(pieces))
    header = _defused(pl.Series(first.columns, dtype=pl.String))
    yield _as_csv(header.to_frame().transpose())
    # The next pieces are turned into text while the caller hashes and writes this one.
    with ThreadPoolExecutor(CHUNKS_AHEAD) as pool:
        pending: deque[Future[bytes]] = deque()
        for chunk in (chunk for piece in chain([first], pieces) for chunk in piece.iter_slices(CHUNK_ROWS)):
            pending.append(pool.submit(lambda rows: _as_csv(each_column(rows, _cells)), chunk))
            if len(pending) > CHUNKS_AHEAD:
                yield pending.popleft().result()
        yield from (text.result() for text in pending)


def csv_digest(pieces: Iterable[pl.DataFrame]) -> str:
    digest = hashlib.sha256()
    for chunk in csv_chunks(pieces):
        digest.update(chunk)
    return digest.hexdigest()


def write_parquet(table: Table, file: BinaryIO) -> None:
    def write(rows: pl.LazyFrame) -> None:
        rows.sink_parquet(file, compression="snappy", row_group_size=ROW_GROUP_ROWS)

    if table.long:
        feed(table.pieces(), lambda pieces: write(register_io_source(lambda *_: pieces, schema=table.frame.schema)))
    else:
        write(table.frame.lazy())


def parquet_pieces(path: Path, names: Sequence[str] | None) -> Iterator[pl.DataFrame]:
    rows = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    columns = rows.collect_schema().names()
    chosen = rows.select(pl.nth([columns.index(name) for name in names])) if names else rows
    for first in range(0, max(1, rows.select(pl.len()).collect().item()), ROW_GROUP_ROWS):
        yield with_plain_types(chosen.slice(first, ROW_GROUP_ROWS).collect())


def csv_pieces(path: Path, columns: Mapping[str, str], names: Sequence[str] | None) -> Iterator[pl.DataFrame]:
    """polars would map the whole file into memory."""
    with path.open("rb") as file:
        header = _to_end_of_row(b"", file)
        while True:
            yield read_csv(header + _to_end_of_row(file.read(PIECE_BYTES), file), columns, names)
            if not file.peek(1):
                return


def _to_end_of_row(text: bytes, file: BinaryIO) -> bytes:
    lines = [text, file.readline()]
    quotes = sum(line.count(b'"') for line in lines if b'"' in line)
    while quotes % 2 and lines[-1]:  # the line ends inside a cell
        lines.append(file.readline())
        quotes += lines[-1].count(b'"')
    return b"".join(lines)


def read_csv(text: bytes, columns: Mapping[str, str], names: Sequence[str] | None = None) -> pl.DataFrame:
    schema = {name: TYPES.get(type_, pl.String()) for name, type_ in columns.items()}
    rows = pl.scan_csv(text, has_header=False, skip_rows=1, schema=schema, raise_if_empty=False)
    frame = (rows.select(pl.nth([list(columns).index(name) for name in names])) if names else rows).collect()
    return each_column(frame, lambda column: _restored(column) if column.dtype == pl.String else column)


def with_plain_types(frame: pl.DataFrame) -> pl.DataFrame:
    """With the types that it would have after a trip through CSV."""
    return pl.DataFrame([column.cast(TYPES[type_name(column.dtype)]) for column in frame])


def named(frame: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """`select` would read a user's column named * or ^a$ as a pattern."""
    return pl.DataFrame([frame[name] for name in names])


def each_column(frame: pl.DataFrame, change: Callable[[pl.Series], pl.Series]) -> pl.DataFrame:
    """`change` gets each column without its name, which polars could read as a pattern."""
    return pl.DataFrame([change(column.alias("")).alias(column.name) for column in frame])


def _as_csv(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_csv(buffer, include_header=False)
    return buffer.getvalue()


def _cells(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        values = column.drop_nulls().to_numpy()  # a call to polars costs more than a short column's arithmetic
        whole = (values == np.floor(values)) & (np.abs(values) < LARGEST_WHOLE)
        if whole.all():
            return column.cast(pl.Int64)
        return column.cast(pl.String).str.strip_suffix(".0").replace("-0", "0") if whole.any() else column
    return _defused(column.cast(pl.String)) if type_name(column.dtype) == "text" else column


def _defused(text: pl.Series) -> pl.Series:
    if text.null_count() == len(text) or not (risky := text.str.contains(FORMULA)).any():
        return text
    return ("'" + text).zip_with(risky & ~text.str.contains(HARMLESS), text).alias(text.name)


def _restored(text: pl.Series) -> pl.Series:
    return text.str.strip_prefix("'").zip_with(text.str.contains(FORMULA), text)
