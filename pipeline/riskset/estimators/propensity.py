"""Propensity weights, and what shows whether they work (Austin and Stuart, 2015; Li, Morgan and Zaslavsky, 2018)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskset.estimators.arrays import Flags, Floats
from riskset.estimators.contrasts import standardised_difference
from riskset.estimators.models.terms import Factor, Inputs, ModelTerm
from riskset.frozen import frozen
from riskset.results.notes import coded

LARGEST_LOG_ODDS = 40.0
BINS = 50
RARE = 0.1  # a chance of being in a group that is below this part of the group's share

ONE_GROUP = coded("one_group", "one of the two groups has nobody here")
NO_SPREAD = coded("constant_covariate", "it does not vary within the groups")


def propensity_weights(log_odds: Floats, is_second: Flags, share: float, estimand: str, most: float | None) -> Floats:
    """As sql/follow_up/propensity.sql makes them. `share` is the second group's."""
    odds = np.exp(np.clip(np.where(is_second, -log_odds, log_odds), -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS))
    if estimand == "ate":
        weights = (1 + odds) * np.where(is_second, share, 1 - share)
    else:
        weights = np.where(is_second, 1.0, odds) if estimand == "att" else odds / (1 + odds)
    return np.asarray(np.minimum(weights, most or np.inf))


@frozen
class WeightedGroup:
    """The covariate patterns of one of the two groups, in an order that depends only on what they hold."""

    inputs: Inputs
    people: Floats
    before: Floats  # people times their sampling weight
    after: Floats  # and times their propensity weight
    propensity: Floats

    def where(self, kept: Flags) -> "WeightedGroup":
        arrays = {name: getattr(self, name)[kept] for name in ("people", "before", "after", "propensity")}
        return replace(self, inputs={name: values[kept] for name, values in self.inputs.items()}, **arrays)


def balance(terms: Sequence[ModelTerm], first: WeightedGroup, second: WeightedGroup) -> pl.DataFrame:
    """term, level, smd_before, smd_after, note; and `basis_people`, the fewest people of a group behind the row."""
    names = ("before", "after", "variance", "people")
    schema = {"term": pl.String, "level": pl.String} | {f"{name}_{g}": pl.Float64 for g in (0, 1) for name in names}
    rows = []
    for term in terms:
        levels = term.levels if isinstance(term, Factor) else (None,)
        found = (_moments(term, group) for group in (first, second))
        rows += [(term.name, level, *one, *other) for level, one, other in zip(levels, *found, strict=True)]
    frame = pl.DataFrame(rows, schema, orient="row").fill_nan(None)
    variances, is_empty = (pl.col("variance_1"), pl.col("variance_0")), not (len(first.people) and len(second.people))
    smds = {
        f"smd_{when}": standardised_difference(pl.col(f"{when}_1"), pl.col(f"{when}_0"), *variances)
        for when in ("before", "after")
    }
    note = pl.when(smds["smd_after"].is_null()).then(pl.lit(ONE_GROUP if is_empty else NO_SPREAD))
    return frame.select("term", "level", **smds, basis_people=pl.min_horizontal("people_0", "people_1"), note=note)


def _moments(term: ModelTerm, group: WeightedGroup) -> Iterator[tuple[float, float, float, float]]:
    """For each level or for the number: its mean before and after, its variance before, and the people behind it."""
    values, people = group.inputs[term.inputs[0]], group.people.sum()
    if isinstance(term, Factor):
        before, after, held = (
            np.bincount(values, weight, len(term.levels)) for weight in (group.before, group.after, group.people)
        )
        before, after = before / before.sum(), after / after.sum()
        yield from zip(before, after, before * (1 - before), held, strict=True)
    elif not len(values):
        yield np.nan, np.nan, np.nan, 0.0
    else:
        origin = float(values[0])  # so that a constant has exactly its own mean
        values = values.astype(np.float64) - origin
        before, after = (weight @ values / weight.sum() for weight in (group.before, group.after))
        variance = group.before @ (values - before) ** 2 / group.before.sum() * people / (people - 1)
        yield origin + before, origin + after, variance if people > 1 else np.nan, _fewest(values, group.people)


def _fewest(values: NDArray[Any], people: Floats) -> float:
    """The mean of a number with two values is a share, and rests on the rarer of them."""
    low, high = values == values.min(), values == values.max()
    return float(min(people @ low, people @ high) if (low | high).all() else people.sum())


def weight_summary(group: WeightedGroup) -> dict[str, float | None]:
    """n, Kish's effective_n, and the range of the weights."""
    if not len(group.people):
        return {"n": 0.0, "effective_n": None, "min": None, "max": None}
    weight = group.after / group.people
    effective = float(group.after.sum() ** 2 / (group.after @ weight))
    return {"n": float(group.people.sum()), "effective_n": effective, "min": weight.min(), "max": weight.max()}


def histogram(group: WeightedGroup) -> pl.DataFrame:
    """start, end, n: the people by their propensity."""
    people = np.bincount(np.minimum(group.propensity * BINS, BINS - 1).astype(np.intp), group.people, BINS)
    edges = np.arange(BINS + 1) / BINS
    return pl.DataFrame({"start": edges[:-1], "end": edges[1:], "n": people.astype(np.float64)})


def share_without_overlap(first: WeightedGroup, second: WeightedGroup, share: float, estimand: str) -> float:
    """Of those for whom the estimand speaks, the share whose like is hardly found in the other group."""
    targets = {"ate": (first, second), "att": (second,), "overlap": ()}[estimand]
    lowest, highest = RARE * share if estimand == "ate" else 0, 1 - RARE * (1 - share)
    beyond = sum(float(each.before @ ((each.propensity < lowest) | (each.propensity > highest))) for each in targets)
    return beyond and beyond / sum(float(each.before.sum()) for each in targets)
