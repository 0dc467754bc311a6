"""A panel for each group and a layer for each value of a further key: stacked, or over an observed curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, cycle
from typing import Any

from riskset.language import tr
from riskset.report.exhibits import Figure
from riskset.report.figures import curves, framing, multiples, panels, staircases, traces
from riskset.report.figures.multiples import Arrangement, Facet, GroupKey
from riskset.report.figures.traces import Trace
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg.axes import Axis
from riskset.report.svg.canvas import STYLES, Style
from riskset.report.svg.chart import Chart
from riskset.report.svg.series import Series, Vertex
from riskset.results import Table

OBSERVED = Style("#6b7480")


def stacked_figure(
    subject: Subject,
    table: Table,
    caption: str,
    measure: Measure,
    names: Mapping[Any, str],
    at_risk: Table | None,
    remark: str,
) -> Figure:
    """`names` labels the values of the table's last key but one, from the bottom of the stack up."""
    layout = multiples.arrange(subject, table, inner=())
    x_axis = framing.time_axis(subject, curves.key_axis(subject, table, at_risk), counted=at_risk is not None)
    layers, counts = _layers(table, layout, measure, x_axis, names), curves.numbers_at_risk(at_risk, layout)
    stacks = {key: _stacked(own, x_axis.low) for key, own in layers.items()}
    tops = {key: replace(_joined(layers[key]), values=stack[-1] if stack else []) for key, stack in stacks.items()}
    y_axis = curves.value_axis(measure, [value for top in tops.values() for value in top.values], rising=True)

    def chart(facet: Facet) -> Chart:
        key = facet.members[0].key
        series = [
            Series(values, "area", name, style)
            for values, name, style in zip(stacks[key], names.values(), cycle(STYLES))
        ]
        ends = "; ".join(f"{one.label} {measure.form(_thickness(one))}" for one in series)
        return Chart(
            [*series, Series([], at_risk=counts[key])],
            x_axis,
            y_axis,
            tr("At the end: {values}.", values=ends),
            legend=len(stacks) > 1,
        )

    return panels.faceted(subject, table, caption, layout, tops, chart, [remark], "stacked")


def fitted_figure(
    subject: Subject,
    table: Table,
    caption: str,
    names: Mapping[Any, str],
    observed: Table,
    observed_name: str,
    remark: str = "",
) -> Figure:
    """Fitted survival over the same column of `observed`, which has steps or else intervals.

    `names` labels the values of the table's last key but one. A table with no such key has one fit, and one name.
    """
    measure, layout = Measure.of(table), multiples.arrange(subject, table, inner=())
    x_axis = curves.key_axis(subject, table, start=min(table.frame[table.keys[-1]].drop_nulls(), default=0))
    x_axis = framing.time_axis(subject, x_axis)
    fits = _layers(table, layout, measure, x_axis, names, joined=True)
    drawn = {key: _joined(own) for key, own in fits.items()}
    y_axis = curves.value_axis(measure, [value for trace in drawn.values() for value in trace.values])
    shading = tr("Shading shows pointwise {level} confidence intervals of the fit.", level=subject.confidence)
    said = [shading] if len(names) == 1 else []
    if len(observed.keys) - len(observed.by) == 2:
        seen = staircases.read(observed, layout, measure, x_axis)
        backdrops = {key: staircases.series(seen[key], observed_name, OBSERVED, x_axis, 1.2) for key in fits}
        said += staircases.remarks(seen.values())
    else:
        seen = traces.thinned(observed.frame, layout, replace(measure, limits=None), observed.keys[-1], x_axis)
        steps = {key: [Vertex(x_axis.low, 1), *seen[key].values] if seen[key].known else [] for key in fits}
        backdrops = {
            key: Series(traces.up_to_end(steps[key], x_axis), "step", observed_name, OBSERVED, "none", weight=1.2)
            for key in fits
        }

    def chart(facet: Facet) -> Chart:
        key = facet.members[0].key
        lines = [
            Series(fit.values, "line", name, style, "band" if len(names) == 1 else "none", weight=1.5)
            for fit, name, style in zip(fits[key], names.values(), cycle(STYLES))
        ]
        series = [backdrops[key], *lines]
        return Chart(series, x_axis, y_axis, curves.described(series, x_axis, measure), legend=True)

    return panels.faceted(subject, table, caption, layout, drawn, chart, [*said, remark], measure.name)


def _layers(
    table: Table, layout: Arrangement, measure: Measure, axis: Axis, names: Mapping[Any, str], joined: bool = False
) -> dict[GroupKey, list[Trace]]:
    *further, along = table.keys[len(table.by) :]
    found = traces.thinned(table.frame, layout, measure, along, axis, also=further)
    for trace in found.values():
        trace.cut(axis, joined=joined)
    keys = [facet.members[0].key for facet in layout.facets]
    return {key: [found[(*key, value) if further else key] for value in names] for key in keys}


def _joined(layers: Sequence[Trace]) -> Trace:
    return Trace([value for one in layers for value in one.values], gaps=[gap for one in layers for gap in one.gaps])


def _thickness(layer: Series) -> float:
    last = next(value for value in reversed(layer.values) if value.y is not None)
    return (last.y or 0) - (last.lower or 0)


def _stacked(layers: Sequence[Trace], start: float) -> list[list[Vertex]]:
    """Each layer on top of those before it. The stack has a gap wherever one of them has."""
    changes = [{value.x: value for value in trace.values} for trace in layers]
    current = [Vertex(start, 0)] * len(layers)
    stack: list[list[Vertex]] = [[] for _ in layers]
    for time in sorted({time for change in changes for time in change}):
        current = [change.get(time, value) for change, value in zip(changes, current, strict=True)]
        known = [value.y for value in current if value.y is not None]
        edges, flagged = [0, *accumulate(known)], any(value.flagged for value in current)
        for i, layer in enumerate(stack):
            if len(known) < len(current):
                layer.append(Vertex(time, None))
                continue
            if not layer:
                layer.append(Vertex(start, 0, 0, 0, flagged))
            layer.append(Vertex(time, edges[i + 1], edges[i], edges[i + 1], flagged))
    return stack
