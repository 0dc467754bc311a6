"""The log-rank test and its weighted relatives, for many comparisons at once.

The risk sets are sorted by `group` (one comparison), `stratum`, `level` and `time`. `level` numbers the compared
groups from 0.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats, opens_run, per
from riskset.frozen import frozen

CELLS_AT_ONCE = 1_000_000
RANK_TOLERANCE = 1e-10
BLOCK = ("group", "stratum")

n, d = pl.col("at_risk"), pl.col("events")


def rank_weights(power: float, rho: float, gamma: float) -> dict[str, pl.Expr]:
    """Each test's weight, over the pooled event times."""
    before = ((n - d) / n).clip(0).cum_prod().shift(fill_value=1.0).over(BLOCK)
    return {
        "logrank": pl.repeat(1.0, pl.len()),
        "breslow": n,
        "tarone_ware": (n / n.max().over("group")) ** power,  # a constant factor cancels, and n ** power may overflow
        "peto_prentice": (1 - d / (n + 1)).cum_prod().over(BLOCK),
        "fleming_harrington": before**rho * (1 - before) ** gamma,
    }


@frozen
class Score:
    """Weighted sums over event times, indexed by comparison and level."""

    observed: Floats
    expected: Floats
    covariance: Floats

    @property
    def difference(self) -> Floats:
        return self.observed - self.expected

    @property
    def variance(self) -> np.ndarray:
        return np.diagonal(self.covariance, axis1=1, axis2=2)


class EventTimes:
    """The times at which a stratum has an event. `pooled` has group, stratum, time, at_risk and events for each."""

    def __init__(self, risk_sets: pl.DataFrame, comparisons: int, levels: int) -> None:
        self.comparisons, self.levels = comparisons, levels
        risk_sets = risk_sets.select(*BLOCK, "level", "time", "at_risk", "events")
        times = risk_sets.filter(d > 0).select(*BLOCK, "time").sort(*BLOCK, "time")
        self.pooled = times.filter(
            pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in times.columns)
        )
        self._at_risk = np.empty((levels, len(self.pooled)))
        self._events = np.empty((levels, len(self.pooled)))
        for level in range(levels):
            rows = risk_sets.filter(pl.col("level") == level)
            found = self.pooled.join_asof(
                rows.with_columns(own_time="time"), on="time", by=BLOCK, strategy="forward", check_sortedness=False
            )
            self._at_risk[level] = found["at_risk"].fill_null(0).to_numpy()
            self._events[level] = found.select(
                pl.when(pl.col("own_time") == pl.col("time")).then(d).otherwise(0)
            ).to_series()
        self.pooled = self.pooled.with_columns(at_risk=self._at_risk.sum(axis=0), events=self._events.sum(axis=0))
        self._spread = self.pooled.select(d * pl.when(n > 1).then((n - d).clip(0) / (n - 1)).otherwise(1)).to_series()

    def score(self, weight: pl.Expr) -> Score:
        """Hypergeometric moments at each time, times `weight`, summed over times and strata."""
        weights = self.pooled.select(weight).to_series().to_numpy()
        shape = (self.comparisons, self.levels)
        observed, expected, covariance = np.zeros(shape), np.zeros(shape), np.zeros((*shape, self.levels))
        for part, comparisons, starts in self._batches():
            w, pooled = weights[part], self.pooled[part]
            share = self._at_risk[:, part] / pooled["at_risk"].to_numpy()
            observed[comparisons] += np.add.reduceat(self._events[:, part] * w, starts, axis=1).T
            expected[comparisons] += np.add.reduceat(share * (w * pooled["events"].to_numpy()), starts, axis=1).T
            spread = w * w * self._spread[part].to_numpy()
            for level in range(self.levels - 1):
                products = share[level + 1 :] * (share[level] * spread)
                covariance[comparisons, level, level + 1 :] -= np.add.reduceat(products, starts, axis=1).T
        covariance += covariance.transpose(0, 2, 1)
        # Rows sum to 0. A diagonal taken from that is exactly 0 for a group that never shares a risk set.
        diagonal = np.arange(self.levels)
        covariance[:, diagonal, diagonal] = np.abs(covariance.sum(axis=2))
        return Score(observed, expected, covariance)

    def worksheet(self) -> pl.DataFrame:
        """group, stratum, time, level, at_risk, events, expected, variance."""
        total, events = self.pooled["at_risk"].to_numpy(), self.pooled["events"].to_numpy()
        return pl.concat(
            self.pooled.select(*BLOCK, "time", level=pl.lit(level, pl.UInt32)).with_columns(
                at_risk=at_risk,
                events=self._events[level],
                expected=events * at_risk / total,
                variance=self._spread * (at_risk * (total - at_risk) / total**2),
            )
            for level, at_risk in enumerate(self._at_risk)
        ).sort(*BLOCK, "time", "level")

    def _batches(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Runs of times small enough for the cache, with the comparisons in each and where each of those starts."""
        groups, size = self.pooled["group"].to_numpy(), max(1, CELLS_AT_ONCE // self.levels)
        for first in range(0, len(groups), size):
            batch = groups[first : first + size]
            starts = np.flatnonzero(opens_run(batch))
            yield slice(first, first + size), batch[starts], starts


def omnibus(score: Score) -> tuple[np.ndarray, np.ndarray]:
    """U' V⁻ U and the rank of V. On the scale of correlations, a small group beside a huge one keeps its rank."""
    scale = per(1, np.sqrt(score.variance))
    values, vectors = np.linalg.eigh(score.covariance * scale[:, :, None] * scale[:, None, :])
    kept = values > RANK_TOLERANCE
    projected = np.einsum("gkj,gk->gj", vectors, score.difference * scale)
    return np.divide(projected**2, values, out=np.zeros_like(values), where=kept).sum(axis=1), kept.sum(axis=1)


def simple(score: Score) -> tuple[np.ndarray, np.ndarray]:
    """The sum of (O - E)² / E."""
    return per(score.difference**2, score.expected).sum(axis=1), omnibus(score)[1]


def trend(score: Score, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(z'U)² / z'Vz. As rows of V sum to 0, z'Vz is a sum over pairs of levels, in which nothing cancels."""
    gaps = values[:, :, None] - values[:, None, :]
    variance = -(score.covariance * gaps**2).sum(axis=(1, 2)) / 2
    total = ((values - values[:, :1]) * score.difference).sum(axis=1)
    return per(total**2, variance), (variance > 0).astype(int)
