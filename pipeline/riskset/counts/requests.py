"""What an analysis may ask of its data. Its `by`, `totals` and `where` are added to every request."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from riskset.cohort.model import Term
from riskset.config.covariates import ModelSettings
from riskset.counts.measures import WEIGHT
from riskset.counts.mistakes import analysis_mistakes
from riskset.counts.people import people_sql
from riskset.counts.plan import PERSON, Grouping
from riskset.counts.scan import Scan
from riskset.counts.scope import Nobody, Scope, Subset
from riskset.counts.selection import Selection, Variables
from riskset.counts.sorted_exits import can_sort_exits
from riskset.counts.varying import moving_groups
from riskset.counts.view import Counts
from riskset.counts.weight_notices import weight_notices, whole_cohort_notices


@dataclass(kw_only=True)
class Request(ABC):
    """A run binds each request, fetches it once, and takes an answer for each report."""

    landmarks: tuple[float, ...] = ()  # times at which estimates are asked for: a default disclosure grid has them
    # Where an id has follow-up after an event: stop there, as a survival curve must, or else count every event.
    first_events: bool = True
    # Where the analysis names a `cause`: take the events of other causes as censored, or else leave them as events.
    censors_other_causes: bool = True
    # A cohort with `sampling_weight` or `cluster` is refused, unless the kind says here that it allows for them.
    takes_weights: bool = False

    @abstractmethod
    def bind(self, scope: Scope) -> None:
        """Find what is wrong without reading a row, and add to the cohort's scan whatever can share it."""

    def statements(self) -> Iterable[tuple[str, str]]:
        """The purpose and the SQL of each statement that this sends beside that scan."""
        return ()

    def fetch(self) -> None:  # noqa: B027
        """Send them."""

    def each_values(self) -> Iterable[pl.Series]:
        """The values of `for_each` in what they fetched, where that is no cohort."""
        return ()

    @abstractmethod
    def answer(self, subset: Subset) -> Any:
        """What the kind's `compute` receives under this request's name."""


@dataclass
class RiskSets(Request):
    """Exits and entries, counted apart, by time and by further `columns` under names of the kind's choosing."""

    columns: Mapping[str, Term] = field(default_factory=dict)
    # Rows with a missing value in one of `columns` are left out, with a notice, unless its name is here.
    may_be_missing: frozenset[str] = frozenset()
    # Where only the interval [break, next break) matters, each time is given as the start of its interval.
    intervals: tuple[float, ...] | None = None
    timed: bool = True  # false where the numbers of people and events are enough
    robust: bool = False  # errors are robust even if the cohort does not call for it
    by_person: bool = False  # where an id has several periods, each row says whose it is, under `person`
    in_pieces: bool = False  # where times hardly ever tie, the answer may have `long` risk sets and no others

    with_entry = False

    def bind(self, scope: Scope) -> None:
        self._scope, self._variables = scope, Variables(scope, self.columns, self.may_be_missing, self)
        if self.by_person and scope.plan.cohort.has_periods:
            self._variables.keys.append(PERSON)
        scope.plan.landmarks |= {*self.landmarks, *(self.intervals or ())}
        self._grouping = self._add(self._variables.keys, self.with_entry)
        self._units: Grouping | None = None
        if self.robust or scope.plan.cohort.is_robust:
            self._add_units()
        elif self.takes_weights and self.timed and not self.first_events and self._variables.first_key:
            scope.shared.second_thoughts.append(self._add_units_if_repeated)

    def _add(self, keys: Iterable[str], with_entry: bool) -> Grouping:
        scope = self._scope
        in_pieces = self.in_pieces and not scope.config.disclosure and can_sort_exits(scope.plan.cohort)
        return scope.plan.add(Grouping(frozenset(keys), self.timed, with_entry, self.intervals, in_pieces))

    def _add_units(self) -> None:
        """Sums of weights and of their squares are enough, unless rows enter late or belong together."""
        plan = self._scope.plan
        apart = self.timed and (plan.cohort.has_entry or plan.cohort.settings.cluster)
        self._units = self._add([*self._variables.keys, *plan.unit_keys], True) if apart else self._grouping

    def _add_units_if_repeated(self, scan: Scan) -> bool:
        if self._variables.follows_events(scan):
            self._add_units()
        return self._units is not None

    def statements(self) -> Iterator[tuple[str, str]]:
        if self._scope.plan.cohort.repeats_ids:
            yield (
                "people",
                people_sql(self._scope.plan, self._scope.by_keys, self._variables.included, self._variables.cause),
            )

    def answer(self, subset: Subset) -> Counts:
        counts = Counts(Selection(subset, self._variables, self._grouping), units=self._units)
        if subset.basis is None:
            if counts.is_empty:
                raise Nobody
            subset.basis = counts.basis()
            subset.notices += [*analysis_mistakes(counts), *weight_notices(counts)]
            subset.notices += whole_cohort_notices(subset.scope)
        if self.first_events and self.timed:
            scope = self._scope
            groups = () if isinstance(scope.settings, ModelSettings) else self.columns.values()
            subset.notices += moving_groups(scope.plan.cohort, [*scope.by, scope.where, *groups])
        subset.check_grid(self.landmarks)
        return counts


