"""Plan the one scan that serves all analyses of a cohort."""

from collections.abc import Iterable
from copy import copy

from riskset.cohort.model import Cohort, Term
from riskset.cohort.varying.model import varies
from riskset.counts.measures import WEIGHT
from riskset.counts.varying import refuse_varying_reports
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.sources.relation import Relation
from riskset.statements.types import ColumnType

EXIT, ENTRY, LEFT = "exit_time", "entry_time", "left_time"
CLUSTER, PERSON = "read_cluster", "read_id"
ATTRITION_BY = "attrition_key"


@frozen
class Grouping:
    """What one request is counted by."""

    keys: frozenset[str]
    timed: bool
    with_entry: bool
    intervals: tuple[float, ...] | None
    in_pieces: bool = False  # it can do with counts/sorted_exits.py in place of counts by time


class Keys:
    """Names for the terms that SQL groups by. Analyses that use the same term share its name."""

    def __init__(self) -> None:
        self.terms: dict[str, Term] = {}

    def of(self, term: Term) -> str:
        if term.type == ColumnType.OTHER:
            remedy = "Use a column of numbers, text or dates, or cast it to one."
            raise InputError(f"'{term.name}' has a type that cannot be grouped by.", remedy, place=term.place)
        if "covariates" not in term.place.path and term.place.path[2:3] != ("columns",):
            term.note_use_as_codes()
        for name, known in self.terms.items():
            if _meaning(known) == _meaning(term):
                return name
        name = f"key_{len(self.terms) + 1}"
        self.terms[name] = term
        return name


def _meaning(term: Term) -> tuple[object, ...]:
    return term.sql, term.bands, term.order, term.until_event, term.first_row, term.on_calendar


class Plan:
    """Merges the groupings that requests `add`: one that lies within another is rolled up from it, and not counted."""

    def __init__(self, cohort: Cohort, each: Term | None) -> None:
        refuse_varying_reports(each)
        refuse_varying_reports(cohort.attrition_by)
        if each and cohort.series and each.sql == cohort.series.term.sql:
            found = "the `period` of a `series` can only be a `by` column."
            raise InputError(found, "For a report of one period, use `where` or `window`.", place=each.place)
        self.cohort = cohort
        self.keys = Keys()
        self.each = self.keys.of(each) if each else None
        if cohort.attrition_by:
            Keys().of(cohort.attrition_by)  # which refuses what cannot be grouped by
        self._groupings: list[Grouping] = []
        self.sorts_exits = False  # for the groupings that can come `in_pieces`, which the scan then counts without time
        self.landmarks = set(filter(None, [cohort.settings.max_time]))  # a time within noise of one becomes it

    def add(self, grouping: Grouping) -> Grouping:
        self._groupings.append(grouping)
        return grouping

    def withdraw(self, grouping: Grouping) -> None:
        self._groupings.remove(grouping)

    @property
    def unit_keys(self) -> list[str]:
        """What keeps apart the rows that a robust variance takes as independent. `cluster` defaults to `id`."""
        unit = CLUSTER if "cluster" in self.cohort.values else PERSON if self.cohort.has_periods else None
        return list(filter(None, [unit, WEIGHT if self.cohort.is_sampled else None]))

    @property
    def can_sort_exits(self) -> bool:
        return any(grouping.in_pieces for grouping in self._groupings)

    @property
    def piece_keys(self) -> list[str]:
        return sorted({key for grouping in self._groupings if grouping.in_pieces for key in grouping.keys})

    @property
    def sums_weights(self) -> bool:
        return self.cohort.is_sampled and any(WEIGHT not in keys for keys in (*self.sets, *self.split_sets))

    def is_split(self, keys: Iterable[str]) -> bool:
        """Counts by these keys are of pieces of follow-up. They are never rolled up into counts of whole rows."""
        return self.cohort.splits and any(varies(self.keys.terms[key]) for key in keys if key in self.keys.terms)

    def settle(self) -> None:
        if any(self.is_split(grouping.keys) for grouping in self._groupings):
            # Whole rows give the attrition, and the checks.
            self.add(Grouping(frozenset(filter(None, [self.each])), True, False, None))
        self.bins: dict[str, tuple[float, ...]] = {}
        self.exit_sets: dict[Grouping, frozenset[str]] = {}
        self.entry_sets: dict[Grouping, frozenset[str]] = {}
        # Those that may be binned come last, so that they can use exact times which are counted anyway.
        for grouping in sorted(dict.fromkeys(self._groupings), key=lambda each: each.intervals is not None):
            self._add_times(grouping)
        cells = [frozenset(self.piece_keys)] if self.sorts_exits else []
        wanted = list(dict.fromkeys([*self.exit_sets.values(), *self.entry_sets.values(), *cells]))
        whole, split = ([keys for keys in wanted if self.is_split(keys) == side] for side in (False, True))
        self.sets, self.split_sets = (
            [keys for keys in side if not any(keys < other for other in side)] for side in (whole, split)
        )
        counted = [*self.sets, *self.split_sets]
        # Finest first, so that each is rolled up from the last rather than from the largest.
        self.nested_sets = sorted((keys for keys in wanted if keys and keys not in counted), key=len, reverse=True)

    def over(self, part: Relation) -> "Plan":
        plan = copy(self)
        plan.cohort = self.cohort.over(part)
        return plan

    def sql(self, *, split: bool = False) -> str:
        sets = self.split_sets if split else self.sets
        return self.cohort.sql(
            "risk_sets.sql",
            {key: term for key, term in self.keys.terms.items() if split or not self.is_split([key])},
            unscreened=[self.each],
            sums_weights=self.sums_weights,
            bins={name: [self.cohort.on_clock(edge) for edge in edges] for name, edges in self.bins.items()},
            sets=[sorted(keys) for keys in sets],
            keys=sorted(frozenset().union(*sets)),
        )

    @property
    def counts_steps_apart(self) -> bool:
        """A series repeats people in the scan, and `attrition_by` would multiply its rows."""
        return bool(self.cohort.series or self.cohort.attrition_by)

    def steps_sql(self) -> str:
        columns = {self.each: self.keys.terms[self.each]} if self.each else {}
        columns |= {ATTRITION_BY: self.cohort.attrition_by} if self.cohort.attrition_by else {}
        keys = list(columns)
        return self.cohort.sql(
            "risk_sets.sql", columns, unscreened=keys, sums_weights=self.sums_weights, bins={}, sets=[keys], keys=keys
        )

    def _add_times(self, grouping: Grouping) -> None:
        keys = grouping.keys
        times = {EXIT, LEFT} if self.cohort.form == "intervals" else {EXIT}
        if not grouping.timed or (grouping.in_pieces and self.sorts_exits):
            times = set()
        elif grouping.intervals and self._should_bin(keys):
            name = f"interval_{len(self.bins) + 1}"
            times = {next((known for known, edges in self.bins.items() if edges == grouping.intervals), name)}
            self.bins[next(iter(times))] = grouping.intervals
        if grouping.timed and self.cohort.has_entry:
            self.entry_sets[grouping] = keys | {ENTRY}
            times |= {ENTRY} if grouping.with_entry else set()
        self.exit_sets[grouping] = keys | times

    def _should_bin(self, keys: frozenset[str]) -> bool:
        """Whole numbers tie so often that counting them as they are is cheaper than finding each row's interval."""
        counted_anyway = any(keys | {EXIT} <= other for other in self.exit_sets.values())
        return not (self.cohort.whole_times or self.cohort.settings.resolution or counted_anyway)
