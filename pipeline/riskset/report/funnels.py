"""What the report says of any funnel: its plot, the units outside its limits, and a main point."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from riskset.frozen import frozen
from riskset.language import phrase, said, tr, tr_count
from riskset.report import columns, headlines, notes, numbers, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Figure, PrintedTable
from riskset.report.figures.funnels import funnel_figure
from riskset.report.listings import listing
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject
from riskset.results import Table

BY_CHANCE = phrase("About 1 group in 20 would lie outside the 95% limits by chance, and 1 in 500 outside the 99.8%.")


@frozen
class FunnelView:
    subject: Subject
    table: Table  # its `by` columns name the units
    limits: Table
    measure: Measure
    chance: str = BY_CHANCE  # what being outside the limits means

    def headline(self) -> str | None:
        judged, outside = self.table.frame["outside"].count(), self.table.frame.filter("outside")
        if outside.is_empty() and judged and self._own_unit:
            name = self.subject.named(self.table, self.table.frame.row(0, named=True), [self._own_unit])
            return tr("In the funnel plot of the whole cohort, {group} lay within the 99.8% limits.", group=name)
        if outside.is_empty():
            return tr("In the funnel plot, no group lay outside the 99.8% limits.") if judged else None
        if outside.height > headlines.NAMED_GROUPS:
            return tr(
                "In the funnel plot, {n:,} of {total:,} groups lay outside the 99.8% limits.",
                n=outside.height,
                total=judged,
            )
        names = []
        for row in outside.to_dicts():
            name = notes.marked(self.subject.named(self.table, row), row["note"])
            names.append(tr("{group} (high)", group=name) if self._is_high(row) else tr("{group} (low)", group=name))
        return tr_count(
            "In the funnel plot, {groups} lay outside the 99.8% limits.",
            "In the funnel plot, {groups} lay outside the 99.8% limits.",
            len(names),
            groups=words.listed(names),
        )

    def figure(self, caption: str) -> Figure | None:
        whole, unit, own = self.subject.whole, self._own_unit, self.table
        if not (whole and unit) or own.frame.is_empty():
            return funnel_figure(self.subject, own, caption, self.measure, self.limits)
        same = (pl.col(key).eq_missing(own.frame[key][0]) for key in own.keys if key not in own.by and key in own.frame)
        units = replace(own, frame=whole.tables[own.name].frame.filter(True, *same))
        is_own = pl.col(unit).eq_missing(own.frame[unit][0])
        return funnel_figure(self.subject, units, caption, self.measure, self.limits, is_own)

    def outside(self, before: Sequence[PrintedColumn | str]) -> PrintedTable | None:
        measure = self.measure
        inner, outer = (numbers.with_percent_sign(numbers.plain(level)) for level in (95, 99.8))

        def position(row: Row) -> str:
            form = phrase("Above the {level} limits") if self._is_high(row) else phrase("Below the {level} limits")
            return tr(form, level=outer if row["outside"] else inner)

        def limits(level: str, ending: str) -> PrintedColumn:
            text = partial(columns.interval, lower=f"lower_{ending}", upper=f"upper_{ending}", form=measure.form)
            return PrintedColumn(tr("{level} limits", level=level), text, "limits")

        value = columns.estimate(tr(self.table.roles[measure.name].heading), measure.name, measure.form)
        shown = [
            *before,
            value,
            limits(inner, "95"),
            limits(outer, "998"),
            PrintedColumn(tr("Position"), position, "text"),
        ]
        caption, beyond = tr("Groups outside the funnel’s 95% limits"), self.table.where(outside_95=True)
        return listing(self.subject, beyond, caption, shown, form="{what}", remarks=[said(self.chance)])

    @property
    def _own_unit(self) -> str | None:
        """Under a benchmark, the column of `for_each`. `table` then has only this report's rows of the whole funnel."""
        release = self.subject.release
        return self.table.key_from(release.each[0]) if release.benchmark and release.each else None

    def _is_high(self, row: Row) -> bool:
        return bool(row[self.measure.name] > row["target"])
