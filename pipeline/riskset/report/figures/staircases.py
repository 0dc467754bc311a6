"""A curve from interval-censored data: level between the intervals that hold its mass, and unknown inside them."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import polars as pl

from riskset.language import phrase, tr
from riskset.report.exhibits import Figure
from riskset.report.figures import curves, framing, multiples, panels, traces
from riskset.report.figures.multiples import Arrangement, Facet, GroupKey
from riskset.report.figures.traces import Trace
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg import axes
from riskset.report.svg.axes import Axis
from riskset.report.svg.canvas import Style
from riskset.report.svg.chart import Chart
from riskset.report.svg.series import Series, Vertex
from riskset.results import Table

BOXES = phrase(
    "Inside a shaded box the curve is undetermined: the data say only that it falls somewhere in that interval."
)


def staircase_figure(subject: Subject, table: Table, measure: Measure) -> Figure:
    """The table's last two keys are the ends of an interval, and `measure` is the curve's height after it."""
    layout, last = (
        multiples.arrange(subject, table),
        table.frame.select(pl.max_horizontal(table.keys[-2:]).max()).item(),
    )
    x_axis = framing.time_axis(subject, axes.times(subject.time_title, [], 0, last or 1))
    y_axis = axes.shares(measure.title)
    found = read(table, layout, measure, x_axis)

    def chart(facet: Facet) -> Chart:
        lines = [series(found[member.key], member.label, member.style, x_axis) for member in facet.members]
        return Chart(lines, x_axis, y_axis, curves.described(lines, x_axis, measure))

    return panels.faceted(subject, table, measure.title, layout, found, chart, remarks(found.values()), measure.name)


def read(table: Table, layout: Arrangement, measure: Measure, axis: Axis) -> dict[GroupKey, Trace]:
    """Each vertex is at its interval's end, and its `lower` is the start.

    The `mass` of an interval with no end carries the curve on, level, to that interval's start.
    """
    left, right = table.keys[-2:]
    height = pl.when(pl.col(right).is_null()).then("mass").otherwise(measure.name).alias(measure.name)
    frame = table.frame.with_columns(height, _end=pl.coalesce(right, left))
    return traces.thinned(frame, layout, replace(measure, limits=(left, right)), "_end", axis)


def remarks(found: Iterable[Trace]) -> list[str]:
    values = (value for trace in found for value in trace.values if value.y is not None)
    return [tr(BOXES)] if any(value.lower is not None and value.lower < value.x for value in values) else []


def series(trace: Trace, label: str, style: Style, axis: Axis, weight: float = 1.7) -> Series:
    ends = [Vertex(axis.low, 1), *trace.values] if trace.known else []
    values, boxes = ends[:1], []
    for before, after in pairwise(ends):
        left = max(before.x, after.x if after.lower is None else after.lower)
        if before.y is None or after.y is None:
            values.append(Vertex(after.x, None))
        else:
            values.append(Vertex(left, before.y, flagged=after.flagged))
            if left < after.x:
                boxes.append(((left, before.y), (after.x, after.y)))
                values.append(Vertex(left, None))
        values.append(Vertex(after.x, after.y, flagged=after.flagged))
    boxes = [box for box in boxes if box[0][0] < axis.high]
    return Series(traces.up_to_end(values, axis), "line", label, style, "none", weight=weight, boxes=boxes)
