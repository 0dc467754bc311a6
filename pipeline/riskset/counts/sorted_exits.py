"""Hold times that hardly ever tie in eight bytes a person, and hand out their risk sets a piece at a time.

Counting such times returns a row for each person. So the cohort's scan leaves them out, and a second statement fills
an array for each cell, which is a combination of keys. Times of 0 or more sort like their bits, and their sign bit
makes room for the event.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskset.cohort.model import Cohort
from riskset.counts.measures import LEAVING
from riskset.counts.plan import EXIT, Plan
from riskset.counts.scan import Scan, naming_failures
from riskset.counts.times import Clock, Spread, distinct
from riskset.engines.base import Streaming
from riskset.errors import EnvironmentFailure
from riskset.estimators.arrays import Floats, opens_run
from riskset.frozen import frozen
from riskset.system.ahead import ahead

Packed = NDArray[np.uint64]

MOST_CELLS = 1_000
PIECE_ROWS = 250_000
MARKS_IN_A_PIECE = 1_000  # pieces are cut by a sample of the times
ABRIDGED_ROWS = 1_000


def can_sort_exits(cohort: Cohort) -> bool:
    """Each row must be one person, followed from time 0."""
    more = (
        cohort.weighted or cohort.is_robust or cohort.has_entry or cohort.repeats_ids or cohort.series or cohort.varying
    )
    return cohort.form == "durations" and not more and isinstance(cohort.engine, Streaming)


def exits_sql(plan: Plan) -> str:
    return plan.cohort.sql("exits.sql", {key: plan.keys.terms[key] for key in plan.piece_keys})


def cells_of(scan: Scan) -> pl.DataFrame:
    """cell, the keys, people."""
    keys = scan.plan.piece_keys
    rows = scan.rows(keys)
    cells = rows.group_by(keys).agg(people=LEAVING.sum()).sort(keys) if keys else rows.select(people=LEAVING.sum())
    return cells.with_row_index("cell")


class SortedExits:
    def __init__(self, scan: Scan) -> None:
        self.cells = cells_of(scan)
        self.arrays: list[Packed] = [np.empty(people, np.uint64) for people in self.cells["people"]]
        with naming_failures(scan.cohort, "reading the times"):
            self._fill(scan)
        with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
            list(pool.map(np.ndarray.sort, self.arrays))
        self._merge_near_ties(scan.plan)

    @cached_property
    def abridged(self) -> pl.DataFrame:
        """The keys, and some times with the exits from each to the next. Wide gaps and the last times are kept."""
        powers_of_two = np.arange(2**11, dtype=np.uint64) << 53
        parts = []
        for cell, exits in enumerate(self.arrays):
            gaps, last = [*np.unique(exits.searchsorted(powers_of_two))], len(exits)
            for _ in range(5):
                gaps.append(last := exits.searchsorted(exits[max(last - 1, 0)] >> 1 << 1))
            rows = np.r_[0 : len(exits) : len(exits) // ABRIDGED_ROWS + 1, gaps, np.subtract(gaps, 1)]
            rows = np.unique(rows.clip(0, len(exits) - 1))
            times = pl.DataFrame({EXIT: _times(exits[rows]), "censored": np.diff(rows, append=len(exits))})
            parts.append(self.cells[cell].join(times.with_columns(events=0), how="cross"))
        return pl.concat(parts)

    def _fill(self, scan: Scan) -> None:
        keys, engine = scan.plan.piece_keys, scan.cohort.engine
        assert isinstance(engine, Streaming)
        room = dict(zip(self.cells.select(keys).rows() or [()], self.arrays, strict=True))
        for batch in engine.batches(exits_sql(scan.plan)):
            exits = batch[EXIT].to_numpy().view(np.uint64) << 1
            exits |= batch["event"].to_numpy().view(np.uint8)
            batch = scan.tidy(batch.select(*keys, exits=exits))
            for values, rows in (batch.partition_by(keys, as_dict=True) if keys else {(): batch}).items():
                if len(rows) > len(room.get(values, ())):
                    raise _changed(scan)
                own, room[values] = np.split(room[values], [len(rows)])
                own[:] = rows["exits"].to_numpy()
        if any(map(len, room.values())):
            raise _changed(scan)

    def _merge_near_ties(self, plan: Plan) -> None:
        """The order of times stays, though not that of the events and censorings at one time."""
        ranges = list(_ranges(self.arrays))

        def times_in(position: int) -> Floats:
            return distinct(_times_of(ranges[position]))

        clock = Clock(plan.cohort, plan.landmarks, lambda: Spread.of(times_in, len(ranges)))
        for parts, times in zip(ranges, ahead(map(times_in, range(len(ranges)))), strict=True):
            clock.read(times)
            moved = pl.select(clock.in_units(pl.Series(_times_of(parts)))).to_series().to_numpy().view(np.uint64) << 1
            ends = np.cumsum([len(part) for part in parts])
            for exits, own in zip(parts, np.split(np.broadcast_to(moved, ends[-1]), ends[:-1]), strict=True):
                exits &= np.uint64(1)
                exits |= own


@frozen
class LongRiskSets:
    """For each group in order: the exits of each of its cells, and whether the analysis counts that cell's events."""

    groups: dict[int, list[tuple[Packed, bool]]]

    @property
    def longest(self) -> float:
        return max(float(_times(exits[-1:])[0]) for cells in self.groups.values() for exits, _ in cells)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        """The rows of `Counts.risk_sets`, in pieces that hold one group each."""
        for group, cells in self.groups.items():
            arrays, counted = zip(*cells, strict=True)
            left = sum(map(len, arrays))
            for parts in _ranges(arrays):
                times, firsts, events, censored = _counted(parts, counted)
                rows = {"time": times, "at_risk": left - firsts, "events": events, "censored": censored}
                yield pl.DataFrame(rows).select(pl.lit(group, pl.UInt32).alias("group"), pl.all(), entered=0.0)
                left -= sum(map(len, parts))


