"""Make one time of those that differ only by rounding noise, and put times in the cohort's unit."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskset.cohort.model import Cohort
from riskset.cohort.terms import SINGLE_NOISE


class Clock:
    def __init__(self, cohort: Cohort, raw_times: Sequence[pl.Series]) -> None:
        self._cohort = cohort
        self._noisy, self._merged = np.empty(0), np.empty(0)
        floats = [times.drop_nulls() for times in raw_times if not times.dtype.is_integer()]
        if floats:
            times = np.concatenate([times.cast(pl.Float64).to_numpy() for times in floats])
            times.sort()
            self._noisy, self._merged = _near_twins(times, cohort.noise)

    @property
    def merges(self) -> bool:
        return len(self._noisy) > 0

    def in_units(self, raw: pl.Expr) -> pl.Expr:
        time = raw.cast(pl.Float64)
        if self.merges:
            time = time.replace(pl.Series(self._noisy), pl.Series(self._merged))
        if self._cohort.noise == SINGLE_NOISE and not self._cohort.settings.resolution:
            # Show 0.3 as 0.3, and not as 0.30000001192, where that stays within the noise.
            short = time.round_sig_figs(7)
            time = pl.when((short - time).abs() <= time * (SINGLE_NOISE * 0.6)).then(short).otherwise(time)
        if self._cohort.clock != 1:
            time = time / self._cohort.clock
        return time.round_sig_figs(14) if self._cohort.settings.resolution else time


def _near_twins(times: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Of sorted times: those that lie within noise of a smaller one, and the times that they become."""
    gaps = np.diff(times)
    close = np.flatnonzero((gaps > 0) & (gaps <= times[1:] * noise))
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
