"""Estimates with their limits, one to a line: forest plots, dot plots and rankings."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import polars as pl

from riskset.language import phrase, tr
from riskset.report import notes
from riskset.report.exhibits import Figure, Panel
from riskset.report.figures import multiples
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject
from riskset.report.svg import axes
from riskset.report.svg.axes import Axis
from riskset.report.svg.dots import Dot, DotPlot, draw, pieces
from riskset.results import POOLED, Table

MOST_PANELS = 8
MOST_DOTS = 90  # in one figure
MOST_RANKINGS = 6
MOST_RANKED = 60  # in one list
HIGHEST_SHARE = 1.2


def dot(label: str, row: Row, measure: Measure) -> Dot:
    if row[measure.name] is None:
        return Dot(label, tr("Withheld") if notes.withheld(row["note"]) else tr("Not estimable"))
    text, limits = measure.texts(row)
    text = f"{text} ({limits})" if limits else text
    return Dot(label, text, row[measure.name], *measure.ends(row), notes.fails_a_rule(row["note"]))


def dot_figure(
    subject: Subject,
    table: Table,
    caption: str,
    measure: Measure | None = None,
    *,
    lines: Callable[[list[Row]], list[Dot]] | None = None,
    remarks: Sequence[str] = (),
) -> Figure | None:
    """A line for each row, named by its keys. Ratios make a forest plot.

    With `lines`, each group has a panel, and that function makes its lines, with any headings among them.
    """
    drawn = measure or Measure.of(table)
    lists, room = [], MOST_DOTS
    for title, rows in list(_groups(subject, table, table.by if lines else (), MOST_PANELS)):
        shown: list[Row] = [*rows.head(room).to_dicts()]
        room -= len(shown)
        if any(row[drawn.name] is not None for row in shown):
            listed = (
                lines(shown) if lines else [dot(subject.group(table, row, table.keys), row, drawn) for row in shown]
            )
            lists.append((title, listed))
    cut = tr("The first {shown} of {total:,} rows are shown.", shown=MOST_DOTS - room, total=table.frame.height)
    omitted = [cut] if MOST_DOTS - room < table.frame.height else []
    return _figure(subject, table, subject.caption(table, caption), drawn, lists, omitted, remarks)


def ranking(subject: Subject, table: Table, caption: str, measure: Measure, column: str) -> Figure | None:
    """The values of `column` from the highest estimate down: a list for each other group, the pooled first."""
    origin, others, lists = table.origins[column], [by for by in table.by if by != column], []
    total = multiples.distinct(table.frame, others).height if others else 1
    cut = tr("The first {shown} of {total:,} lists are shown.", shown=MOST_RANKINGS, total=total)
    omitted = [cut] if total > MOST_RANKINGS else []
    for title, rows in _groups(subject, table, others, MOST_RANKINGS, pooled_first=True):
        is_total = pl.col(column).cast(pl.String).eq_missing(POOLED)
        ranked = rows.filter(~is_total).sort(measure.name, descending=True, nulls_last=True, maintain_order=True)
        if ranked.height > MOST_RANKED and ranked[measure.name].has_nulls():
            ranked = ranked.drop_nulls(measure.name)
            omitted.append(tr("Groups without an estimate are left out."))
        if ranked.height > MOST_RANKED:
            ranked = pl.concat([ranked.head(MOST_RANKED // 2), ranked.tail(MOST_RANKED // 2)])
            omitted.append(tr("The {n} highest and the {n} lowest are shown.", n=MOST_RANKED // 2))
        if ranked[measure.name].is_not_null().any():
            lists.append(
                (title, [dot(subject.labels.value(origin, row[column]), row, measure) for row in ranked.to_dicts()])
            )
    return _figure(subject, table, caption, measure, lists, omitted)


def _groups(
    subject: Subject, table: Table, by: Sequence[str], most: int, pooled_first: bool = False
) -> Iterator[tuple[str, pl.DataFrame]]:
    keys = multiples.distinct(table.frame, by).to_dicts() if by else [{}]
    if pooled_first:
        keys.sort(key=lambda key: -list(key.values()).count(POOLED))
    for key in keys[:most]:
        rows = table.frame.filter(True, *(pl.col(name).eq_missing(value) for name, value in key.items()))
        yield subject.group(table, key, by) if by else "", rows


def _figure(
    subject: Subject,
    table: Table,
    caption: str,
    measure: Measure,
    lists: Sequence[tuple[str, Sequence[Dot]]],
    omitted: Sequence[str],
    remarks: Sequence[str] = (),
) -> Figure | None:
    """A panel for each titled list, or several for a long one. `omitted` says what is not drawn."""
    if not lists:
        return None
    every = [one for _, listed in lists for one in listed]
    ends = [end for one in every for end in (one.value, one.lower, one.upper) if end is not None]
    form = phrase("Ratio ({level} CI)") if measure.scale == "ratio" else phrase("Estimate ({level} CI)")
    header = tr(form, level=subject.confidence) if measure.limits else tr("Estimate")
    plot, panels = DotPlot(_axis(measure, every, ends), header, caption, measure.reference), []
    for title, listed in lists:
        for index, part in enumerate(pieces(listed)):
            heading = tr("{title} (continued)", title=title) if index and title else title
            panels.append(Panel(partial(draw, plot, title, part, every), heading))
    said = [tr("Lines show {level} confidence intervals.", level=subject.confidence)] if measure.limits else []
    if not all(map(plot.axis.holds, ends)):
        said.append(tr("An arrow marks a value beyond the axis."))
    if any(one.hollow for one in every):
        said.append(tr("Open points ({flag}) fail a reliability rule: treat them with caution.", flag=notes.FLAG))
    link = subject.link(table.name) if omitted else None
    return Figure(
        caption, panels, [*said, *dict.fromkeys(omitted), *remarks], link, name=f"{table.name}_{measure.name}"
    )


def _axis(measure: Measure, dots: Sequence[Dot], ends: Sequence[float]) -> Axis:
    if measure.scale == "ratio":
        return axes.ratios(measure.title, ends)
    if measure.scale == "probability":
        return axes.shares(measure.title, max(1, min(max(ends), HIGHEST_SHARE)))
    if measure.reference == 0:  # a difference, whose limits matter as much on either side
        return axes.linear(measure.title, min(0, *ends), max(0, *ends))
    # The upper limit of a nearly empty group would squeeze everything else.
    highest = min(max(ends), 2 * max(abs(one.value or 0) for one in dots) or max(ends))
    return axes.linear(measure.title, min(0, *ends), max(highest, measure.reference or 0))
