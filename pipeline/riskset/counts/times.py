"""Make one time of those that differ only by rounding noise, and put times in the cohort's unit."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskset.cohort.model import Cohort
from riskset.cohort.terms import SINGLE_NOISE

BATCH = 100_000


class Clock:
    def __init__(self, cohort: Cohort, raw_times: Sequence[pl.Series]) -> None:
        self._cohort = cohort
        self._noisy, self._merged = np.empty(0), np.empty(0)
        floats = [times.drop_nulls() for times in raw_times if not times.dtype.is_integer()]
        if floats:
            times = np.concatenate([times.cast(pl.Float64).to_numpy() for times in floats])
            times.sort()
            self._noisy, self._merged = _near_twins(times, cohort.noise)

    def in_units(self, raw: pl.Series) -> pl.Expr:
        values = raw.cast(pl.Float64)
        if len(self._noisy):
            noisy = values.is_in(pl.Series(self._noisy).implode()).arg_true()
            values = values.clone().scatter(noisy, self._merged[np.searchsorted(self._noisy, values.gather(noisy))])
        time = pl.lit(values)
        if self._cohort.noise == SINGLE_NOISE and not self._cohort.settings.resolution:
            # Show 0.3 as 0.3, and not as 0.30000001192, where that stays within the noise.
            short = time.round_sig_figs(7)
            time = pl.when((short - time).abs() <= time * (SINGLE_NOISE * 0.6)).then(short).otherwise(time)
        if self._cohort.clock != 1:
            time = time / self._cohort.clock
        return time.round_sig_figs(14) if self._cohort.settings.resolution else time


def _near_twins(times: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Of sorted times: those that lie within noise of a smaller one, and the times that they become."""
    found = [np.empty(0, dtype=np.int64)]
    for first in range(0, len(times), BATCH):
        batch = times[first : first + BATCH + 1]
        gaps = np.diff(batch)
        found.append(first + np.flatnonzero((gaps > 0) & (gaps <= batch[1:] * noise)))
    close = np.concatenate(found)
    if not len(close):
        return times[:0].copy(), times[:0].copy()
    involved = np.unique(np.concatenate([times[close], times[close + 1]]))
    positions = np.arange(len(involved))
    opens_chain = np.r_[True, np.diff(involved) > involved[1:] * noise]
    chain_start = involved[np.maximum.accumulate(np.where(opens_chain, positions, 0))]
    # Dense times can each be close to the next over a long stretch, which is cut so that no time moves far.
    piece = np.floor((involved / chain_start - 1) / noise)
    opens = opens_chain | np.r_[True, np.diff(piece) != 0]
    merged = involved[np.maximum.accumulate(np.where(opens, positions, 0))]
    return involved[~opens], merged[~opens]
