"""A funnel plot: each group's estimate against its size, between control limits."""

from dataclasses import replace
from itertools import cycle

import polars as pl

from riskset.language import tr, tr_count
from riskset.report import metrics, notes, numbers
from riskset.report.exhibits import Figure
from riskset.report.figures import curves, panels
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg import axes
from riskset.report.svg.canvas import STYLES, Style
from riskset.report.svg.chart import Chart
from riskset.report.svg.series import Series, Vertex
from riskset.results import Table

LIMIT_STYLES = (Style("#6b7480", "2 2.5"), Style("#39424d", "7 3"))
CELLS = (130, 60)  # points closer than one of these cells hide one another, so one stands for them all
MOST_TAGS = 12


def funnel_figure(
    subject: Subject, table: Table, caption: str, measure: Measure, limits: Table, own: pl.Expr | None = None
) -> Figure | None:
    """`limits` has the target and its limits by two keys: their coverage, and a size that is a column of `table` too.

    The column `outside` of `table` says which groups lie outside the widest limits. With `own`, those rows are marked,
    and no other group is named.
    """
    (coverage, size), target = limits.keys[-2:], Measure.of(limits)
    known = (
        table.frame.drop_nulls([measure.name, size, "outside"]).filter(pl.col(size) > 0).sort(size, maintain_order=True)
    )
    edges = limits.frame.drop_nulls(target.name)
    if known.is_empty() or edges.is_empty():
        return None
    x_axis = axes.linear(tr(limits.roles[size].heading), 0, 1.07 * known[size][-1], snug=True)
    edges = edges.filter(pl.col(size).is_between(min(0.7 * known[size][0], x_axis.high / 2), x_axis.high))
    bands = {
        numbers.with_percent_sign(numbers.plain(100 * key[0])): rows
        for key, rows in edges.partition_by(coverage, as_dict=True).items()
    }
    widest, level = list(bands)[-1], edges[target.name][0]
    typical = bands[widest].filter(pl.col(size) >= known[size][known.height // 3]).head(1).to_dicts()
    heights = [*known[measure.name], *(end for row in typical for end in target.ends(row) if end is not None)]
    margin = 0.1 * (max(heights) - min(heights))
    is_share = measure.scale == "probability"
    title = f"{measure.title} (%)" if is_share else measure.title
    y_axis = axes.linear(title, max(0, min(heights) - margin), max(heights) + margin, percent=is_share)

    series = []
    for (name, rows), style in zip(bands.items(), cycle(LIMIT_STYLES)):
        lower, upper = ([Vertex(row[size], target.ends(row)[side]) for row in rows.to_dicts()] for side in (0, 1))
        line = curves.within(y_axis, [*upper, Vertex(0, None), *lower])
        series.append(Series(line, "line", tr("{level} limits", level=name), style, "none", weight=1.1))
    cell = pl.struct(
        (pl.col(size) / x_axis.high * CELLS[0]).round(),
        (pl.col(measure.name) / (y_axis.high - y_axis.low) * CELLS[1]).round(),
        "outside",
    )
    others = known if own is None else known.filter(~own)
    points = others.with_columns(_flagged=notes.failing_a_rule()).filter(cell.is_first_distinct())
    for outside, label in enumerate((tr("Within the {level} limits", level=widest), tr("Outside them"))):
        dots = points.filter(outside=bool(outside)).select(size, measure.name, "_flagged").rows()
        series.append(
            Series([Vertex(x, y, flagged=flag) for x, y, flag in dots], "dots", label, STYLES[outside], "none")
        )

    outliers, caption = known.filter("outside"), subject.caption(table, caption)
    tagged = outliers if own is None else known.filter(own)
    named = tagged.to_dicts() if tagged.height <= MOST_TAGS else []
    tags = [(row[size], row[measure.name], metrics.shortened(subject.group(table, row), 30)) for row in named]
    if own is not None:
        mine = known.filter(own).with_columns(_flagged=notes.failing_a_rule())
        marks = [Vertex(x, y, flagged=flag) for x, y, flag in mine.select(size, measure.name, "_flagged").rows()]
        ringed = Series(marks, "dots", tr("This report"), STYLES[2], "none")
        series += [replace(ringed, ringed=ringed.known)] if marks else []
    description = f"{caption}. " + tr_count(
        "Of {n:,} group, {outside:,} lie outside the {level} limits.",
        "Of {n:,} groups, {outside:,} lie outside the {level} limits.",
        known.height,
        outside=outliers.height,
        level=widest,
    )
    said = [tr("The solid line is the value for all groups together, {value}.", value=measure.form(level))]
    if points["_flagged"].any():
        said.append(tr("Open points are estimates that fail a reliability rule."))
    if absent := table.frame.height - known.height:
        said.append(
            tr_count(
                "Not drawn: {n:,} group without an estimate.", "Not drawn: {n:,} groups without an estimate.", absent
            )
        )
    chart = Chart(series, x_axis, y_axis, description, level, legend=True, tall=1.15, tags=tags)
    return Figure(caption, [panels.drawn(chart)], said, name=f"{table.name}_funnel")
