"""Make one time of those that differ only by rounding noise, and put times in the cohort's unit."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Self

import numpy as np
import polars as pl

from riskset.cohort.model import Cohort
from riskset.cohort.terms import SINGLE_NOISE
from riskset.estimators.arrays import Floats, per
from riskset.frozen import frozen

# Times further apart than this share of their size never merge, so that a model keeps its very short times.
WIDEST = 1e-3
# One absurd time must not widen the tolerance of the rest, so the mean counts up to this many times a typical time.
MOST_SKEW = 100
BATCH = 100_000


def tolerance_of(cohort: Cohort, mean: float, typical: float) -> float:
    """A share of the mean distinct time, as in R, since a time is often the difference of two large numbers."""
    return float(f"{cohort.noise * min(mean, MOST_SKEW * typical):.3g}")  # an engine's mean varies in its last digits


def distinct(times: Floats) -> Floats:
    """Sorted. The array itself is sorted on the way."""
    times.sort()
    repeats = times[1:] == times[:-1]
    return times[np.r_[True, ~repeats]] if repeats.any() else times


@frozen
class Spread:
    """Of distinct times."""

    least: float
    typical: float  # the median of those above 0
    mean: float

    @classmethod
    def of(cls, times_in: Callable[[int], Floats], ranges: int) -> Self | None:
        """From the sorted times of consecutive ranges. None if no time is above 0."""
        found = [(len(times), times.sum(), times[0]) for times in map(times_in, range(ranges)) if len(times)]
        sizes, sums, firsts = np.array(found).reshape(-1, 3).T
        if not sums.sum() > 0:
            return None
        ends = sizes.cumsum()
        middle = (ends[-1] + (firsts[0] == 0)) // 2
        within = int(ends.searchsorted(middle, "right"))
        return cls(firsts[0], times_in(within)[int(middle - ends[within])], sums.sum() / ends[-1])


class Clock:
    """Moves each time onto the first of its run of near ties, or onto a requested time that is as near."""

    def __init__(self, cohort: Cohort, landmarks: Iterable[float], measure: Callable[[], Spread | None]) -> None:
        self._cohort = cohort
        self._noisy, self._merged = np.empty(0), np.empty(0)
        is_noisy = not cohort.is_exact or cohort.settings.max_time or cohort.settings.resolution
        self._spread = spread = measure() if is_noisy else None
        self._tolerance = (
            (cohort.survey.tolerance or tolerance_of(cohort, spread.mean, spread.typical)) if spread else 0
        )
        self._share = SINGLE_NOISE if cohort.is_single else 0.0
        self._marks = np.array(sorted(map(cohort.on_clock, landmarks)), dtype=float)
        # Of the last time that was read: itself, the start of its chain, its link of that chain, and what it became.
        self._last = (-1.0, -1.0, 0.0, -1.0)

    @classmethod
    def of(cls, cohort: Cohort, raw_times: Sequence[pl.Series], landmarks: Iterable[float] = ()) -> Self:
        @cache
        def times_in(_: int) -> Floats:
            columns = (times.drop_nulls().cast(pl.Float64).to_numpy() for times in raw_times)
            return distinct(np.concatenate([np.empty(0), *columns]))

        clock = cls(cohort, landmarks, lambda: Spread.of(times_in, 1))
        if clock._spread:
            clock.read(times_in(0))
        return clock

    def read(self, times: Floats) -> None:
        """Make `in_units` ready for these sorted, distinct times, which follow any that were read before."""
        if self._spread is None:
            return
        times = _crowded(times, max(self._tolerance, self._share * times[-1]), np.r_[0, self._marks])
        merged = self._chained(times)
        if self._spread.least == 0:
            merged[: np.searchsorted(merged, self._tolerance, "right")] = 0
        for mark, near in zip(self._marks, self._reach(self._marks), strict=True):
            merged[np.searchsorted(merged, mark - near) : np.searchsorted(merged, mark + near, "right")] = mark
        moved = np.flatnonzero(merged != times)
        self._noisy, self._merged = times[moved], merged[moved]

    def in_units(self, raw: pl.Series) -> pl.Expr:
        values = raw.cast(pl.Float64)
        if len(self._noisy):
            values = _replaced(values, self._noisy, self._merged)
        time = pl.lit(values)
        if self._cohort.is_single and not self._cohort.settings.resolution:
            # Show 0.3 as 0.3, and not as 0.30000001192, where that stays within the noise.
            short = time.round_sig_figs(7)
            time = pl.when((short - time).abs() <= time * (SINGLE_NOISE * 0.6)).then(short).otherwise(time)
        if self._cohort.clock != 1:
            time = time / self._cohort.clock
        return time.round_sig_figs(14) if self._cohort.settings.resolution else time

    def _reach(self, time: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(self._tolerance, self._share * time), WIDEST * time))

    def _chained(self, times: Floats) -> Floats:
        """Dense times can each be close to the next over a long stretch, which is cut so that no time moves far."""
        last, start, link, became = self._last
        before = np.r_[last, times[:-1]]
        opens_chain = times - before > self._reach(before)
        starts = np.maximum.accumulate(np.where(opens_chain, times, start))
        links = np.floor(per(times - starts, self._reach(starts)))
        merged = np.maximum.accumulate(np.where(opens_chain | (links != np.r_[link, links[:-1]]), times, became))
        self._last = times[-1], starts[-1], links[-1], merged[-1]
        return np.asarray(merged)


def _crowded(times: np.ndarray, distance: float, marks: np.ndarray) -> np.ndarray:
    """The few of millions of sorted times that are near another, or near a mark, and the first and the last."""
    wanted = np.zeros(len(times), dtype=bool)
    wanted[[0, -1]] = True
    for first in range(0, len(times), BATCH):
        close = first + np.flatnonzero(np.diff(times[first : first + BATCH + 1]) <= distance)
        wanted[close] = wanted[close + 1] = True
    for mark in marks:
        wanted[np.searchsorted(times, mark - 2 * distance) : np.searchsorted(times, mark + 2 * distance, "right")] = (
            True
        )
    return np.asarray(times[wanted])


def _replaced(values: pl.Series, old: np.ndarray, new: np.ndarray) -> pl.Series:
    """A table of the last bits of `old` rules out most values, faster than a hash join would."""
    numbers, last_bits = values.to_numpy(), 2 ** min(23, len(old).bit_length() + 6) - 1
    may_move = np.zeros(last_bits + 1, dtype=bool)
    may_move[old.view(np.int64) & last_bits] = True
    rows = np.flatnonzero(may_move[numbers.view(np.int64) & last_bits])
    rows = rows[np.argsort(numbers[rows])]  # a search in order stays in the cache
    found = np.searchsorted(old, numbers[rows]).clip(max=len(old) - 1)
    moves = old[found] == numbers[rows]
    result = numbers.copy()
    result[rows[moves]] = new[found[moves]]
    return pl.Series(values.name, result, nan_to_null=values.has_nulls())
