"""Set charts side by side as one figure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from riskset.language import tr
from riskset.report.exhibits import Figure, Panel
from riskset.report.figures.caveats import caveats, reasons
from riskset.report.figures.multiples import Arrangement, Facet, GroupKey
from riskset.report.figures.traces import Trace
from riskset.report.subject import Subject
from riskset.report.svg.chart import Chart, draw
from riskset.results import Table

MOST_IN_TWO_COLUMNS = 6


def faceted(
    subject: Subject,
    table: Table,
    what: str,
    layout: Arrangement,
    found: Mapping[GroupKey, Trace],
    chart_of: Callable[[Facet], Chart],
    remarks: Sequence[str],
    ending: str,
) -> Figure:
    """A chart for each facet in which a group has an estimate. If none has, the figure gives the reason."""
    caption, name, charts = subject.caption(table, what), f"{table.name}_{ending}", []
    for facet in layout.facets:
        if any(found[member.key].known for member in facet.members):
            chart, heading = chart_of(facet), f"{caption}: {facet.title}" if facet.title else caption
            charts.append((facet.title, replace(chart, description=f"{heading}. {chart.description}")))
    said = (
        [*remarks, *caveats(layout, found)]
        if charts
        else [tr("There is no estimate to draw."), *reasons(found.values())]
    )
    said = list(dict.fromkeys(filter(None, [*said, layout.remark])))
    in_three = len(charts) > MOST_IN_TWO_COLUMNS and all(_is_compact(chart) for _, chart in charts)
    across = 3 if in_three else 2 if len(charts) > 1 else 1
    return Figure(caption, [drawn(chart, title, across) for title, chart in charts], said, layout.link, across, name)


def drawn(chart: Chart, title: str = "", across: int = 1) -> Panel:
    return Panel(partial(draw, chart), title, across, chart)


def _is_compact(chart: Chart) -> bool:
    numbers = (text for line in chart.series for text in line.at_risk.values())
    few_ticks = len(chart.x.ticks) <= 3 or all(len(label) <= 4 for label in chart.x.labels)
    return few_ticks and all(len(line.label) <= 20 for line in chart.series) and all(len(text) <= 5 for text in numbers)
