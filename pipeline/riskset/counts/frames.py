"""Frame operations that skip their work where they can, which matters when counts run to millions of rows."""

from collections.abc import Sequence

import numpy as np
import polars as pl


def keep(rows: pl.DataFrame, condition: pl.Expr) -> pl.DataFrame:
    """A filter that copies nothing if every row passes."""
    passes = rows.select(condition).to_series()
    return rows if passes.all(ignore_nulls=False) else rows.filter(passes)


def add_up(rows: pl.DataFrame, keys: Sequence[str], **sums: pl.Expr) -> pl.DataFrame:
    """A group-by that hashes nothing if there is one group."""
    if len(rows) and all(_is_constant(rows[key]) for key in keys):
        return rows.select(*(pl.col(key).first() for key in keys), **sums)
    return rows.group_by(keys).agg(**sums)


def sort_by_time(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Sort keys, time, events, censored and entered by the keys and the time."""
    # Only sql/parquet/untied.sql gives counts this narrow, and each of its rows is one event or one censoring.
    if rows["events"].dtype != pl.Int8 or rows.is_empty():
        return rows.sort(*keys, "time")
    parts = rows.select(*keys, "time", "events").partition_by(keys)
    order = pl.concat(part.select(keys).head(1) for part in parts).with_row_index("_part").sort(keys)
    # Times of 0 or more sort like their bits, and their sign bit makes room for the event. Sorting bare integers is
    # ten times faster than sorting rows.
    packed, first = np.empty(len(rows), dtype=np.uint64), 0
    for part in (parts[index] for index in order["_part"]):
        own = packed[first : first + len(part)]
        np.left_shift(part["time"].to_numpy().view(np.uint64), 1, out=own)
        own |= part["events"].to_numpy().view(np.uint8)
        own.sort()
        first += len(part)
    sizes = [len(parts[index]) for index in order["_part"]]
    del parts
    events = packed.astype(np.int8) & 1
    packed >>= 1
    labels = order.select(keys)[np.repeat(np.arange(len(order), dtype=np.uint32), sizes)].set_sorted(keys[0])
    return labels.with_columns(
        time=packed.view(np.float64), events=events, censored=1 - events, entered=pl.lit(0, pl.Int8)
    )


def _is_constant(values: pl.Series) -> bool:
    return values.dtype.is_integer() and not values.has_nulls() and values.min() == values.max()
