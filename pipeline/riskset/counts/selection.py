"""Pick one request's rows out of a scan, for one report, and put them in the analysis's groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from riskset.cohort.model import Term
from riskset.counts.frames import levels_in
from riskset.counts.measures import COUNTS, EXITS, LEAVING, WEIGHT, WEIGHT_SUMS, Measure
from riskset.counts.plan import CLUSTER, ENTRY, EXIT, LEFT, PERSON, Grouping
from riskset.counts.scan import Scan
from riskset.counts.scope import Scope, Subset
from riskset.counts.sorted_exits import LongRiskSets
from riskset.language import phrase
from riskset.results import Notice
from riskset.results.notice import Columns
from riskset.statements.render import spelling
from riskset.statements.types import ColumnType

if TYPE_CHECKING:
    from riskset.counts.requests import Request

FIRST_EVENTS = Notice(
    "first_events",
    phrase(
        "Some people are followed after an event. This analysis stops at each person's first event; `rates` and `cox` "
        "count them all."
    ),
)
UNIT_NAMES = {CLUSTER: "cluster", PERSON: "person", WEIGHT: "sampling_weight"}


class Variables:
    """A request's own columns: their terms and their keys in the scan, by the names that the kind gave them."""

    def __init__(
        self, scope: Scope, terms: Mapping[str, Term], may_be_missing: frozenset[str], request: "Request"
    ) -> None:
        self._scope, self.terms, shared = scope, terms, scope.keys
        self.key_of = {name: scope.plan.keys.of(term) for name, term in terms.items()}
        self.cause = scope.cause if request.censors_other_causes else None
        counted = [scope.where, self.cause.term if self.cause else None]
        self._among = " and ".join(term.sql for term in counted if term) or "true"
        first = Term("first", "true", ColumnType.BOOLEAN, scope.place, until_event=self._among)
        # True for a row that no event of the same person precedes.
        self.first_key = scope.plan.keys.of(first) if scope.plan.cohort.has_periods else None
        self.first_events = request.first_events and bool(self.first_key)
        self.keys = list(dict.fromkeys([*shared, *self.key_of.values(), *filter(None, [self.first_key])]))
        self.keys += [key for key in scope.cause.keys if key not in self.keys] if scope.cause else []
        self.required = [name for name in terms if name not in may_be_missing]

    @property
    def included(self) -> Term | None:
        """The condition that a row meets if it passes the analysis's `where` and has every required value."""
        scope, spell = self._scope, spelling(self._scope.plan.cohort.dialect)
        conditions = [scope.where.sql] if scope.where else []
        for term in (self.terms[name] for name in self.required):
            conditions.append(f"{term.sql} is not null")
            if term.type.is_float:
                conditions.append(spell.is_finite(term.sql))
            elif term.type == ColumnType.TEXT and not term.bands:
                conditions.append(f"{spell.text(term.sql)} <> ''")
        if not (conditions or self.first_events):
            return None
        sql, until_event = " and ".join(conditions) or "true", self._among if self.first_events else None
        return Term("included", f"({sql})", ColumnType.BOOLEAN, scope.place, until_event=until_event)

    def named(self) -> list[pl.Expr]:
        return [pl.col(key).alias(name) for name, key in self.key_of.items()]

    def follows_events(self, scan: Scan) -> bool:
        """Whether somebody who passes the analysis's `where` is followed after an event."""
        return bool(self.first_key) and not self._scope.passing(scan.rows(self.keys))[str(self.first_key)].all()

    def lacking(self, rows: pl.DataFrame) -> list[str]:
        return [name for name in self.required if rows[self.key_of[name]].has_nulls()]

    def at_risk(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(self.first_key) if self.first_key and self.first_events else rows

    def complete(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = self.at_risk(rows)
        lacking = {self.key_of[name] for name in self.lacking(rows)}
        return rows.drop_nulls(sorted(lacking)) if lacking else rows


class Selection:
    """`rows`: group, the request's columns, time (and `left`, `entry`), and exact events, censored and entered.

    Those are in one `measure`. Where the grouping keeps independent units apart, rows also have their `UNIT_NAMES`.
    """

    def __init__(self, subset: Subset, variables: Variables, grouping: Grouping, measure: Measure = "people") -> None:
        self.subset, self.variables, self.grouping, self.measure = subset, variables, grouping, measure
        self._scan, plan = subset.scan, subset.scan.plan
        if subset.scope.cause:
            subset.scope.cause.refuse_if_unknown(self._scan)
        exits = self._roll_up(plan.exit_sets[grouping])
        exits = variables.cause.censor_others(exits) if variables.cause else exits
        self._scan.budget.check(len(exits) * len(subset.groups.poolings))
        if measure == "people":
            if variables.first_events and not exits[str(variables.first_key)].all():
                subset.notices.append(FIRST_EVENTS)
            self._note_missing(variables.at_risk(exits))
        names = {EXIT: "time", **dict.fromkeys(plan.bins, "time"), LEFT: "left", ENTRY: "entry"}
        times = {name: key for key, name in names.items() if key in plan.exit_sets[grouping]}
        self._count_type = exits["events"].dtype
        parts = [self._shape(exits, times, **{name: pl.col(name) for name in EXITS})]
        if grouping in plan.entry_sets:
            entries = self._roll_up(plan.entry_sets[grouping]).drop_nulls(ENTRY)
            parts.append(self._shape(entries, {"time": ENTRY}, entered=LEAVING))
            if plan.cohort.repeats_ids and not variables.terms and not grouping.with_entry and measure == "people":
                joined, less = self._count_people(()).drop_nulls(EXIT), 0 - pl.col("joined")
                parts.append(self._project(joined, {"time": EXIT}, censored=less, entered=less))
        self.rows = pl.concat(parts, how="diagonal") if len(parts) > 1 else parts[0]
        if len(parts) > 2:
            self.rows = _collapse(self.rows)

    def in_measure(self, measure: Measure) -> "Selection":
        return Selection(self.subset, self.variables, self.grouping, measure)

    def long(self) -> LongRiskSets | None:
        exits, variables = self.subset.scope.shared.exits, self.variables
        if exits is None or not self.grouping.in_pieces:
            return None
        cells = self.subset.groups.assign(variables.complete(self.subset.own(exits.cells))).sort("group", "cell")
        counted = pl.col(variables.cause.key).fill_null(False) if variables.cause else pl.lit(True)
        groups = defaultdict(list)
        for group, cell, own in cells.select("group", "cell", own=counted).iter_rows():
            groups[group].append((exits.arrays[cell], own))
        return LongRiskSets(groups)

    def people(self, within: Sequence[str]) -> pl.DataFrame:
        """For a cohort with `id`: group, `within`, and the exact number `n`."""
        names = [pl.col(self.variables.key_of[name]).alias(name) for name in within]
        return self._count_people(within).group_by("group", *names).agg(n=pl.col("people").sum())

    def levels(self, name: str) -> pl.Series:
        """The values of one of the request's columns, in order, whichever report this is."""
        rows = self.subset.scope.passing(self._scan.rows(self._scan.plan.exit_sets[self.grouping]))
        return levels_in(self.variables.complete(rows)[self.variables.key_of[name]])

    def _roll_up(self, keys: frozenset[str]) -> pl.DataFrame:
        rows = self.subset.own(self._scan.rows(keys))
        settled = {self._scan.plan.each} - {*self.subset.scope.by_keys, *self.variables.key_of.values()}
        keys = keys - settled
        is_rolled_up = set(rows.columns) - {*EXITS, *WEIGHT_SUMS} - (settled if self.subset.each else set()) == keys
        rows = rows.with_columns(self._scan.measures.exits(rows, self.measure))
        if is_rolled_up:
            return rows
        return rows.group_by(sorted(keys) or pl.lit(0)).agg(pl.col(EXITS).sum())

    def _note_missing(self, exits: pl.DataFrame) -> None:
        variables = self.variables
        self.left_out = pl.DataFrame(schema={"group": pl.UInt32, "left_out": pl.Float64})
        if lacking := variables.lacking(exits):
            incomplete = exits.filter(pl.any_horizontal(pl.col(variables.key_of[name]).is_null() for name in lacking))
            people = incomplete.select(self._scan.as_float(LEAVING.sum())).item()
            by_group = self.subset.groups.assign(incomplete).group_by("group")
            self.left_out = by_group.agg(left_out=self._scan.as_float(LEAVING.sum()))
            names = Columns(tuple(dict.fromkeys(variables.terms[name].name for name in lacking)))
            message = phrase("Rows with no value of {columns} are left out of this analysis.", columns=names)
            notice = Notice("missing_values", message, people)
            if self._scan.cohort.repeats_ids:
                notice = replace(notice, people=None, detail=phrase("{count:,.12g} of the periods", count=people))
            self.subset.notices.append(notice)

    def _shape(self, rows: pl.DataFrame, times: dict[str, str], **counts: pl.Expr) -> pl.DataFrame:
        return self._project(self.subset.groups.assign(self.variables.complete(rows)), times, **counts)

    def _project(self, rows: pl.DataFrame, times: dict[str, str], **counts: pl.Expr) -> pl.DataFrame:
        return rows.select(
            "group",
            *self.variables.named(),
            *(pl.col(key).alias(name) for name, key in times.items()),
            *(pl.col(key).alias(name) for key, name in UNIT_NAMES.items() if key in self.grouping.keys),
            *(counts.get(name, pl.lit(0)).cast(self._count_type).alias(name) for name in COUNTS),
        )

    def _count_people(self, within: Sequence[str]) -> pl.DataFrame:
        subset, scope = self.subset, self.subset.scope
        each = [key for key in [scope.plan.each] if key and subset.each]
        columns = list(dict.fromkeys(self.variables.key_of[name] for name in within))
        parts = []
        for pooled in subset.groups.poolings:
            by = list(dict.fromkeys(key for position, key in enumerate(scope.by_keys) if position not in pooled))
            counted = scope.shared.people.by([*each, *by, *columns], self.variables.included, self.variables.cause)
            counted = subset.groups.assign_pooled(self._scan.part(counted, subset.each), pooled, by)
            parts.append(counted.select("group", *columns, EXIT, "people", "joined"))
        return pl.concat(parts)


def _collapse(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up the rows that share their keys, and drop those that count nobody."""
    keys = [name for name in rows.columns if name not in COUNTS]
    return rows.group_by(keys).agg(pl.col(COUNTS).sum()).filter(pl.any_horizontal(pl.col(COUNTS) != 0))
