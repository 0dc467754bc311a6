"""Frame operations that skip their work where they can, which matters when counts run to millions of rows."""

from collections.abc import Sequence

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


def _is_constant(values: pl.Series) -> bool:
    return values.dtype.is_integer() and not values.has_nulls() and values.min() == values.max()