class Records(RiskSets):
    """The same, with each exit's `entry` on its row, as a robust variance needs. This can be a row for each person.

    Rows merge only if they agree in everything, and their counts say how many they were. So a cluster, given as one
    of `columns`, keeps its own rows.
    """

    with_entry = True


@dataclass
class ModelRecords(RiskSets):
    """For a model that is fitted by `ModelData.tables` and `fit_model(likelihood, records)`, which weight it."""

    takes_weights: bool = field(default=True, kw_only=True)

    def _add_units(self) -> None:
        """Covariates leave few rows to merge, and one weight takes less room than exact sums of them."""
        if self._merges_rows():
            self._units = self._grouping
            return
        self._scope.plan.withdraw(self._grouping)
        self._units = self._grouping = self._add([*self._variables.keys, *self._scope.plan.unit_keys], True)

    def _merges_rows(self) -> bool:
        """As in a model of the treatment alone, whose counts are then those of its curves."""
        plan, terms = self._scope.plan, list(self.columns.values())
        is_one_group = len(terms) == 1 and (bool(terms[0].bands) or not terms[0].type.is_float)
        is_tied = plan.cohort.whole_times or bool(plan.cohort.settings.resolution)
        return (
            is_one_group
            and is_tied
            and plan.unit_keys == [WEIGHT]
            and not (plan.cohort.has_entry or plan.cohort.weighted)
        )


@dataclass
class FirstRows(RiskSets):
    """People and no times. It narrows its whole analysis to each person's first row, so it must come first."""

    timed: bool = False
    first_events: bool = field(default=False, kw_only=True)
    takes_weights: bool = field(default=True, kw_only=True)

    def bind(self, scope: Scope) -> None:
        scope.keep_first_rows()
        super().bind(scope)


@dataclass
class Margins(Request):
    """People and events by each of `columns` alone, as `value`. Crossed, they would be nearly a row for each person."""

    columns: Mapping[str, Term]
    beside: RiskSets = field(default_factory=lambda: RiskSets(timed=False))  # what each of them is crossed with

    def bind(self, scope: Scope) -> None:
        shared, missing = self.beside.columns, self.beside.may_be_missing | {"value"}
        self._margins = {
            name: replace(self.beside, columns={**shared, "value": term}, may_be_missing=missing)
            for name, term in self.columns.items()
        }
        for margin in self._margins.values():
            margin.bind(scope)

    def answer(self, subset: Subset) -> dict[str, Counts]:
        return {name: margin.answer(subset) for name, margin in self._margins.items()}
