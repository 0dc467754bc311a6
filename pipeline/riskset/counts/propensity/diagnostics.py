"""The tables and warnings that say how well propensity weights work."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from riskset.config.propensity import PropensitySettings
from riskset.counts.weight_notices import LEAST_EFFECTIVE_SHARE
from riskset.estimators.models.terms import ModelTerm
from riskset.estimators.propensity import WeightedGroup, balance, histogram, share_without_overlap, weight_summary
from riskset.frozen import frozen
from riskset.language import joined, phrase
from riskset.results import Notice
from riskset.results.notice import Columns
from riskset.results.roles import Context, Count, Estimate, Key, Role

BALANCED = 0.1
MOST_WITHOUT_OVERLAP = 0.05

ROLES: dict[str, list[Role]] = {
    "balance": [
        Key("term"),
        Key("level"),
        Estimate("smd_before", phrase("Before weighting")),
        Estimate("smd_after", phrase("After weighting")),
    ],
    "weights": [
        Key("level"),
        Count("n", phrase("People")),
        Estimate("effective_n", phrase("Effective number")),
        Estimate("min", phrase("Smallest weight"), minor=True, quantile=0),
        Estimate("max", phrase("Largest weight"), minor=True, quantile=1),
    ],
    "propensities": [Key("level"), Key("start", curve=True), Context("end"), Count("n", phrase("People"))],
}
POOR_OVERLAP = Notice(
    "poor_overlap",
    phrase(
        "The groups overlap poorly: many people have covariates that are hardly found in the other group, so a few "
        "people stand for them all. Use `estimand: overlap`, or leave such people out with the cohort's `where`."
    ),
)
SMALL_EFFECTIVE_N = Notice(
    "small_effective_n",
    phrase(
        "The propensity weights leave a group with less than a fifth of its effective size, so the confidence "
        "intervals may be too narrow. Use `estimand: overlap`, or cap the weights with `max_weight`."
    ),
)


@frozen
class Diagnostics:
    frames: Mapping[str, pl.DataFrame]  # by their names in ROLES
    notices: tuple[Notice, ...]


def diagnose(
    settings: PropensitySettings, terms: Sequence[ModelTerm], names: Sequence[str], share: float, *groups: WeightedGroup
) -> Diagnostics:
    """`names` and `groups` are the first and the second."""
    first, second = groups
    named = list(zip(names, groups, strict=True))
    schema = {"level": pl.String} | dict.fromkeys(("n", "effective_n", "min", "max"), pl.Float64)
    sizes = pl.DataFrame([{"level": name, **weight_summary(group)} for name, group in named], schema)
    frames = {
        "balance": balance(terms, first, second),
        "weights": sizes.with_columns(basis_people="n"),
        "propensities": pl.concat(histogram(group).select(pl.lit(name).alias("level"), "*") for name, group in named),
    }
    notices = list(_poor_balance(settings, frames["balance"]))
    if share_without_overlap(first, second, share, settings.estimand) > MOST_WITHOUT_OVERLAP:
        notices.append(POOR_OVERLAP)
    # A large group is meant to shrink to those of its people who resemble a small one.
    enough = pl.min_horizontal(LEAST_EFFECTIVE_SHARE * pl.col("n"), pl.col("n").min())
    if settings.estimand != "overlap" and sizes.select((pl.col("effective_n") < enough).any()).item():
        notices.append(SMALL_EFFECTIVE_N)
    return Diagnostics(frames, tuple(notices))


def _poor_balance(settings: PropensitySettings, rows: pl.DataFrame) -> Iterator[Notice]:
    terms = rows.filter(pl.col("smd_after").abs() > BALANCED)["term"].unique(maintain_order=True)
    if len(terms):
        remedy = phrase(
            "Add `splines` or `interactions`, or use `estimand: overlap`, which balances every mean exactly."
        )
        if settings.max_weight:
            remedy = joined(remedy, phrase("A higher `max_weight` may also help."))
        if settings.estimand == "overlap":
            remedy = phrase("Give these people a cohort of their own, so that the model is fitted to them.")
        message = phrase(
            "After weighting, the groups still differ in {terms}, by a standardised difference above {most}.",
            terms=Columns(tuple(terms), "and"),
            most=BALANCED,
        )
        yield Notice("poor_balance", joined(message, remedy))
