"""Read a long Kaplan-Meier curve once, a piece at a time, and keep only what its summaries and its figure need."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskset.estimators.arrays import Flags, Floats, per
from riskset.estimators.curves.curve_summary import PRODUCT_NOISE
from riskset.frozen import frozen

WithLimits = Callable[[pl.DataFrame], pl.DataFrame]

FIRST_CENSORINGS = 200  # more than a figure would mark


@dataclass
class _Areas:
    """Of one group, up to `time`. The sums are of each event's weight, times powers of the area since that event."""

    time: float
    person_time: float = 0.0
    survival: float = 1.0
    rmst: float = 0.0
    sums: tuple[float, float, float] = (0.0, 0.0, 0.0)
    rmst_time: float = 0.0

    def add_person_time(self, piece: pl.DataFrame) -> None:
        times = piece["time"].to_numpy()
        spent = np.diff(times, prepend=self.time) * piece["at_risk"].to_numpy()
        spent[0] += self.person_time
        self.time, self.person_time = times[-1], spent.cumsum()[-1]

    def add_to_mean(self, times: Floats, survival: Floats, weights: Floats) -> None:
        before = np.diff(times, prepend=self.rmst_time) * np.r_[self.survival, survival[:-1]]
        since = before[::-1].cumsum()[::-1]
        area, after, (plain, linear, square) = since[0], np.r_[since[1:], 0], self.sums
        self.sums = (
            plain + weights.sum(),
            linear + area * plain + (weights * after).sum(),
            square + area * (2 * linear + area * plain) + (weights * after**2).sum(),
        )
        self.rmst, self.rmst_time, self.survival = self.rmst + area, times[-1], survival[-1]


@frozen
class Outline:
    """`curve` has exact rows of the long one, except that their events and censored include those since the last."""

    curve: pl.DataFrame
    rows: int  # of the long curve
    person_time: pl.DataFrame  # as from `person_time`
    means: pl.DataFrame  # as from `restricted_mean`


@frozen
class Wanted:
    times: Sequence[float]  # at which the curve is read
    levels: Collection[tuple[str, float]]  # to which a column falls at a quantile
    horizon: float | None  # of the restricted mean
    z: float  # the limits lie this many standard errors out, on their scale
    origin: float
    noise: float
    pixels: int  # a row is kept whenever the time since the origin has grown by one part in this many


def outline(pieces: Iterable[pl.DataFrame], wanted: Wanted, with_limits: WithLimits) -> Outline:
    """From `survival_pieces`. There is at least one, though it may be empty."""
    kept, rows, censorings, groups = [], 0, 0, dict[int, _Areas]()
    for piece in pieces:
        if piece.is_empty():
            kept.append(piece)
            continue
        if (group := piece["group"][0]) not in groups:
            groups[group], censorings = _Areas(wanted.origin), 0
        groups[group].add_person_time(piece)
        if wanted.horizon is not None:
            _add_to_mean(groups[group], piece, wanted.horizon, wanted.noise)
        keep = _needed(with_limits(piece) if _is_near_a_level(piece, wanted) else piece, wanted)
        if censorings < FIRST_CENSORINGS:
            censored = np.flatnonzero(piece["censored"].to_numpy())
            keep[censored[: FIRST_CENSORINGS - censorings]] = True
            censorings += len(censored)
        chosen, rows = np.flatnonzero(keep), rows + len(piece)
        firsts = np.r_[0, chosen[:-1] + 1]
        exits = {name: np.add.reduceat(piece[name].to_numpy(), firsts) for name in ("events", "censored")}
        kept.append(piece[chosen].with_columns(**exits))
    if wanted.horizon is not None:
        for areas in groups.values():
            areas.add_to_mean(np.array([wanted.horizon]), np.zeros(1), np.zeros(1))
    totals = pl.DataFrame(
        [(group, areas.person_time, areas.rmst, areas.sums[2] ** 0.5) for group, areas in groups.items()],
        {"group": pl.UInt32, "person_time": pl.Float64, "rmst": pl.Float64, "rmst_se": pl.Float64},
        orient="row",
    )
    return Outline(
        with_limits(pl.concat(kept, rechunk=True)),
        rows,
        totals.select("group", "person_time"),
        totals.drop("person_time"),
    )


def _add_to_mean(areas: _Areas, piece: pl.DataFrame, horizon: float, noise: float) -> None:
    if rows := int(piece["time"].search_sorted(horizon * (1 + noise), "right")):
        time, survival, n, d = (piece[name].to_numpy()[:rows] for name in ("time", "survival", "at_risk", "events"))
        areas.add_to_mean(time.clip(max=horizon), survival, per(d, n * (n - d)))


def _is_near_a_level(piece: pl.DataFrame, wanted: Wanted) -> bool:
    """Limits are slow to compute, and on every scale they lie within z se / (S (1 - S)) of the estimate S."""
    highest, lowest, se = piece.select(first=pl.first("survival"), last=pl.last("survival"), se=pl.max("se")).row(0)
    spread = min(highest * (1 - highest), lowest * (1 - lowest))
    reach = wanted.z * se / spread + PRODUCT_NOISE if spread > 0 else 1
    return any(lowest - reach <= level <= highest + reach for column, level in wanted.levels if column not in piece)


def _needed(piece: pl.DataFrame, wanted: Wanted) -> Flags:
    times, last = piece["time"].to_numpy(), len(piece) - 1
    keep = np.zeros(len(piece), dtype=bool)
    keep[[0, last]] = True

    def keep_around(marks: Floats, rows: Sequence[int]) -> None:
        keep[(times.searchsorted(marks)[:, None] + rows).clip(0, last)] = True

    keep_around(np.outer(wanted.times, [1 - wanted.noise, 1 + wanted.noise]).ravel(), [-2, -1, 0, 1])
    since = times[times.searchsorted(wanted.origin, "right") :] - wanted.origin
    if len(since):
        first, end = np.log(since[[0, -1]]) * wanted.pixels
        keep_around(wanted.origin + np.exp(np.arange(np.ceil(first), end) / wanted.pixels), [-1])
    for column, level in wanted.levels:
        if column in piece and (reached := piece[column] <= level + PRODUCT_NOISE).any():
            # From the row that reaches the level to the one that passes it: a quantile may lie between them.
            passed = piece[column] < level - PRODUCT_NOISE
            keep[reached.arg_max() : (passed.arg_max() or 0) + 1 if passed.any() else None] = True
    return keep