def _ranges(arrays: Sequence[Packed]) -> Iterator[list[Packed]]:
    """Each array's part of a range of times, for ranges of about `PIECE_ROWS`. A time that more share stands alone."""
    step = max(1, PIECE_ROWS // MARKS_IN_A_PIECE)
    marks = np.sort(np.concatenate([exits[step::step] for exits in arrays]))
    edges = marks[PIECE_ROWS // step :: PIECE_ROWS // step] >> 1 << 1
    edges = np.unique(np.concatenate([edges, edges[1:][edges[1:] == edges[:-1]] + np.uint64(2)]))
    cuts = np.array([np.r_[0, exits.searchsorted(edges), len(exits)] for exits in arrays])
    for firsts, ends in pairwise(cuts.T):
        if (ends > firsts).any():
            yield [exits[first:end] for exits, first, end in zip(arrays, firsts, ends, strict=True)]


def _counted(parts: Sequence[Packed], counted: Sequence[bool]) -> tuple[Floats, Floats, Floats, Floats]:
    """Each distinct time, the exits before it, its events and its censorings."""
    if _is_one_time(parts):
        events = np.full(1, float(sum(np.count_nonzero(_events(part)) for part in compress(parts, counted))))
        return _times_of(parts), np.zeros(1), events, sum(map(len, parts)) - events
    parts = [part if own else part & ~np.uint64(1) for part, own in zip(parts, counted, strict=True)]
    exits = parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts))
    times, each = _times(exits), _events(exits)
    opens = opens_run(times)
    events, repeats = each[opens].astype(float), np.flatnonzero(~opens)
    censored, rows = 1 - events, repeats - np.arange(1, len(repeats) + 1)  # few repeat, so only those are added up
    np.add.at(events, rows, each[repeats].astype(float))
    np.add.at(censored, rows, 1.0 - each[repeats])
    return times[opens], np.flatnonzero(opens).astype(float), events, censored


def _times_of(parts: Sequence[Packed]) -> Floats:
    """The time of each exit, or just the one that they all share."""
    return _times(next(part[:1] for part in parts if len(part)) if _is_one_time(parts) else np.concatenate(parts))


def _events(exits: Packed) -> NDArray[np.uint8]:
    return exits.astype(np.uint8) & np.uint8(1)


def _is_one_time(parts: Sequence[Packed]) -> bool:
    return len({int(part[end]) >> 1 for part in parts if len(part) for end in (0, -1)}) == 1


def _times(exits: Packed) -> Floats:
    return (exits >> 1).view(np.float64)


def _changed(scan: Scan) -> EnvironmentFailure:
    found = "the rows of this cohort differed between two readings."
    return EnvironmentFailure(found, "Run again when nothing is writing to its source.", place=scan.cohort.place)
