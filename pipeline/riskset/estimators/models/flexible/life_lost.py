"""Years of life lost up to a horizon: the mean of ∫ S*(t) (1 - S(t)) dt, with S* the population's survival and S net
survival (Andersson and others, 2013). Its error is by the delta method, and takes the population's rates as known.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats, Integers, opens_run
from riskset.estimators.models.effects import UNDETERMINED
from riskset.estimators.models.flexible.predictor import FlexiblePredictor
from riskset.estimators.models.parallel import in_order
from riskset.estimators.models.predict import estimable
from riskset.estimators.models.standardise import rows_of
from riskset.estimators.models.terms import Inputs
from riskset.frozen import frozen

Rates = Callable[[Integers, Integers, Integers], Floats]  # yearly, by population, age and year

LONGEST_PANEL = 2.0  # years; its three nodes are then less than a year apart
HALVINGS = 5  # of the first panel, since net survival may fall steeply at the start
COLUMNS = (
    *("expected_years", "remaining_years", "remaining_lower", "remaining_upper"),
    *("years_lost", "se", "lower", "upper", "extrapolated"),
)


@frozen
class Horizon:
    """In years."""

    end: float
    followed: float  # beyond this, the model is extrapolated
    years_per_unit: float

    def nodes(self) -> tuple[Floats, Floats]:
        """The times and weights of Gauss and Legendre's rule, on panels of which one ends at `followed`."""
        edges = np.linspace(0, self.end, 1 + max(10, math.ceil(self.end / LONGEST_PANEL)))
        edges = np.unique([*edges, *(edges[1] / 2 ** np.arange(1, HALVINGS + 1)), min(self.followed, self.end)])
        places, weights = np.polynomial.legendre.leggauss(3)
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + places)).ravel(), (half * weights).ravel()


def life_lost(
    predictor: FlexiblePredictor,
    people: Inputs,
    share: Floats,
    settings: Sequence[dict[str, int]],
    rates: Rates,
    horizon: Horizon,
    z: float,
) -> pl.DataFrame:
    """A row for each of `settings`, which each set some inputs to one code for everybody.

    `people` has the terms' inputs and population, age and year, and is sorted by those three.
    """
    years, widths = horizon.nodes()

    def part(these: slice) -> Floats:
        rows = rows_of(people, these)
        alive = _expected_survival(rows, rates, years) * share[these]
        fixed = ({name: np.full(alive.shape[1], code) for name, code in each.items()} for each in settings)
        curves = (predictor.weighted_curve({**rows, **each}, alive, years / horizon.years_per_unit) for each in fixed)
        return np.array([np.column_stack([alive.sum(axis=1), each.survival, each.gradient]) for each in curves])

    sums = np.asarray(sum(in_order(part, predictor.chunks(len(share), len(years)))))
    expected, gradients = sums[..., 0] @ widths, widths @ sums[..., 2:]
    losses = np.maximum(sums[..., 0] - sums[..., 1], 0) * widths
    lost, se = losses.sum(axis=1), predictor.fit.covariance.se(gradients)
    known = estimable(predictor.fit, gradients / np.maximum(lost, 1e-300)[:, None]) & np.isfinite(lost + se)
    lost, se = np.where(known, lost, np.nan), np.where(known, se, np.nan)
    lower, upper = np.minimum(expected, lost * np.exp(np.outer([-z, z], se / lost)))
    extrapolated = losses[:, years > horizon.followed].sum(axis=1) / lost
    values = (expected, expected - lost, expected - upper, expected - lower, lost, se, lower, upper, extrapolated)
    notes = pl.Series([None if each else UNDETERMINED for each in known], dtype=pl.String)
    return pl.DataFrame({**dict(zip(COLUMNS, values, strict=True)), "note": notes})


def no_life_lost(rows: int, note: str) -> pl.DataFrame:
    return pl.DataFrame(dict.fromkeys(COLUMNS, np.full(rows, np.nan))).with_columns(note=pl.lit(note))


def _expected_survival(people: Inputs, rates: Rates, years: Floats) -> Floats:
    """A row for each of `years`. It is found once for each run of people who are alike."""
    keys = [people[name] for name in ("population", "age", "year")]
    opens = np.logical_or.reduce([opens_run(key) for key in keys])
    population, age, year = (np.tile(key[opens], len(years)) for key in keys)
    since, until = (np.repeat(ends, opens.sum()) for ends in (np.append(0, years[:-1]), years))
    hazard = np.zeros(len(since))
    for start, end in _pieces(age, year, since, until):
        middle = (start + end) / 2
        hazard += (end - start) * rates(population, (age + middle).astype(np.intp), (year + middle).astype(np.intp))
    return np.asarray(np.exp(-hazard.reshape(len(years), -1).cumsum(axis=0))[:, np.cumsum(opens) - 1])


def _pieces(age: Floats, year: Floats, since: Floats, until: Floats) -> Iterator[tuple[Floats, Floats]]:
    """A stretch of less than a year, cut at its birthday and its new year."""
    birthday, new_year = (np.clip(np.ceil(clock + since) - clock, since, until) for clock in (age, year))
    cuts = [since, np.minimum(birthday, new_year), np.maximum(birthday, new_year), until]
    return pairwise(cuts)
