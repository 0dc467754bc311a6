"""A polars, pandas or Arrow table as a relation."""

import sys
from datetime import datetime
from typing import Any

import polars as pl

from riskset.config.place import Place
from riskset.engines.duckdb import DuckDB
from riskset.errors import InputError
from riskset.sources.layout.names import distinct_names, refusing_repeats
from riskset.sources.relation import Column, Relation


def open_frame(frame: Any, engine: DuckDB, place: Place) -> Relation:
    try:
        names, columns = _columns(frame, None if engine.keeps_stored_zones else engine.time_zone, place)
    except pl.exceptions.PolarsError as error:
        found = f"the frame cannot be read: {str(error).splitlines()[0]}"
        raise InputError(
            found, "Check that it can be collected, and that its column names differ.", place=place
        ) from None
    if not columns:
        raise InputError("the frame has no columns.", "Pass a table with a row for each person.", place=place)
    distinct = distinct_names(names)
    table = pl.DataFrame([_for_duckdb(columns[at]).alias(name) for at, name in distinct.items()])
    sql = engine.lend(table)
    categories = {name: _categories(frame, names[at], columns[at]) for at, name in distinct.items()}
    typed = [
        Column(name, type_, categories=categories[name], is_duration=table[name].dtype == pl.Duration)
        for name, type_ in engine.describe(sql)
    ]
    return Relation(engine, sql, refusing_repeats(typed, "the frame", place), facts={"format": "frame"})


def _categories(frame: Any, name: str, column: pl.Series) -> tuple[Any, ...]:
    """Those in an order that somebody chose. pandas sorts the categories that it finds by itself."""
    if isinstance(column.dtype, pl.Enum):
        return tuple(column.dtype.categories)
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(frame, pandas.DataFrame)):
        return ()
    dtype = frame.dtypes.get(name)
    is_chosen = isinstance(dtype, pandas.CategoricalDtype) and (
        dtype.ordered or not dtype.categories.is_monotonic_increasing
    )
    return tuple(dtype.categories.tolist()) if is_chosen else ()


def _columns(frame: Any, zone: str | None, place: Place) -> tuple[list[str], list[pl.Series]]:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.DataFrame):
        index = [(name, frame.index.get_level_values(at)) for at, name in enumerate(frame.index.names)]
        named = [(name, level.to_series()) for name, level in index if name is not None and name not in frame.columns]
        named += frame.items()
        return [str(name) for name, _ in named], [_from_pandas(column, zone, pandas) for _, column in named]
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif not isinstance(frame, pl.DataFrame):
        if not hasattr(frame, "__arrow_c_stream__") and not hasattr(frame, "__arrow_c_array__"):
            found = f"this is a {type(frame).__name__}, not a table."
            raise InputError(found, "Pass a polars or pandas DataFrame, or an Arrow table.", place=place)
        frame = pl.DataFrame(frame)
    if zone:
        frame = frame.with_columns(pl.selectors.datetime(time_zone="*").dt.convert_time_zone(zone))
    return frame.columns, frame.get_columns()


def _from_pandas(column: Any, zone: str | None, pandas: Any) -> pl.Series:
    """Goes through numpy, because pandas and polars both need pyarrow for any other way."""
    if isinstance(column.dtype, pandas.CategoricalDtype):
        levels = _from_pandas(column.cat.categories.to_series(), zone, pandas)
        codes = pl.Series(column.cat.codes.to_numpy()).cast(pl.Int64)
        return levels.gather(codes.set(codes < 0, None))
    if isinstance(column.dtype, pandas.DatetimeTZDtype):
        column = (column.dt.tz_convert(zone) if zone else column).dt.tz_localize(None)
    stored = getattr(column.dtype, "numpy_dtype", column.dtype)
    kind = getattr(stored, "kind", "O")
    if kind in "biuf":
        values = pl.Series(column.to_numpy(dtype=stored, na_value=0) if column.hasnans else column.to_numpy(stored))
        return values.set(pl.Series(column.isna().to_numpy()), None) if column.hasnans else values
    if kind in "mM" and stored is column.dtype:
        return pl.Series(column.to_numpy().astype(f"{kind}8[us]"))
    cells = [None if absent else cell for cell, absent in zip(column.tolist(), column.isna().tolist(), strict=True)]
    content = pandas.api.types.infer_dtype(cells, skipna=True)
    if content in ("floating", "mixed-integer-float", "decimal"):
        return pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64)
    if content in ("date", "datetime"):
        moments = [cell.replace(tzinfo=None) if isinstance(cell, datetime) else cell for cell in cells]
        days = pl.Series(moments, dtype=pl.Datetime("us"), strict=False)
        return days.dt.date() if content == "date" else days
    if content == "timedelta":
        return pl.Series(cells, dtype=pl.Duration("us"))
    if content == "boolean" or (content == "integer" and all(abs(cell or 0) < 2**63 for cell in cells)):
        return pl.Series([None if cell is None else int(cell) for cell in cells]).cast(
            pl.Boolean if content == "boolean" else pl.Int64
        )
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _for_duckdb(column: pl.Series) -> pl.Series:
    type_ = column.dtype
    if isinstance(type_, pl.Datetime) and type_.time_zone:
        return column.dt.replace_time_zone(None)  # keeps the local date, which may differ in UTC
    if type_ in (pl.Categorical, pl.Enum, pl.Null):
        return column.cast(pl.String)
    if type_ in (pl.Int128, pl.UInt128):
        narrow = column.cast(pl.Int64, strict=False)
        return narrow if narrow.null_count() == column.null_count() else column.cast(pl.String)
    if type_ == pl.Float16:
        return column.cast(pl.Float32)
    if type_ == pl.Object:
        return pl.Series([None if cell is None else str(cell) for cell in column], dtype=pl.String)
    return column
