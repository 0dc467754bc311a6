"""A figure of one curve for each group, with its bands, censoring marks and numbers at risk."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Literal

import polars as pl

from riskset.language import tr
from riskset.report import notes, numbers, tables, words
from riskset.report.exhibits import Figure
from riskset.report.figures import framing, multiples, panels, traces
from riskset.report.figures.multiples import Arrangement, Facet, GroupKey
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg import axes
from riskset.report.svg.axes import Axis
from riskset.report.svg.canvas import POOLED_STYLE, Point
from riskset.report.svg.chart import Chart
from riskset.report.svg.series import Series, Vertex
from riskset.results import Table

AxisFor = Callable[[Sequence[Vertex]], Axis]

MOST_BANDS = 4  # in one panel; more are hard to tell apart
MOST_MARKS = 130
MOST_MARKERS = 25


def curve_figure(
    subject: Subject,
    table: Table,
    caption: str,
    measure: Measure | None = None,
    *,
    along: str | None = None,
    x_axis: Axis | None = None,
    y_axis: AxisFor | None = None,
    origin: float | None = None,
    shape: Literal["step", "line"] = "step",
    censored: str | None = None,
    at_risk: Table | None = None,
    layout: Arrangement | None = None,
    markers: bool = False,
    legend: bool = False,
    tall: float = 1,
    remarks: Sequence[str] = (),
) -> Figure:
    """By default the table's first estimate along its last key, on axes that suit their scales.

    Every curve starts at the height `origin`. `censored` is the column that counts censorings.
    """
    measure, along = measure or Measure.of(table), along or table.keys[-1]
    layout = layout or multiples.arrange(subject, table)
    across = framing.time_axis(subject, x_axis or key_axis(subject, table, at_risk), counted=at_risk is not None)
    marked = censored if censored and _marks_are_legible(subject, table, layout, censored) else None
    found = traces.thinned(table.frame, layout, measure, along, across, marked=marked)
    bridges = {key: _bridges(trace, across, origin) for key, trace in found.items()}
    for trace in found.values():
        if origin is not None and trace.values and trace.values[0].y is not None:
            limit = origin if measure.limits else None
            trace.values.insert(0, Vertex(across.low, origin, limit, limit, trace.values[0].flagged))
        # A marker stands for an estimate, so none is made up at the axis's end.
        ends_at_a_marker = markers and len(trace.values) <= MOST_MARKERS
        trace.cut(across, joined=shape == "line", extended=not ends_at_a_marker)
    banded = max((len(facet.members) for facet in layout.facets), default=0) <= MOST_BANDS
    values = [value if banded else Vertex(*value[:2]) for trace in found.values() for value in trace.values]
    up = y_axis(values) if y_axis else value_axis(measure, values, rising=origin == 0)
    counts = numbers_at_risk(at_risk, layout)
    shares_risk = bool(at_risk and layout.columns and not at_risk.by)  # as the causes of one group do

    def chart(facet: Facet) -> Chart:
        series = [
            Series(
                within(up, found[member.key].values),
                shape,
                member.label,
                member.style,
                "band" if banded and member.style != POOLED_STYLE else "none",
                markers and len(found[member.key].values) <= MOST_MARKERS,
                censored=found[member.key].marked,
                bridges=bridges.get(member.key, ()),
                at_risk={} if shares_risk else counts[member.key],
            )
            for member in facet.members
        ]
        if shares_risk:
            series.append(Series([], at_risk=counts[facet.members[0].key]))
        return Chart(series, across, up, described(series, across, measure), measure.reference, legend, tall)

    said = []
    if any(value.lower is not None for trace in found.values() for value in trace.values[1:]):
        shading = tr("Shading shows pointwise {level} confidence intervals.", level=subject.confidence)
        said.append(shading if banded else tr("Confidence intervals are left out, so that the lines stay legible."))
    if any(trace.marked for trace in found.values()):
        said.append(tr("Ticks mark censored times."))
    elif censored and not marked:
        said.append(
            tr("Censored times are not marked, since disclosure control hides them.")
            if subject.release.disclosure
            else tr("Censored times are too many to mark.")
        )
    if any(bridges.values()):
        said.append(tr("A thin dotted line crosses a stretch whose estimates are withheld."))
    if not all(map(up.holds, heights(values))):
        said.append(tr("Values beyond the axis are not drawn."))
    return panels.faceted(subject, table, caption, layout, found, chart, [*said, *remarks], measure.name)


def heights(values: Iterable[Vertex]) -> list[float]:
    return [height for value in values if value.y is not None for height in value[1:4] if height is not None]


def within(axis: Axis, values: Iterable[Vertex]) -> list[Vertex]:
    """With a break in the line wherever it leaves the axis."""
    return [value if value.y is None or axis.holds(value.y) else Vertex(value.x, None) for value in values]


def value_axis(measure: Measure, values: Sequence[Vertex], rising: bool = False) -> Axis:
    """A probability's axis runs to 100%, unless it is `rising` from 0."""
    drawn = heights(values)
    if measure.scale == "ratio":
        return axes.ratios(measure.title, drawn)
    if measure.scale == "probability":
        return axes.shares(measure.title, max(drawn, default=1) if rising else 1)
    return axes.linear(measure.title, min([0, *drawn]), max(drawn, default=1))


