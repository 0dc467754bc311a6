"""Times that lie so far beyond the rest that they are probably a code, or come from a placeholder date."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from riskset.counts.plan import EXIT
from riskset.counts.scan import Scan
from riskset.language import Phrase, phrase
from riskset.results import Notice

FEWEST_OTHERS = 10
PIECE = 1 << 16  # so many times stay in the processor's cache
LARGEST = 1000  # the times among which the last gaps are sought
CODE = re.compile(r"9{2,}[78]?(\.9+)?|8{3,}")
LONG_LIFE, IMPOSSIBLE_LIFE = 60 * 365, 500 * 365  # in days
FAR_DURATIONS = phrase(
    "Some times lie far beyond the rest. If they are a code for 'no event yet', give those rows the time at which "
    "they were last seen. If it means 'unknown', leave them out with `where`."
)
FAR_DATES = phrase(
    "Some follow-up is far too long, as from a placeholder date such as 9999-12-31 or 1900-01-01. If that end means "
    "'still followed', give the cohort `close`. If the date is unknown, leave those rows out with `where`."
)


def far_times(scan: Scan, rows: pl.DataFrame) -> Iterator[Notice]:
    time, size, cohort = pl.col(EXIT), pl.col("events") + pl.col("censored"), scan.cohort
    by_dates = cohort.form == "dates"
    for far, rest in _gaps(rows[EXIT]):
        is_impossible = by_dates and far * cohort.clock > IMPOSSIBLE_LIFE and rest * cohort.clock <= IMPOSSIBLE_LIFE
        is_placeholder = far * cohort.clock > LONG_LIFE if by_dates else CODE.fullmatch(f"{far:.7g}")
        ratio = 10 if not is_placeholder else 3 if by_dates else 1.5
        if not is_impossible and not 0 < rest * ratio < far:
            continue
        beyond, others = (
            rows.select(scan.as_float(size.filter(side).sum())).item() for side in (time >= far, time < far)
        )
        if is_placeholder:
            stands_out = others >= 3
        else:
            # A few stand out by a gap alone. Many must also be large, since times near 0 leave wide gaps too.
            stands_out = others >= FEWEST_OTHERS and (beyond < others / 4 or (far > 100 * rest and rest >= 1))
        if is_impossible or stands_out:
            with_rest = phrase("{time:.10g}, where the others end at {rest:.10g}", time=far, rest=rest)
            detail = with_rest if others else Phrase("{time:.10g}", None, {"time": far})
            yield Notice("far_time", FAR_DATES if by_dates else FAR_DURATIONS, beyond, detail, mistake=True)
            return


def _gaps(times: pl.Series) -> Iterator[tuple[float, float]]:
    """Times with the one before them: first where a power of two holds no time, and then the few largest."""
    values = times.drop_nulls().to_numpy()
    sizes = np.zeros(2048, dtype=np.intp)  # by a double's exponent
    for piece in np.array_split(values.view(np.int64), 1 + len(values) // PIECE):
        sizes += np.bincount(piece >> 52 & 2047, minlength=len(sizes))
    held = np.flatnonzero(sizes)
    for exponent in held[np.diff(held, prepend=0) > 1][::-1][:3]:
        least = 2.0 ** (exponent - 1023)
        if least >= 1 or sizes[exponent:].sum() < len(values) / 2:
            yield (
                float(values.min(where=values >= least, initial=np.inf)),
                float(values.max(where=values < least, initial=0)),
            )
    sample = np.sort(values[:: 1 + len(values) // PIECE])[-LARGEST:]  # a bound, so that few times are sorted
    top = pl.Series(values[values >= sample[0]] if len(sample) else sample).top_k(LARGEST)
    largest = top.unique().sort(descending=True).head(4).to_list()
    if 0 < len(largest) < 4:
        largest.append(float(values.max(where=values < largest[-1], initial=0)))
    yield from pairwise(largest)
