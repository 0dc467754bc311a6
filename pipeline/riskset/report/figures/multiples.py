"""Share groups out among panels, so that no panel has too many lines."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import polars as pl

from riskset.frozen import frozen
from riskset.language import tr
from riskset.report import tables
from riskset.report.exhibits import Link
from riskset.report.subject import Subject
from riskset.report.svg.canvas import POOLED_STYLE, STYLES, Style
from riskset.results import POOLED, Table

GroupKey = tuple[Any, ...]

MOST_LINES = 6
MOST_CROSSED = 4  # combinations of several columns that still share one panel
MOST_PANELS = 24


@frozen
class Member:
    key: GroupKey
    label: str
    style: Style


@frozen
class Facet:
    """One panel's title and groups."""

    title: str
    members: list[Member]


@frozen
class Arrangement:
    columns: Sequence[str]  # what a key holds
    facets: Sequence[Facet]
    shown: pl.DataFrame | None  # the keys that are drawn, if some are not
    remark: str = ""
    link: Link | None = None  # to the groups that are not drawn

    def rows_of(self, frame: pl.DataFrame) -> pl.LazyFrame:
        if self.shown is None:
            return frame.lazy()
        shown = self.shown.cast({column: frame.schema[column] for column in self.columns}).lazy()
        return frame.lazy().join(shown, on=self.columns, how="semi", nulls_equal=True, maintain_order="left")


def distinct(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """In display order. Repeats in a run are dropped first, so that a long curve is not hashed row by row."""
    return frame.select(columns).filter(tables.starts_a_run(columns)).unique(maintain_order=True)


def levels(table: Table, column: str) -> list[Any]:
    """The values that a column still has, in their order."""
    present = dict.fromkeys(distinct(table.frame, [column])[column])
    return [value for value in table.levels.get(column, present) if value in present]


def arrange(
    subject: Subject,
    table: Table,
    *,
    columns: Sequence[str] | None = None,
    within: str | None = None,
    inner: Sequence[str] | None = None,
    most_lines: int = MOST_LINES,
) -> Arrangement:
    """`inner` fixes the columns that are compared inside a panel. `within` names one to prefer for that."""
    columns = list(table.by if columns is None else columns)
    if not columns:
        return Arrangement(columns, [Facet("", [Member((), "", STYLES[0])])], None)
    keys = distinct(table.frame, columns)
    few = [column for column in columns if 1 < keys[column].n_unique() <= MOST_LINES]
    if inner is None and keys.height <= (MOST_CROSSED if len(columns) > 1 else most_lines):
        inner = columns
    elif inner is None:
        inner = [within] if within and within in few else few[-1:]
    outer = [column for column in columns if column not in inner]

    shown, remark = None, ""
    if outer and (total := keys.select(outer).n_unique()) > MOST_PANELS:
        first = keys.select(outer).unique(maintain_order=True).head(MOST_PANELS)
        shown = keys = keys.join(first, on=outer, how="semi", nulls_equal=True, maintain_order="left")
        remark = tr("The first {shown} of {total:,} panels are shown.", shown=MOST_PANELS, total=total)
    # A value keeps its colour from panel to panel.
    lines = (
        [(value,) for value in levels(table, inner[0])] if len(inner) == 1 else distinct(keys, inner or columns).rows()
    )
    pooled = (POOLED,) * len(inner)
    styles = dict(zip((line for line in lines if line != pooled), cycle(STYLES))) | {
        pooled: POOLED_STYLE,
        (): STYLES[0],
    }
    facets: dict[GroupKey, Facet] = {}
    for row in keys.to_dicts():
        place, line = tuple(row[column] for column in outer), tuple(row[column] for column in inner)
        facet = facets.setdefault(place, Facet(subject.group(table, row, outer) if outer else "", []))
        facet.members.append(
            Member(tuple(row.values()), subject.group(table, row, inner) if inner else "", styles[line])
        )
    return Arrangement(columns, list(facets.values()), shown, remark, subject.link(table.name) if remark else None)
