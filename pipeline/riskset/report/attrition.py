"""Who left each cohort at which step, as a flow diagram and as a table."""

from collections.abc import Collection, Iterator
from functools import partial

import polars as pl

from riskset.language import tr
from riskset.report import columns, metrics, numbers, tables, words
from riskset.report.columns import PrintedColumn
from riskset.report.conditions import Conditions
from riskset.report.exhibits import Exhibit, Figure, Panel, PrintedTable
from riskset.report.labels import Labels
from riskset.report.reasons import reason
from riskset.report.records import with_params
from riskset.report.subject import Row, table_link
from riskset.report.svg import flow
from riskset.results import Release
from riskset.statements.names import fold

LONGEST_STEP = 600
MOST_DRAWN = 40  # steps; the table has all


def attrition_exhibits(release: Release, labels: Labels, formats: Collection[str]) -> Iterator[Exhibit | None]:
    alike: dict[object, list[str]] = {}  # cohorts that differ only in their weights or columns have one flow
    for name, cohort in release.cohorts.items():
        rows = release.attrition.frame.filter(cohort=name).drop("cohort").rows()
        alike.setdefault((cohort.source, cohort.settings.get("attrition_by"), *rows), []).append(name)
    for names in alike.values():
        steps = _Steps(release, names, labels)
        if steps.rows.height > 1:
            yield from (steps.figure(), steps.table(formats), steps.by_value(formats))


class _Steps:
    def __init__(self, release: Release, names: list[str], labels: Labels) -> None:
        name = names[0]
        self._result, self._params, self._labels = release.cohorts[name], release.params, labels
        self._cohort = words.listed([*map(labels.cohort, names)]) if len(names) < len(release.cohorts) else None
        self._where = self._result.settings.get("where") or ()
        self._conditions = len(self._where)  # these steps come first
        self.rows = release.attrition.frame.filter(pl.col("cohort") == name).with_row_index("_row")
        self._divided = release.attrition_by.frame.filter(cohort=name) if release.attrition_by else pl.DataFrame()

    def table(self, formats: Collection[str]) -> PrintedTable | None:
        def removed(row: Row) -> str | None:
            if not row["_row"] and not row["removed"]:
                return ""
            return None if row["removed"] is None else numbers.count(row["removed"])

        return tables.printed(
            self._caption(tr("From the source to the cohort")),
            self.rows,
            [PrintedColumn(tr("Step"), self._step, "text")],
            [PrintedColumn(tr("Removed"), removed), columns.number(tr("Remaining"), "remaining")],
            link=table_link("cohorts/attrition", formats),
        )

    def by_value(self, formats: Collection[str]) -> PrintedTable | None:
        """A row for each value. Steps have long names, so their columns are numbered."""
        if self._divided.is_empty():
            return None
        column, steps = self._divided["column"][0], self.rows.to_dicts()
        wide = self._divided.group_by("value", maintain_order=True).agg(
            *(pl.col("removed").get(number).alias(f"step_{number}") for number in range(1, len(steps))),
            opening=pl.col("remaining").first(),
            kept=pl.col("remaining").last(),
            note=pl.col("note").first(),
        )
        return tables.printed(
            self._caption(tr("Numbers left out at each step, by {column}", column=self._labels.mention(column))),
            wide,
            [PrintedColumn(self._labels.column(column), lambda row: self._labels.value(column, row["value"]), "text")],
            [
                columns.number(self._step(steps[0]), "opening"),
                *(columns.number(tr("Step {number}", number=n), f"step_{n}") for n in range(1, len(steps))),
                columns.number(tr("In the cohort"), "kept"),
            ],
            link=table_link("cohorts/attrition_by", formats),
            remarks=[tr("Step {number}. {step}.", number=row["_row"], step=self._step(row)) for row in steps[1:]],
        )

    def figure(self) -> Figure | None:
        """A step of our own at which nobody left is only in the table."""
        rows = self.rows.filter((pl.col("_row") <= self._conditions) | (pl.col("removed") > 0)).to_dicts()
        if not 1 < len(rows) <= MOST_DRAWN:
            return None
        caption = self._caption(tr("Flow from the source to the cohort"))
        stages = [self._stage(row, row is rows[-1]) for row in rows]
        panels = [Panel(partial(flow.draw, piece, caption)) for piece in flow.pieces(stages)]
        return Figure(caption, panels, name=f"flow_{self._result.name}")

    def _caption(self, what: str) -> str:
        return f"{what}: {self._cohort}" if self._cohort else what

    def _stage(self, row: Row, is_last: bool) -> flow.Stage:
        """A condition names those who stay, and any other step those who leave."""
        remaining, removed = numbers.count(row["remaining"]), numbers.count(row["removed"])
        if not row["_row"]:
            return flow.Stage(self._step(row), remaining)
        if row["_row"] <= self._conditions:
            label = tr("{step}: in the cohort", step=self._step(row)) if is_last else self._step(row)
            return flow.Stage(label, remaining, tr("{count} left out", count=removed), is_last)
        leaving = tr("{count} left out: {reason}", count=removed, reason=self._given(row) or self._text(row))
        return flow.Stage(tr("In the cohort") if is_last else tr("Remaining"), remaining, leaving, is_last)

    def _step(self, row: Row) -> str:
        if given := self._given(row):
            return given
        if not row["_row"]:
            return words.capital(self._text(row))
        if row["_row"] <= self._conditions:
            clause = Conditions(self._labels, self._params).clause
            return tr("Kept if {condition}", condition=clause(self._where[row["_row"] - 1], row["_row"]))
        return tr("Left out: {reason}", reason=self._text(row))

    def _given(self, row: Row) -> str | None:
        """The step's label, or that of the column which is the whole of a condition."""
        is_condition = 0 < row["_row"] <= self._conditions
        of_column = self._labels.columns.get(fold(row["step"])) if is_condition else None
        return self._labels.values.get("step", {}).get(row["step"]) or of_column

    def _text(self, row: Row) -> str:
        return metrics.shortened(with_params(reason(row["step"], self._result), self._params), LONGEST_STEP)