def key_axis(subject: Subject, table: Table, at_risk: Table | None = None, start: float = 0) -> Axis:
    """For the table's last key. Times take their ticks from `at_risk`, so that its numbers stand under them."""
    key = table.roles[table.keys[-1]]
    first, last = table.frame.select(pl.col(key.name).min().alias("first"), pl.col(key.name).max()).row(0)
    if key.scale != "time":
        return axes.linear(tr(key.heading), first or 0, last or 1, most=12, snug=True)
    ticks = at_risk.frame[at_risk.keys[-1]].drop_nulls().unique().sort().to_list() if at_risk else []
    if ticks and first is not None and ticks[0] <= first:
        start = max(start, ticks[0])
    return axes.times(subject.time_title, [tick for tick in ticks if tick >= start], start, max(last or 0, start))


def numbers_at_risk(table: Table | None, layout: Arrangement) -> dict[GroupKey, dict[float, str]]:
    found: dict[GroupKey, dict[float, str]] = defaultdict(dict)
    if table:
        # The layout may have further columns, such as the cause, whose values share their people at risk.
        own = [index for index, column in enumerate(layout.columns) if column in table.frame]
        members = defaultdict(list)
        for member in (member for facet in layout.facets for member in facet.members):
            members[tuple(member.key[index] for index in own)].append(member.key)
        rows = layout.rows_of(table.frame) if len(own) == len(layout.columns) else table.frame.lazy()
        counted = rows.select(*(layout.columns[index] for index in own), table.keys[-1], "at_risk").collect()
        for *group, time, at_risk in counted.iter_rows():
            for key in members[tuple(group)]:
                found[key][time] = tables.EMPTY if at_risk is None else numbers.count(at_risk)
    return found


def described(series: Sequence[Series], x_axis: Axis, measure: Measure) -> str:
    """A text alternative: where each line ends."""
    ends = [
        tr("{line} ends at {y}, at {x}", line=one.label or tr("The line"), y=measure.form(y), x=numbers.time(x))
        for one in series
        for x, y in one.known[-1:]
    ]
    return tr("Horizontal axis: {title}. {lines}", title=x_axis.title, lines=words.sentence("; ".join(ends)))


def _bridges(trace: traces.Trace, axis: Axis, origin: float | None) -> list[tuple[Point, Point]]:
    """Straight lines between the released pieces of a curve, which say nothing of what lies between them."""
    if origin is None or not any(map(notes.withheld, trace.gaps)):
        return []
    values = [Vertex(axis.low, origin), *trace.values]
    known = [(index, (value.x, value.y)) for index, value in enumerate(values) if value.y is not None]
    return [(start, end) for (i, start), (j, end) in pairwise(known) if j > i + 1 and axis.holds(end[0])]


def _marks_are_legible(subject: Subject, table: Table, layout: Arrangement, column: str) -> bool:
    # Under disclosure control a censoring stands at a point of the grid, not where anybody was censored.
    if subject.release.disclosure:
        return False
    marks: int = layout.rows_of(table.frame).select((pl.col(column) > 0).sum()).collect().item()
    return marks <= (MOST_MARKS if len(layout.facets) == 1 else MOST_MARKS // 5 * len(layout.facets))
