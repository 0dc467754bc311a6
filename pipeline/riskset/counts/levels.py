"""Give the values that SQL grouped by a type in which they sort as levels."""

from collections.abc import Mapping, Sequence

import polars as pl

from riskset.cohort.model import Term
from riskset.results.table import level_text as level_text


def level_expressions(frames: Sequence[pl.DataFrame], terms: Mapping[str, Term]) -> dict[str, pl.Expr]:
    """Text and bands become enums, and numbers that are all whole become integers. Empty text and NaN are missing."""
    expressions = {}
    for key, term in terms.items():
        columns = [frame[key] for frame in frames if key in frame.columns]
        if columns:
            values = pl.concat(columns)
            level = _as_level(pl.col(key), values, term)
            expressions[key] = (_as_listed(level, values, term.order) if term.order else level).alias(key)
    return expressions


def _as_listed(level: pl.Expr, values: pl.Series, order: Sequence[str]) -> pl.Expr:
    """An enum of the listed values that somebody has, and then of the others in their own order."""
    known = values.unique().to_frame().select(level).to_series().drop_nulls().unique().sort()
    if known.is_empty():
        return level
    found = known.to_list()
    texts = [level_text(value) for value in found]
    listed = [texts[at] for wanted in order if (at := find_level(wanted, found)) is not None]
    ordered = pl.Enum(list(dict.fromkeys([*listed, *texts])))
    if known.dtype == pl.Enum:
        return level.cast(pl.String).cast(ordered)
    return level.replace_strict(known, texts, default=None, return_dtype=pl.String).cast(ordered)


def _as_level(column: pl.Expr, values: pl.Series, term: Term) -> pl.Expr:
    if term.bands:
        return pl.lit(pl.Series(term.bands, dtype=pl.Enum(term.bands))).gather(column.cast(pl.UInt32))
    if values.dtype in (pl.String, pl.Categorical, pl.Enum):
        texts = {*values.unique().cast(pl.String).drop_nulls()} - {""}
        levels = pl.Enum(sorted(sorted(texts), key=str.casefold))
        return column.cast(pl.String).cast(levels, strict=False)
    if values.dtype in (pl.Int32, pl.Int64):
        return column
    if values.dtype.is_integer() or (isinstance(values.dtype, pl.Decimal) and values.dtype.scale == 0):
        fits = values.cast(pl.Int64, strict=False).null_count() == values.null_count()
        return column.cast(pl.Int64 if fits else pl.Int128)
    if not values.dtype.is_numeric():
        return column
    # Through text, a single-precision 0.1 becomes 0.1 rather than 0.10000000149.
    number = (column.cast(pl.String) if values.dtype == pl.Float32 else column).cast(pl.Float64)
    if values.dtype.is_float() and not values.is_finite().all():
        number = pl.when(number.is_finite()).then(number)
    whole = (number == number.round()) & (number.abs() < 2**53)
    all_whole = all(part.to_frame().select(whole.all()).item() for part in (values.head(1000), values))
    return number.cast(pl.Int64) if all_whole else number


def find_level(wanted: str, levels: Sequence[object]) -> int | None:
    """The position of a level that a config names, where 3, 3.0 and "3" are the same."""
    texts = [level_text(level) for level in levels]
    if wanted in texts:
        return texts.index(wanted)
    for position, level in enumerate(levels):
        if isinstance(level, bool):
            same = wanted.lower() in (("true", "yes", "1") if level else ("false", "no", "0"))
        else:
            same = isinstance(level, int | float) and _number(wanted) == level
        if same:
            return position
    return None


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
