"""A point and its interval on each line: forest plots and ranked dot plots."""

from collections.abc import Sequence

from markupsafe import Markup

from riskset.frozen import frozen
from riskset.report import metrics
from riskset.report.svg import canvas
from riskset.report.svg.axes import Axis
from riskset.report.svg.canvas import AXIS, GRID, MUTED, STYLES, Canvas
from riskset.report.svg.chart import draw_x_axis
from riskset.report.svg.series import ToPixels

LINES_A_PANEL = 32  # a drawing cannot break across pages
LABEL_SHARE = 0.32
COLOUR = STYLES[0].colour


@frozen
class Dot:
    label: str
    text: str = ""  # the estimate and its limits, as text
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    hollow: bool = False
    heading: bool = False
    indented: bool = False


@frozen
class DotPlot:
    axis: Axis
    header: str  # over the column of those texts
    description: str
    reference: float | None = None


def pieces(dots: Sequence[Dot]) -> list[list[Dot]]:
    found: list[list[Dot]] = [[]]
    used = 0.0
    for dot in dots:
        lines = 0.3 + 0.7 * len(metrics.wrap(dot.label, 13, LABEL_SHARE * canvas.WIDTHS[1]))
        if found[-1] and used + lines + dot.heading > LINES_A_PANEL:
            found.append([])
            used = 0
        found[-1].append(dot)
        used += lines
    return found


def draw(plot: DotPlot, title: str, dots: Sequence[Dot], every: Sequence[Dot], width: float) -> Markup:
    page = Canvas(width)
    stacked = width <= canvas.PHONE  # each label and its text go above their point
    figures = max(metrics.width(text, page.size) for text in [plot.header, *(dot.text for dot in every)])
    names = max(_label_width(dot, page.size) for dot in every)
    room = width - figures - 8 if stacked else min(names, LABEL_SHARE * width)
    overhang = max((metrics.width(label, page.size) for label in plot.axis.labels), default=0) / 2 + 2
    left, right = (overhang, width - overhang) if stacked else (room + 14, width - figures - 14)
    x = plot.axis.onto(left, right)

    page.text(width, page.leading / 2, plot.header, "end", MUTED)
    top = y = page.leading + 4
    placed = []
    for dot in dots:
        inset = 10 * dot.indented
        lines = metrics.wrap(dot.label, page.size * (metrics.BOLD if dot.heading else 1), room - inset + 0.1)
        words_end = y + 3 + len(lines) * page.leading
        middle = words_end + 5 if stacked else (y + 3 + words_end) / 2
        placed.append((dot, lines, inset, y + 3, middle))
        y = words_end + (14 if stacked and dot.value is not None else 3)
    spans = [(middle - 6, middle + 6) for dot, *_, middle in placed if dot.value is not None] if stacked else [(top, y)]
    page.stroke(_rules([x(tick) for tick in plot.axis.ticks], spans), GRID, 0.8)
    if plot.reference is not None and plot.axis.holds(plot.reference):
        page.stroke(_rules([x(plot.reference)], spans), AXIS, 1)
    if stacked:
        between = (canvas.polyline([(0, line_top - 2), (width, line_top - 2)]) for *_, line_top, _ in placed)
        page.stroke("".join(between), GRID, 0.8)
    for dot, lines, inset, line_top, middle in placed:
        page.lines(inset, line_top, lines, bold=dot.heading)
        page.text(width, line_top + page.leading / 2 if stacked else middle, dot.text, "end")
        _point(page, dot, plot.axis, x, middle)

    anchor = next((i for i, tick in enumerate(plot.axis.ticks) if tick == plot.reference), 0)
    end, _ = draw_x_axis(page, plot.axis, (left, right), y, anchor=anchor)
    listed = "; ".join(f"{dot.label}: {dot.text}" if dot.text else dot.label for dot in dots)
    return page.svg(end + 3, f"{plot.description}{': ' + title if title else ''}. {listed}.")


def _label_width(dot: Dot, size: float) -> float:
    return metrics.width(dot.label, size * (metrics.BOLD if dot.heading else 1)) + 10 * dot.indented


def _rules(positions: Sequence[float], spans: Sequence[tuple[float, float]]) -> str:
    return "".join(canvas.polyline([(at, start), (at, end)]) for at in positions for start, end in spans)


def _point(page: Canvas, dot: Dot, axis: Axis, x: ToPixels, y: float) -> None:
    """An arrow stands for a limit, or a point, that lies beyond the axis."""
    if dot.value is None:
        return
    if dot.lower is not None and dot.upper is not None:
        page.stroke(canvas.polyline([(x(dot.lower), y), (x(dot.upper), y)]), COLOUR, 1.5)
    for end in (dot.lower, dot.value, dot.upper):
        if end is not None and not axis.holds(end):
            back = 6 if end < axis.low else -6
            page.fill(canvas.polyline([(x(end), y), (x(end) + back, y - 3), (x(end) + back, y + 3)]) + "Z", COLOUR)
    if axis.holds(dot.value):
        page.fill(canvas.marker("circle", x(dot.value), y, 3.4), "#fff" if dot.hollow else COLOUR, outline=COLOUR)
