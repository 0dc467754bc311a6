"""One estimate for each period, as points joined by a line."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from riskset.language import tr
from riskset.report import notes
from riskset.report.exhibits import Figure
from riskset.report.figures import curves, multiples, panels
from riskset.report.figures.multiples import Facet, GroupKey
from riskset.report.figures.traces import Trace
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg import axes, canvas
from riskset.report.svg.chart import Chart
from riskset.report.svg.series import Series, Vertex
from riskset.results import POOLED, Table

MOST_PERIODS = 80


def periods(table: Table, column: str) -> list[Any]:
    return [value for value in multiples.levels(table, column) if value not in (None, POOLED)]


def trend_figure(
    subject: Subject, table: Table, what: str, measure: Measure, column: str, y_axis: curves.AxisFor | None = None
) -> Figure | None:
    """`column` is one of the table's `by`, and holds the periods."""
    every = periods(table, column)
    place = {period: index for index, period in enumerate(every[-MOST_PERIODS:])}
    others = [by for by in table.by if by != column]
    layout = multiples.arrange(subject, table, columns=others, most_lines=len(canvas.STYLES))
    found: dict[GroupKey, Trace] = defaultdict(lambda: Trace([Vertex(i, None) for i in range(len(place))]))
    for row in layout.rows_of(table.frame).collect().iter_rows(named=True):
        if row[column] in place:
            trace, height, at = found[tuple(row[by] for by in others)], row[measure.name], place[row[column]]
            trace.values[at] = Vertex(
                at, height, *measure.ends(row), height is not None and notes.fails_a_rule(row["note"])
            )
            if height is None and row["note"]:
                trace.gaps.append(row["note"])
    drawn = [trace for trace in found.values() if trace.known]
    if not drawn:
        return None
    origin, values = subject.origins(table, [column])[0], [value for trace in drawn for value in trace.values]
    across = axes.categories(subject.labels.column(origin), [subject.labels.value(origin, period) for period in place])
    up = y_axis(values) if y_axis else curves.value_axis(measure, values)
    predicted = {at for period, at in place.items() if subject.is_period_estimate(origin, period)}

    def chart(facet: Facet) -> Chart:
        series, count = [], len(facet.members)
        for index, member in enumerate(facet.members):
            aside = (index - (count - 1) / 2) * min(0.05, 0.15 / count)  # so that intervals do not hide one another
            moved = [value._replace(x=value.x + aside) for value in found[member.key].values]
            line = Series(moved, "line", member.label, member.style, "bars", markers=True, weight=1.4)
            series.append(replace(line, ringed=[(x, y) for x, y in line.known if round(x) in predicted]))
        told = "; ".join(
            f"{one.label or what}: {', '.join(f'{across.labels[round(x)]} {measure.form(y)}' for x, y in one.known)}"
            for one in series
            if one.known
        )
        return Chart(series, across, up, f"{told}.", measure.reference, tall=1.3 if count > multiples.MOST_LINES else 1)

    said = [tr("Vertical lines show {level} confidence intervals.", level=subject.confidence)]
    if predicted:
        said.append(tr("A ringed point is a period estimate, which predicts the survival of that period’s patients."))
    if not all(map(up.holds, curves.heights(values))):
        said.append(tr("What lies beyond the axis is cut off at its end."))
    if any(trace.gaps for trace in drawn):
        said.append(tr("A missing point has no estimate, for the reason that the table gives."))
    if len(every) > len(place):
        said.append(tr("The last {shown} of {total:,} periods are shown.", shown=MOST_PERIODS, total=len(every)))
    for trace in drawn:
        trace.gaps.clear()  # or `caveats` would say that the line stops
    periods_first = replace(table, by=(column, *others))
    return panels.faceted(subject, periods_first, what, layout, found, chart, said, f"{measure.name}_trend")
