"""Pick one analysis's rows out of a scan, for one report, and put them in its groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from riskset.cohort.model import Term
from riskset.counts.frames import COUNTS
from riskset.counts.groups import Groups
from riskset.counts.people import People
from riskset.counts.plan import ENTRY, EXIT, LEFT, Request
from riskset.counts.scan import Scan
from riskset.results import Notice
from riskset.statements.quoting import Dialect
from riskset.statements.render import spelling
from riskset.statements.types import ColumnType


def included(request: Request, dialect: Dialect) -> Term | None:
    """The condition that a row meets if it passes the analysis's `where` and has every value that it needs."""
    conditions = [request.where.sql] if request.where else []
    for name, term in request.need.columns.items():
        if name not in request.need.may_be_missing:
            conditions.append(f"{term.sql} is not null")
            if term.type.is_float:
                conditions.append(spelling(dialect).is_finite(term.sql))
            elif term.type == ColumnType.TEXT and not term.bands:
                conditions.append(f"{spelling(dialect).text(term.sql)} <> ''")
    return Term("included", f"({' and '.join(conditions)})", ColumnType.BOOLEAN, request.place) if conditions else None


class Selection:
    """`rows`: group, the need's columns, time (and `left`, `entry`), and exact events, censored and entered."""

    def __init__(self, scan: Scan, people: People, request: Request, each: tuple[Any, ...]) -> None:
        self.scan, self.request, self._people, self._each = scan, request, people, each
        plan, need = scan.plan, request.need
        self._by = [plan.keys.of(term) for term in request.by]
        self._columns = {name: plan.keys.of(term) for name, term in need.columns.items()}
        self.notices: list[Notice] = []

        exit_keys = plan.exit_sets[request.name]
        exits = self._roll_up(exit_keys)
        self.groups = Groups(exits, self._by, request.by, request.totals)
        scan.budget.check(len(exits) * len(self.groups.poolings))
        self._note_missing(exits)
        names = {EXIT: "time", **dict.fromkeys(plan.bins, "time"), LEFT: "left", ENTRY: "entry"}
        times = {name: key for key, name in names.items() if key in exit_keys}
        self.count_type = exits["events"].dtype
        parts = [self._shape(exits, times, events=pl.col("events"), censored=pl.col("censored"))]
        if request.name in plan.entry_sets:
            entries = self._roll_up(plan.entry_sets[request.name]).drop_nulls(ENTRY)
            parts.append(self._shape(entries, {"time": ENTRY}, entered=pl.col("events") + pl.col("censored")))
            if scan.cohort.settings.id and not need.columns and not need.with_entry:
                joined = self._count_people(()).drop_nulls(EXIT)
                parts.append(
                    self._project(joined, {"time": EXIT}, censored=0 - pl.col("joined"), entered=0 - pl.col("joined"))
                )
        self.rows = pl.concat(parts, how="diagonal") if len(parts) > 1 else parts[0]
        if len(parts) > 2:
            self.rows = collapse(self.rows)

    def gather(self, counted: pl.DataFrame) -> pl.DataFrame:
        """Of another scan by the same keys: this report's rows, with `group` and the need's columns."""
        rows = self.groups.assign(self._complete(self._filtered(counted)))
        return rows.with_columns(pl.col(key).alias(name) for name, key in self._columns.items())

    def people(self, within: Sequence[str]) -> pl.DataFrame:
        """For a cohort with `id`: group, `within`, and the exact number `n`."""
        counted = self._count_people(within).with_columns(pl.col(self._columns[name]).alias(name) for name in within)
        return counted.group_by("group", *within).agg(n=pl.col("people").sum())

    def levels(self, name: str) -> pl.Series:
        """The values of one of the need's columns, in order, whichever report this is."""
        keys = self.scan.plan.exit_sets[self.request.name]
        return self._complete(self._where(self.scan.rows(keys)))[self._columns[name]].unique().drop_nulls().sort()

    def _roll_up(self, keys: frozenset[str]) -> pl.DataFrame:
        rows = self._filtered(self.scan.rows(keys))
        settled = {self.scan.plan.each} - {*self._by, *self._columns.values()}
        keys = keys - settled
        if set(rows.columns) - {"events", "censored"} - (settled if self._each else set()) == keys:
            return rows
        return rows.group_by(sorted(keys) or pl.lit(0)).agg(pl.col("events", "censored").sum())

    def _filtered(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self._where(self.scan.part(rows, self._each))

    def _where(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(self.scan.plan.keys.of(self.request.where)) if self.request.where else rows

    def _required(self) -> list[str]:
        return [name for name in self._columns if name not in self.request.need.may_be_missing]

    def _complete(self, rows: pl.DataFrame) -> pl.DataFrame:
        lacking = {key for name in self._required() if rows[key := self._columns[name]].has_nulls()}
        return rows.drop_nulls(sorted(lacking)) if lacking else rows

    def _note_missing(self, exits: pl.DataFrame) -> None:
        lacking = [name for name in self._required() if exits[self._columns[name]].has_nulls()]
        if lacking:
            incomplete = exits.filter(pl.any_horizontal(pl.col(self._columns[name]).is_null() for name in lacking))
            people = incomplete.select(self.scan.as_float((pl.col("events") + pl.col("censored")).sum())).item()
            names = " or ".join(dict.fromkeys(self.request.need.columns[name].name for name in lacking))
            notice = Notice("missing_values", f"Rows with no value of {names} are left out of this analysis.", people)
            if self.scan.cohort.settings.id:
                notice = replace(notice, people=None, detail=f"{people:,.12g} of the periods")
            self.notices.append(notice)

    def _shape(self, rows: pl.DataFrame, times: dict[str, str], **counts: pl.Expr) -> pl.DataFrame:
        return self._project(self.groups.assign(self._complete(rows)), times, **counts)

    def _project(self, rows: pl.DataFrame, times: dict[str, str], **counts: pl.Expr) -> pl.DataFrame:
        return rows.select(
            "group",
            *(pl.col(key).alias(name) for name, key in (self._columns | times).items()),
            *(counts.get(name, pl.lit(0)).cast(self.count_type).alias(name) for name in COUNTS),
        )

    def _count_people(self, within: Sequence[str]) -> pl.DataFrame:
        each = [key for key in [self.scan.plan.each] if key and self._each]
        among = included(self.request, self.scan.cohort.dialect)
        parts = []
        for pooled in self.groups.poolings:
            by = list(dict.fromkeys(key for position, key in enumerate(self._by) if position not in pooled))
            columns = list(dict.fromkeys(self._columns[name] for name in within))
            counted = self.scan.part(self._people.by([*each, *by, *columns], among), self._each)
            parts.append(
                self.groups.assign_pooled(counted, pooled, by).select("group", *columns, EXIT, "people", "joined")
            )
        return pl.concat(parts)


def collapse(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up the rows that share their keys, and drop those that count nobody."""
    keys = [name for name in rows.columns if name not in COUNTS]
    return rows.group_by(keys).agg(pl.col(COUNTS).sum()).filter(pl.any_horizontal(pl.col(COUNTS) != 0))
