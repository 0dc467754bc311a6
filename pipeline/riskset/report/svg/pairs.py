"""Two points on each line, for a value before and after something."""

from collections.abc import Sequence

from markupsafe import Markup

from riskset.frozen import frozen
from riskset.report import metrics
from riskset.report.svg import axes, canvas
from riskset.report.svg.axes import Axis
from riskset.report.svg.canvas import AXIS, GRID, MUTED, STYLES, Canvas

LABEL_SHARE = 0.38
FILLS = (("#fff", MUTED), (STYLES[0].colour, STYLES[0].colour))  # and outlines


@frozen
class Pair:
    label: str
    values: tuple[float | None, float | None]


@frozen
class PairPlot:
    axis: Axis
    names: tuple[str, str]
    band: tuple[float, float]  # shaded
    description: str


def draw(plot: PairPlot, pairs: Sequence[Pair], width: float) -> Markup:
    page = Canvas(width)
    room = min(max(metrics.width(pair.label, page.size) for pair in pairs), LABEL_SHARE * width)
    left, right = room + 16, width - 16
    x, across = plot.axis.onto(left, right), left if width > canvas.PHONE else 0.0
    for name, (fill, outline) in zip(plot.names, FILLS, strict=True):
        page.fill(canvas.marker("circle", across + 5, page.leading / 2, 3.6), fill, outline=outline)
        page.text(across + 14, page.leading / 2, name)
        across += metrics.width(name, page.size) + 32
    top = bottom = page.leading + 6
    middles = []
    for pair in pairs:
        end = page.lines(0, bottom + 2, metrics.wrap(pair.label, page.size, room + 0.1)) + 2
        middles.append((bottom + end) / 2)
        bottom = end
    low, high = map(x, plot.band)
    page.fill(canvas.polyline([(low, top), (high, top), (high, bottom), (low, bottom)]) + "Z", STYLES[0].colour, 0.1)
    page.stroke("".join(canvas.polyline([(left, y), (right, y)]) for y in middles), GRID, 0.8)
    positions = [x(tick) for tick in plot.axis.ticks]
    rules = [[(x(0), top), (x(0), bottom)], [(left, bottom), (right, bottom)]]
    rules += [[(at, bottom), (at, bottom + 4)] for at in positions]
    page.stroke("".join(map(canvas.polyline, rules)), AXIS, 1)
    for pair, y in zip(pairs, middles, strict=True):
        for value, (fill, outline) in zip(pair.values, FILLS, strict=True):
            if value is not None:
                page.fill(canvas.marker("circle", x(value), y, 3.6), fill, outline=outline)
    for index in axes.spaced(positions, plot.axis.labels, page.size):
        page.text(positions[index], bottom + 6 + page.leading / 2, plot.axis.labels[index], "middle", MUTED)
    title = metrics.wrap(plot.axis.title, page.size, right - left)
    return page.svg(
        page.lines((left + right) / 2, bottom + 8 + page.leading, title, "middle", MUTED) + 3, plot.description
    )
