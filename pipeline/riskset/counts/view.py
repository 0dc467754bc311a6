"""The counts of one analysis, for one report, in the shapes that estimators take."""

import math
from functools import cached_property, partial

import polars as pl

from riskset.config.layout import FigureSettings
from riskset.counts.frames import add_up, in_time_order, levels_in
from riskset.counts.measures import COUNTS, EXITS, LEAVING, Measure, Measures
from riskset.counts.plan import Grouping
from riskset.counts.selection import UNIT_NAMES, Selection
from riskset.counts.sorted_exits import LongRiskSets
from riskset.counts.tally import tally
from riskset.counts.weighted import WeightedRows
from riskset.errors import listing
from riskset.estimators.times import interval_start
from riskset.language import Phrase
from riskset.release.rounding import round_count, round_counts
from riskset.release.rules import GroupFacts
from riskset.release.values import Floats, blurred
from riskset.results.notice import Groups, Notice


class Counts:
    """Exits and late entries are counted apart: `entered` people come under observation just after `time`.

    So those at risk at a time are the exits from then on, less the entries from then on.
    """

    def __init__(
        self, selection: Selection, rounded_rows: pl.DataFrame | None = None, units: Grouping | None = None
    ) -> None:
        self._selection, subset = selection, selection.subset
        self._is_rounded = rounded_rows is not None
        self.weighted, self.is_robust = WeightedRows(selection, units) if units else None, units is not None
        self.has_units = bool(self.weighted and self.weighted.has_units)  # clusters or people, which may span groups
        self._rows = selection.rows if rounded_rows is None else rounded_rows
        self._groups, self.grid = subset.groups, subset.grid
        self.cohort, self.place, self.columns = subset.scan.cohort, subset.scope.place, selection.variables.terms
        self.noise, self.is_part = self.cohort.noise, bool(subset.each)  # a part is one report of `for_each`
        measures = Measures() if self._is_rounded else subset.scan.measures
        self.fractional, self._as_float = measures.fractional, partial(measures.as_float, measure=selection.measure)
        self.is_empty = self._rows.is_empty()
        intervals = selection.grouping.intervals
        if intervals and not self._is_rounded:
            self._rows = self._rows.with_columns(interval_start(pl.col("time"), intervals, self.noise).alias("time"))

    @cached_property
    def groups(self) -> pl.DataFrame:
        """group, n, events: a row for each group, in order."""
        events, censored = pl.col("events").sum(), pl.col("censored").sum()
        totals = add_up(self._rows, ["group"], n=self._as_float(events + censored), events=self._as_float(events))
        if self.cohort.repeats_ids and self._selection.measure == "people":
            totals = self.people().join(totals.drop("n"), "group")
        every = pl.select(group=pl.int_range(self._groups.count, dtype=pl.UInt32))
        return every.join(totals, "group", "left").fill_null(0).sort("group")

    @cached_property
    def late_entry(self) -> bool:
        return bool((self._rows["entered"] > 0).any())

    @cached_property
    def long(self) -> LongRiskSets | None:
        """The risk sets of a request `in_pieces`, where times hardly ever tie. The other counts then have no times."""
        return self._selection.long()

    @property
    def figure(self) -> FigureSettings | None:
        return self._selection.subset.scope.settings.figure

    @property
    def slack(self) -> float:
        """How far past the last follow-up an estimate still holds: five calendar years are often 4.9993."""
        return 1 / self.cohort.clock if self.cohort.form == "dates" and not self._is_rounded else 0.0

    def left_out(self) -> pl.DataFrame:
        """group, left_out, kept: the rows that lack a required value, and the others. No rows if none lacks one."""
        lacking = self._selection.left_out
        rows = self._rows if len(lacking) else self._rows.clear()
        kept = add_up(rows, ["group"], kept=self._as_float(LEAVING.sum()))
        return lacking.join(kept, "group", "full", coalesce=True).fill_null(0)

    def notice(self, code: str, message: Phrase, groups: pl.Series) -> tuple[Notice, ...]:
        """One notice about all of `groups`, or none if there are none."""
        if groups.is_empty():
            return ()
        distinct = groups.unique().sort()
        names = [self._groups.describe(group) for group in distinct.head(5)] + [""] * (len(distinct) - 5)
        if not names[0]:
            return (Notice(code, message),)
        first = tuple(tuple(self.labels.row(group, named=True).items()) for group in distinct.head(5))
        concerned = Groups(listing(f"[{name}]" for name in names), first, len(distinct) - len(first))
        return (Notice(code, message, groups=concerned),)

    def levels(self, column: str) -> pl.Series:
        """The values of one of the request's columns in order, the same for every report of `for_each`."""
        return self._selection.levels(column)

    def by_levels(self, position: int) -> pl.Series:
        """The same for one of the `by` columns."""
        scope, scan = self._selection.subset.scope, self._selection.subset.scan
        return levels_in(scope.passing(scan.rows(scope.keys))[scope.by_keys[position]])

    @property
    def labels(self) -> pl.DataFrame:
        """Each group's `by` values."""
        return self._groups.labels

    def pooled(self) -> pl.Series:
        """For each group, whether `totals` made it from others."""
        return self._groups.pooled

    def people(self, *within: str) -> pl.DataFrame:
        """group, *within, n."""
        if self.cohort.repeats_ids and not self._is_rounded and self._selection.measure == "people":
            people = self._selection.people(within)
        else:
            people = add_up(self._rows, ["group", *within], n=LEAVING.sum())
        return people.with_columns(self._as_float(pl.col("n"))).sort("group", *within)

    def leaving(self, *within: str) -> pl.DataFrame:
        """group, *within, the rows' number `n` and their total sampling `weight`: sorted, with missing values first."""
        keys = ["group", *within]
        rows = self._rows.select(*keys, n=LEAVING).sort(keys)
        if not rows.select(pl.struct(keys).rle_id().last() + 1 == pl.len()).item():
            rows = rows.group_by(keys, maintain_order=True).agg(pl.col("n").sum())
        rows = rows.with_columns(self._as_float(pl.col("n")))
        is_weighted = self.cohort.is_sampled and self._selection.measure == "people"
        return rows.with_columns(weight=self.measured("weighted").leaving(*within)["n"] if is_weighted else "n")

    def as_published(self, people: pl.Expr) -> pl.Expr:
        """A number of people as a table shows it: under disclosure control, rounded."""
        return round_count(people, self.grid.round_to).cast(pl.Float64) if self.grid else people

    def totals(self, column: str) -> pl.DataFrame:
        """group, `column`, n, events: in order."""
        events = add_up(self._rows, ["group", column], events=self._as_float(pl.col("events").sum()))
        return self.people(column).join(events, ["group", column], nulls_equal=True, maintain_order="left")

    def records(self) -> pl.DataFrame:
        """group, the request's columns, time, events, censored, entered. Rows are in no order, and may repeat a key."""
        return self._rows.with_columns(self._as_float(pl.col(COUNTS)))

    def compact_records(self) -> pl.DataFrame:
        """The same, with unweighted counts left in whatever integer type they came."""
        return self.records() if self.cohort.weighted else self._rows

    def measured(self, measure: Measure) -> "Counts":
        """The same counts as sums of sampling weights, or of their squares. They are never rounded.

        A person's periods are not joined here, since their weights may differ.
        """
        return Counts(self._selection.in_measure(measure))

    def weighted_records(self, *, counting_people: bool = False) -> pl.DataFrame:
        """The records that robust errors are made from, as estimators/robust.py describes them."""
        assert self.weighted, "only where errors are robust"
        return self.weighted.records(counting_people=counting_people)

    def risk_sets(self, *within: str) -> pl.DataFrame:
        """group, *within, time, at_risk, events, censored, entered: sorted, with a row for each exit or entry time."""
        keys = ["group", *within]
        rows = in_time_order(self._rows.select(*keys, "time", *COUNTS), keys)
        at_risk = (LEAVING - pl.col("entered")).cum_sum(reverse=True).over(keys)
        entered = self._as_float(pl.col("entered")) if self.late_entry else pl.lit(0.0)  # a constant takes no memory
        exits = self._as_float(pl.col(EXITS))
        return rows.select(*keys, "time", self._as_float(at_risk).alias("at_risk"), exits, entered=entered)

    def basis(self) -> GroupFacts:
        if self.grid is None:
            return GroupFacts(self._groups.labels, self.groups)
        return GroupFacts(self._groups.labels, self.groups, lambda: self.rounded().groups, tally(self._selection))

    def rounded(self) -> "Counts":
        """The counts that curves may be drawn from: under disclosure control, rounded on a grid of times."""
        return self if self.grid is None or self._is_rounded else self._rounded_counts

    def blurred(self, values: Floats, people: Floats) -> Floats:
        """The values to take knots, a reference or a range from: under disclosure control, none is one person's own."""
        disclosure = self._selection.subset.scope.config.disclosure
        return blurred(values, people, max(disclosure.fewest_events, disclosure.round_to)) if disclosure else values

    def grid_times(self) -> list[float] | None:
        """Under disclosure control, the only times at which a table made from exact counts may have rows."""
        if self.grid is None:
            return None
        # They end where fewer are left in every group than would round to anybody.
        exits = in_time_order(self._rows.select("group", "time", *COUNTS), ["group"])
        left = self._as_float(LEAVING.cum_sum(reverse=True).over("group"))
        return self.grid.times_up_to(exits.filter(left >= self.grid.round_to / 2)["time"].to_numpy().max(initial=0.0))

    def is_few(self, people: pl.Expr) -> pl.Expr:
        """Whether disclosure control takes a number of people for a small one."""
        disclosure = self._selection.subset.scope.config.disclosure
        return (people > 0) & (people < disclosure.fewest_events) if disclosure else pl.lit(False)

    @cached_property
    def _rounded_counts(self) -> "Counts":
        assert self.grid
        binned = self._selection.grouping.intervals is not None
        rows = round_counts(
            self._rows.drop(UNIT_NAMES.values(), strict=False), self.grid, self._as_float, self.noise, keep_times=binned
        )
        rounded = Counts(self._selection, rows)
        if self.late_entry:  # the rounded rows lack those who enter and leave within a step
            rounded.groups = rounded.groups.with_columns(
                self.groups.select(round_count(pl.col("n"), self.grid.round_to).cast(pl.Float64))
            )
        return rounded

    def half_steps(self, curve: pl.DataFrame, loss: pl.Expr, horizon: float = math.inf) -> pl.Expr:
        """By group, the area that a rounded curve gains as each `loss` is put off from mid-step to the step's end."""
        if self.grid is None or not self._is_rounded:
            return pl.lit(0.0)
        time = pl.col("time")
        gained = (loss * self.grid.step_to(time) / 2).filter(time > 0, time <= horizon * (1 + self.noise))
        areas = curve.group_by("group").agg(area=gained.cum_sum().last().fill_null(0))
        return pl.col("group").replace_strict(areas["group"], areas["area"], default=0.0, return_dtype=pl.Float64)
