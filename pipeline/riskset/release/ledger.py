"""Decide which cells of exact events may be published, over all the tables and reports of one output folder."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np

from riskset.frozen import frozen
from riskset.release.subtraction import ASKED, EARLIER, LATER, NOISE, ON_CURVE, Family, Flags, Positions, Split, nearest
from riskset.release.thresholds import Threshold
from riskset.release.values import Floats


@dataclass(frozen=True, order=True)
class Divider:
    """What sets a cell's people apart: a column by its values, or a condition that leaves the others unpublished."""

    name: str
    is_condition: bool = False


Dividers = tuple[Divider, ...]


@frozen
class Claim:
    """Some rows of a table, and for each the cell that its estimates would tell: a series' events up to a time."""

    follow_up: Hashable  # claims are compared only where they count the same events
    dividers: Dividers
    series: Sequence[tuple[Any, ...]]  # the dividers' values
    rows: Positions
    row_series: Positions
    times: Floats  # infinite for all of follow-up
    events: Floats  # NaN where `history` says
    history: tuple[Positions, Floats, Floats] | None  # the series, time and number of all events
    on_curve: bool = False


class Ledger:
    """Whole follow-up is served first, then the times that were asked for, then the times of curves."""

    def __init__(self, claims: Iterable[Claim], threshold: Threshold) -> None:
        by_follow_up = defaultdict(list)
        for claim in claims:
            by_follow_up[claim.follow_up].append(claim)
        self._accounts = {key: _Account(found, threshold) for key, found in by_follow_up.items()}

    def judge(self, claim: Claim) -> tuple[Flags, Floats]:
        """Whether each of a claim's cells is published, and its events."""
        account = self._accounts[claim.follow_up]
        family, cells = account.families[claim.dividers], account.cells(claim)
        return family.shown[cells], family.events[cells]


class _Account:
    def __init__(self, claims: Sequence[Claim], threshold: Threshold) -> None:
        self._threshold = threshold
        self._times = np.unique(np.concatenate([[-math.inf, math.inf], *(claim.times for claim in claims)]))
        self.families: dict[Dividers, Family] = {}
        for dividers in sorted({claim.dividers for claim in claims}):
            self._enter(dividers, [claim for claim in claims if claim.dividers == dividers])
        self._add_implied_totals()
        self._splits = [self._split(*pair) for pair in permutations(self.families, 2) if set(pair[0]) < set(pair[1])]
        for urgency in (ASKED, ON_CURVE):
            for family in self.families.values():
                family.wanted, family.settled = family.urgency >= urgency, family.shown.copy()
            for time in (len(self._times) - 1, *range(1, len(self._times) - 1)):
                self._serve(time, urgency)

    def cells(self, claim: Claim) -> tuple[Positions, Positions]:
        return self._positions(claim)[claim.row_series], np.searchsorted(self._times, claim.times)

    def _positions(self, claim: Claim) -> Positions:
        known = self.families[claim.dividers].series
        return np.array([known[values] for values in claim.series], np.intp)

    def _new_family(self, series: Iterable[tuple[Any, ...]]) -> Family:
        positions = {values: position for position, values in enumerate(dict.fromkeys(series))}
        shape = (len(positions), len(self._times))
        family = Family(positions, np.full(shape, np.nan), np.zeros(shape, np.intp), *np.zeros((3, *shape), bool))
        family.events[:, 0], family.shown[:, 0] = 0, True
        return family

    def _enter(self, dividers: Dividers, claims: Sequence[Claim]) -> None:
        family = self.families[dividers] = self._new_family(values for claim in claims for values in claim.series)
        for claim in claims:
            if claim.history:
                series, times, events = claim.history
                steps = np.zeros((len(claim.series), len(self._times)))
                np.add.at(steps, (series, np.searchsorted(self._times, times)), events)
                totals, rows = steps.cumsum(axis=1), self._positions(claim)
                if np.isinf(times).any():  # counted without their times
                    totals[:, 1:-1] = family.events[rows, 1:-1]
                family.events[rows] = totals
        for claim in claims:
            cells = self.cells(claim)
            family.urgency[cells] = np.maximum(family.urgency[cells], ON_CURVE if claim.on_curve else ASKED)
            family.events[cells] = np.where(np.isnan(claim.events), family.events[cells], claim.events)

    def _add_implied_totals(self) -> None:
        """Two tables that split the same people in different ways share a total, published or not."""
        for first, second in combinations(list(self.families), 2):
            shared = tuple(divider for divider in first if divider in second)
            sources = [each for each in (first, second) if each != shared and _whole(shared, each)]
            if not sources:
                continue
            if shared not in self.families:
                series = (values for each in sources for values in self._owners(shared, each))
                self.families[shared] = self._new_family(series)
            totals = self.families[shared]
            for source in sources:
                split = self._split(shared, source)
                sums, has_parts = np.zeros((len(totals.series) + 1, len(self._times))), np.unique(split.owner)
                np.add.at(sums, split.owner, split.parts.events)
                rows = has_parts[has_parts < len(totals.series)]
                totals.events[rows] = np.where(np.isnan(totals.events[rows]), sums[rows], totals.events[rows])
                urgency = split.parts.urgency.max(axis=0)
                if not np.isnan(split.parts.events).any():
                    urgency = np.minimum(
                        urgency, self.families[second if source == first else first].urgency.max(axis=0)
                    )
                totals.urgency[rows] = np.maximum(totals.urgency[rows], urgency * ~np.isnan(totals.events[rows]))

    def _owners(self, total: Dividers, part: Dividers) -> list[tuple[Any, ...]]:
        places = [part.index(divider) for divider in total]
        return [tuple(values[place] for place in places) for values in self.families[part].series]

    def _split(self, total: Dividers, part: Dividers) -> Split:
        totals = self.families[total]
        owner = np.array([totals.series.get(key, len(totals.series)) for key in self._owners(total, part)], np.intp)
        return Split(totals, self.families[part], owner, _whole(total, part), self._threshold)

    def _serve(self, time: int, urgency: int) -> None:
        """Show what is wanted at one more time, then withhold until no subtraction gives anything away."""
        pending = set()
        for family in self.families.values():
            if (asking := family.urgency[:, time] == urgency).any():
                family.shown[:, time] |= asking & self._far_enough(family, time)
                pending.add(time)
        while pending:
            now = pending.pop()
            for split in self._splits:
                if split.totals.wanted[:, now].any() or split.parts.wanted[:, now].any():
                    for times, exposed in split.exposures(now):
                        if exposed.any():
                            pending |= {now, *split.mend(exposed, times, time)}
                            break

    def _far_enough(self, family: Family, time: int) -> Flags:
        """Whether enough events lie between this time and the published ones on either side."""
        here, least = np.full(len(family.series), time), self._threshold.least - NOISE
        earlier, later = (nearest(family.shown, here, side) for side in (EARLIER, LATER))
        since, until = family.at(here) - family.at(earlier), family.at(later) - family.at(here)
        nothing_follows = (later == here) | ((later == len(self._times) - 1) & (np.abs(until) < NOISE))
        return np.asarray((since >= least) & ((until >= least) | nothing_follows))


def _whole(total: Dividers, part: Dividers) -> bool:
    """Whether the parts hold everybody in the total."""
    return not any(divider.is_condition for divider in part if divider not in total)
