"""The scan that all analyses of a cohort share, with the checks of its rows."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from riskset.counts.attrition import refuse_unusable
from riskset.counts.by_file import Reuse
from riskset.counts.memory import RowBudget, TooManyCounts
from riskset.counts.people import People, overlaps_sql, refuse_overlaps
from riskset.counts.plan import EXIT, Plan
from riskset.counts.scan import Scan, naming_failures
from riskset.counts.shortcuts import has_long_curves, scan_sql
from riskset.counts.sorted_exits import MOST_CELLS, SortedExits, cells_of, exits_sql
from riskset.counts.survey import has_only_propensity_weights, survey, survey_sql, survey_weights, weight_range_sql
from riskset.errors import InputError
from riskset.system.steps import step

if TYPE_CHECKING:
    from riskset.counts.propensity.model import PropensityModel


class SharedScan:
    """Requests add to `plan`. After `fetch` they read `scan` and `people`."""

    scan: Scan
    exits: SortedExits | None = None  # where the plan sorts them

    def __init__(self, plan: Plan, budget: RowBudget) -> None:
        self.plan, self.budget = plan, budget
        # Each may add to the plan what the first counts show to be needed, and says whether it did.
        self.second_thoughts: list[Callable[[Scan], bool]] = []
        self.propensity: PropensityModel | None = None
        if plan.cohort.propensity:
            from riskset.counts.propensity import model

            self.propensity = model.PropensityModel(plan)

    def statements(self) -> Iterator[tuple[str, str]]:
        if (linkage := self.plan.cohort.linkage) and linkage.cohort == self.plan.cohort.name:
            yield from linkage.statements()
        if sql := survey_sql(self.plan.cohort):
            yield "the size of its times, which sets the tolerance that is 0 below", sql
        if self.propensity:
            yield "covariate patterns, whose model gives the propensity weights that are 1 below", self.propensity.sql()
        if self.plan.cohort.is_sampled and not has_only_propensity_weights(self.plan.cohort):
            yield (
                "the range of its weights, which sets the factors that are 1 below",
                weight_range_sql(self.plan.cohort),
            )
        self._sort_exits(has_long_curves(self.plan))
        yield "counts", scan_sql(self.plan)
        if self.plan.sorts_exits:
            yield "times", exits_sql(self.plan)
        if self.plan.counts_steps_apart:
            yield "attrition", self.plan.steps_sql()
        if self.plan.split_sets:
            yield "counts by varying columns", self.plan.sql(split=True)
        if self.plan.cohort.source_repeats_ids:
            yield "overlapping rows", overlaps_sql(self.plan.cohort)

    def fetch(self) -> None:
        if linkage := self.plan.cohort.linkage:
            with step(f"linking cohort {self.plan.cohort.name}"), naming_failures(self.plan.cohort, "linking"):
                linkage.fetch()
        with step(f"counting cohort {self.plan.cohort.name}"):
            survey(self.plan.cohort)
            try:
                if self.propensity:
                    self.propensity.fit(self.budget)
            except InputError:
                self._count()  # a fault in the rows is the better explanation
                raise
            self._count()
            if sum(adds_to_plan(self.scan) for adds_to_plan in self.second_thoughts):
                del self.scan
                self.plan.settle()
                self.scan = Scan(self.plan, self.budget)
            self.people = People(self.scan)
            if self.plan.sorts_exits:
                self.exits = SortedExits(self.scan)

    @property
    def reuse(self) -> Reuse:
        """Sorted exits are read from all the rows in every run."""
        return Reuse(False) if self.plan.sorts_exits else self.scan.reuse

    def _count(self) -> None:
        if self.plan.cohort.is_sampled:
            survey_weights(self.plan.cohort)
        self.scan = self._scan()
        refuse_unusable(self.scan)
        if self.plan.cohort.source_repeats_ids:
            refuse_overlaps(self.plan.cohort)

    def _scan(self) -> Scan:
        """Exits are sorted where a sample shows that this pays, or else where counts by time prove too many."""
        with naming_failures(self.plan.cohort, "counting the cohort"):
            is_long = has_long_curves(self.plan)
        if is_long and (scan := self._scan_for_sorting()):
            return scan
        self._sort_exits(False)
        try:
            return Scan(self.plan, self.budget)
        except TooManyCounts as error:
            if is_long or not self.plan.can_sort_exits:
                raise
            too_many = error.with_traceback(None)  # which holds the rows
        self._sort_exits(True)
        if all(EXIT not in keys for keys in self.plan.sets) and (scan := self._scan_for_sorting()):
            return scan
        raise too_many

    def _scan_for_sorting(self) -> Scan | None:
        self._sort_exits(True)
        scan = Scan(self.plan, self.budget)
        cells = cells_of(scan)
        return scan if len(cells) <= MOST_CELLS and self.budget.holds_exits(int(cells["people"].sum())) else None

    def _sort_exits(self, sorts: bool) -> None:
        if sorts != self.plan.sorts_exits:
            self.plan.sorts_exits = sorts
            self.plan.settle()
