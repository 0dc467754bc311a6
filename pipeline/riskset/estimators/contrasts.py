"""Differences and ratios between a group and its reference, with Wald limits.

For estimates a and b with variances A and B and covariance C, the variance of a - b is A + B - 2C, and by the delta
method that of log(a / b) is A / a² + B / b² - 2C / (a b).
"""

import math
from collections.abc import Sequence

import polars as pl

from riskset.estimators import notes
from riskset.estimators.confidence import normal_quantile
from riskset.frozen import frozen
from riskset.results.notes import coded, has_note
from riskset.results.roles import LIMITS, P_VALUE, TIME, Estimate, Key, Role, minor

NO_REFERENCE = coded("no_reference", "the reference group has nobody here")
ZERO = coded("zero_estimate", "a ratio is not given where either group's estimate is 0")
NO_ERROR = coded("no_standard_error", "there are no limits, as a group's estimate is at its bound or has no error")
ONE_ERROR = coded("no_events", "one group has had no events, so the limits reflect only the other and are too narrow")
COMPARED = ("group_value", "reference_value")
# What is left of a variance that cancels out, as a share of its parts.
CANCELLED = 1e-13


@frozen
class Quantity:
    """What is compared: the names of its two measures."""

    difference: str
    ratio: str
    complement: bool = False  # the ratio is of 1 less the estimate


SURVIVAL = Quantity("survival_difference", "risk_ratio", complement=True)
RESTRICTED_MEAN = Quantity("rmst_difference", "rmst_ratio")
INCIDENCE = Quantity("incidence_difference", "incidence_ratio")
RATE = Quantity("rate_difference", "rate_ratio")


def contrast_roles(origin: str, *keys: Key, takes_name: bool = True) -> list[Role]:
    """`origin` is the data column of the groups. Unless the table `takes_name` from it, their column is `level`."""
    levels = Key("level", origin=origin, takes_name=takes_name), Key("reference", origin=origin)
    estimate = Estimate("estimate", se="se", limits=LIMITS)
    return [*levels, *keys, Key("measure"), TIME, estimate, P_VALUE, *minor(*COMPARED)]


def contrasts(estimates: pl.DataFrame, quantity: Quantity, confidence: float, keys: Sequence[str] = ()) -> pl.DataFrame:
    """group, level, reference, *keys, measure, time, estimate, se, lower, upper, p, the two values compared, and note.

    A ratio's se is that of its logarithm.
    `estimates` has group, level, reference (the level to compare with), *keys, time, estimate and se, and holds the
    reference's own rows too. It may have `covariance` or `correlation` (with the reference's estimate),
    `note` and `basis_*` columns.
    """
    cell = ["group", "reference", *keys, "time"]
    optional = {"covariance": pl.lit(0.0), "note": pl.lit(None, pl.String)}
    estimates = estimates.with_columns(**{name: value for name, value in optional.items() if name not in estimates})
    estimates = estimates.with_columns(pl.col("estimate", "se").cast(pl.Float64).fill_nan(None))
    basis = [name for name in estimates.columns if name.startswith("basis_")]
    is_reference = pl.col("level").eq_missing(pl.col("reference"))
    references = estimates.filter(is_reference).select(*cell, "estimate", "se", "note", *basis, found=True)
    pairs = estimates.filter(~is_reference).join(
        references, cell, "left", suffix="_reference", nulls_equal=True, maintain_order="left"
    )
    if "correlation" in pairs:
        pairs = pairs.with_columns(covariance=pl.col("correlation") * pl.col("se") * pl.col("se_reference"))
    first_row = pl.col("first_row").min().over("level", *cell[:-1])
    pairs = pairs.with_row_index("first_row").with_columns(*map(_weaker, basis), first_row)
    rows = pl.concat([_difference(pairs, quantity, confidence), _ratio(pairs, quantity, confidence)])
    return rows.sort("first_row", maintain_order=True).select(
        "group",
        "level",
        "reference",
        *keys,
        "measure",
        "time",
        "estimate",
        "se",
        *LIMITS,
        "p",
        *COMPARED,
        "note",
        *basis,
    )


def standardised_difference(
    mean: pl.Expr, reference_mean: pl.Expr, variance: pl.Expr, reference_variance: pl.Expr
) -> pl.Expr:
    """The difference of two means over the root of their mean variance; a share p has the variance p (1 - p).

    Where neither group varies it is 0 if they agree, and otherwise null.
    """
    spread, difference = ((variance + reference_variance) / 2).sqrt(), mean - reference_mean
    return pl.when(spread > 0).then(difference / spread).when((spread == 0) & (difference == 0)).then(0.0)


def _weaker(basis: str) -> pl.Expr:
    """A contrast is no surer than the less sure of its two groups."""
    own, other = pl.col(basis), pl.col(f"{basis}_reference")
    return pl.max_horizontal(own, other) if basis == "basis_se" else pl.min_horizontal(own, other.fill_null(0))


def _difference(pairs: pl.DataFrame, quantity: Quantity, confidence: float) -> pl.DataFrame:
    se = _error(pl.col("se"), pl.col("se_reference"), pl.col("covariance"))
    pairs = pairs.with_columns(group_value="estimate", reference_value="estimate_reference")
    rows = _wald(pairs, pl.col("estimate") - pl.col("estimate_reference"), se, confidence)
    return rows.with_columns(measure=pl.lit(quantity.difference))


def _ratio(pairs: pl.DataFrame, quantity: Quantity, confidence: float) -> pl.DataFrame:
    top, bottom = pl.col("estimate"), pl.col("estimate_reference")
    if quantity.complement:
        top, bottom = 1 - top, 1 - bottom
    se = _error(pl.col("se") / top, pl.col("se_reference") / bottom, pl.col("covariance") / (top * bottom))
    pairs = pairs.with_columns(group_value=top, reference_value=bottom)
    rows = _wald(pairs, pl.when((top > 0) & (bottom > 0)).then((top / bottom).log()), se, confidence)
    return rows.with_columns(pl.col("estimate", *LIMITS).exp(), measure=pl.lit(quantity.ratio))


def _error(first: pl.Expr, second: pl.Expr, covariance: pl.Expr) -> pl.Expr:
    apart = first**2 + second**2
    variance = apart - 2 * covariance.fill_null(0)
    return pl.when(variance > CANCELLED * apart).then(variance.sqrt())


def _wald(pairs: pl.DataFrame, value: pl.Expr, error: pl.Expr, confidence: float) -> pl.DataFrame:
    se = pl.when(value.is_not_null()).then(error)
    note = (
        pl.when(pl.col("found").is_null() | has_note("nobody_at_risk", cell=pl.col("note_reference")))
        .then(pl.lit(NO_REFERENCE))
        .when(pl.col("estimate").is_null())
        .then("note")
        .when(pl.col("estimate_reference").is_null())
        .then("note_reference")
        .otherwise(
            notes.first_note(
                (value.is_null(), ZERO),
                (se.is_null(), NO_ERROR),
                ((pl.col("se") == 0) | (pl.col("se_reference") == 0), ONE_ERROR),
            )
        )
    )
    margin = normal_quantile(confidence) * se
    rows = pairs.with_columns(estimate=value, se=se, lower=value - margin, upper=value + margin, note=note)
    tails = [None if z is None else math.erfc(abs(z) / math.sqrt(2)) for z in rows["estimate"] / rows["se"]]
    return rows.with_columns(p=pl.Series(tails, dtype=pl.Float64))
