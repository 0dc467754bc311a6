"""Frame operations that skip their work where they can, which matters when counts run to millions of rows."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import polars as pl

from riskset.counts.measures import COUNTS

SAMPLE_ROWS = 20_000
MOST_PARTS = 2_000


def keep(rows: pl.DataFrame, condition: pl.Expr) -> pl.DataFrame:
    """A filter that copies nothing if every row passes."""
    passes = rows.select(condition).to_series()
    return rows if passes.all(ignore_nulls=False) else rows.filter(passes)


def add_up(rows: pl.DataFrame, keys: Sequence[str], **sums: pl.Expr) -> pl.DataFrame:
    """A group-by that hashes nothing if there is one group."""
    if len(rows) and all(_is_constant(rows[key]) for key in keys):
        return rows.select(*(pl.col(key).first() for key in keys), **sums)
    return rows.group_by(keys).agg(**sums)


def in_time_order(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """From keys, time and counts: one row for each key and time, sorted. Adding up runs is cheaper than hashing."""
    rows = _sorted(rows, keys)
    differs = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift(-1)) for key in (*keys, "time"))
    ends_run = rows.select(differs).to_series()
    if ends_run.all():
        return rows
    in_run = (~ends_run | ~ends_run.shift(fill_value=True)).arg_true()
    running = rows.select(pl.col(COUNTS).gather(in_run).cum_sum()).filter(ends_run.gather(in_run))
    totals, lasts = running.select(pl.all() - pl.all().shift(fill_value=0)), in_run.filter(ends_run.gather(in_run))
    wide = pl.Int32 if rows["events"].dtype == pl.Int8 else totals["events"].dtype
    return rows.with_columns(rows[name].cast(wide).scatter(lasts, totals[name].cast(wide)) for name in COUNTS).filter(
        ends_run
    )


def _sorted(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    # Only sql/parquet/untied.sql gives counts this narrow, and each of its rows is one event or one censoring.
    if rows["events"].dtype != pl.Int8 or rows.is_empty() or _has_many(rows, keys):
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


def _has_many(rows: pl.DataFrame, keys: Sequence[str]) -> bool:
    """Judged by a sample. A frame for each value of an id would take minutes."""
    return rows.select(keys).gather_every(len(rows) // SAMPLE_ROWS + 1).n_unique() > MOST_PARTS


def levels_in(values: pl.Series) -> pl.Series:
    """The distinct values in order. Where the first rows hold every whole number of the range, the others add none."""
    first = values.head(SAMPLE_ROWS).unique().drop_nulls().sort()
    if len(values) <= SAMPLE_ROWS or (
        values.dtype.is_integer() and len(first) and cast(int, values.max()) - cast(int, values.min()) < len(first)
    ):
        return first
    return values.unique().drop_nulls().sort()


def _is_constant(values: pl.Series) -> bool:
    return values.dtype.is_integer() and not values.has_nulls() and values.min() == values.max()
