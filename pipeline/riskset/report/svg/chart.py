"""Lay out a chart of series over two axes: labels, legend and numbers at risk, each given the room that it needs."""

from collections.abc import Sequence
from itertools import pairwise

from markupsafe import Markup

from riskset.frozen import frozen
from riskset.language import tr
from riskset.report import metrics
from riskset.report.svg import axes, canvas, series
from riskset.report.svg.axes import Axis
from riskset.report.svg.canvas import AXIS, GRID, MUTED, SWATCH, Canvas
from riskset.report.svg.series import Series, ToPixels

LABEL_SHARE = 0.27  # of the width, at most, for labels beside the lines
AT_RISK_SHARE = 0.18  # and for labels beside the numbers at risk
MOST_IN_A_LEGEND = 4  # more lines are easier to tell apart by labels at their ends, which take width from the plot


@frozen
class Chart:
    series: Sequence[Series]
    x: Axis
    y: Axis
    description: str
    reference: float | None = None  # the height of a horizontal line
    legend: bool = False  # in place of labels at the ends of the lines
    tall: float = 1
    tags: Sequence[tuple[float, float, str]] = ()  # names for single points, set where there is room
    inset: Sequence[str] = ()  # statements for an empty corner


def draw(chart: Chart, width: float) -> Markup:
    page = Canvas(width)
    height = chart.tall * (250 if width > canvas.PHONE else 190 if width == canvas.PHONE else 0.3 * width + 50)
    named = [one for one in chart.series if one.label and one.known]
    counted = [one for one in chart.series if one.at_risk]
    beside = None if chart.legend or len(named) <= MOST_IN_A_LEGEND else _labels_beside(page, named, height)
    title = metrics.wrap(chart.y.title, page.size, height + 16) if chart.y.title else []
    title_room = len(title) * page.leading + 3 + _widest(page, chart.y.labels) + 7
    left, right, names_fit = _margins(page, chart, counted, beside, title_room)
    inset = [line for text in chart.inset for line in metrics.wrap(text, page.size, right - left - 16)]
    corner = _empty_corner(page, chart, inset, (left, right), height)

    top = _legend(page, named, left if width > canvas.PHONE else 0) if beside is None else 0
    top = (top if corner else page.lines(left, top, inset)) + 10
    bottom = top + height
    page.upright(left - title_room, (top + bottom) / 2, title, MUTED)
    x, y = chart.x.onto(left, right), chart.y.onto(bottom, top)

    page.stroke("".join(canvas.polyline([(left, y(tick)), (right, y(tick))]) for tick in chart.y.ticks), GRID, 0.8)
    for tick, label in zip(chart.y.ticks, chart.y.labels, strict=True):
        page.text(left - 6, y(tick), label, "end", MUTED)
    if chart.reference is not None and chart.y.holds(chart.reference):
        page.stroke(canvas.polyline([(left, y(chart.reference)), (right, y(chart.reference))]), AXIS, 1)
    for one in chart.series:
        series.draw_limits(page, one, x, y)
    end, shown = draw_x_axis(page, chart.x, (left, right), bottom, counted)
    for one in chart.series:
        series.draw_line(page, one, x, y)
    if corner:
        start, end_x, upper, lower = corner[0], corner[1], top + corner[2], top + corner[3]
        page.fill(canvas.polyline([(start, upper), (end_x, upper), (end_x, lower), (start, lower)]) + "Z", "#fff")
        page.lines(start + 3, upper + 2, inset)
    if beside:
        _direct_labels(page, named, beside, y, right + 13, (top - 6, bottom + 4))
    _tags(page, [(x(across), y(up), text) for across, up, text in chart.tags], (left, right))
    if counted:
        end = _numbers_at_risk(page, counted, [(tick, x(tick)) for tick in shown], end + 3, names_fit)
    return page.svg(end + 3, chart.description)


def _widest(page: Canvas, texts: Sequence[str]) -> float:
    return max((metrics.width(text, page.size) for text in texts), default=0)


def _empty_corner(
    page: Canvas, chart: Chart, lines: Sequence[str], edges: tuple[float, float], height: float
) -> tuple[float, float, float, float] | None:
    """The left, right, top and bottom of a box for the lines that no curve or band enters, from the plot's top."""
    wide, tall = _widest(page, lines) + 6, len(lines) * page.leading + 4
    if not lines or tall > height / 2:
        return None
    x, y = chart.x.onto(*edges), chart.y.onto(height, 0)
    taken = []
    for one in chart.series:
        for before, after in pairwise(value for value in one.values if value.y is not None):
            levels = [y(level) for value in (before, after) for level in value[1:4] if level is not None]
            taken.append((x(before.x), x(after.x), min(levels) - 4, max(levels) + 4))
    starts, tops = (edges[1] - wide, edges[0] + 4), (3, height - tall - 3)
    boxes = ((start, start + wide, top, top + tall) for top in tops for start in starts)
    return next(
        (a for a in boxes if not any(a[0] <= b[1] and b[0] <= a[1] and a[2] <= b[3] and b[2] <= a[3] for b in taken)),
        None,
    )


def _labels_beside(page: Canvas, named: Sequence[Series], height: float) -> list[list[str]] | None:
    """Each label's lines, if all can stand at the ends of their curves."""
    if page.width <= canvas.PHONE:
        return None
    labels = [metrics.wrap(one.label, page.size, LABEL_SHARE * page.width - SWATCH) for one in named]
    words_whole = all(" ".join(lines) == " ".join(one.label.split()) for lines, one in zip(labels, named, strict=True))
    needed = sum(len(lines) * page.leading + 2 for lines in labels)
    return labels if words_whole and needed <= height and all(len(lines) <= 3 for lines in labels) else None


def _legend(page: Canvas, named: Sequence[Series], start: float) -> float:
    x, y, bottom = start, 0.0, 0.0
    for one in named:
        lines = metrics.wrap(one.label, page.size, page.width - start - SWATCH)
        extent = SWATCH + max(metrics.width(line, page.size) for line in lines)
        if x > start and x + extent > page.width:
            x, y = start, bottom
        series.draw_swatch(page, one, x, y + page.leading / 2)
        bottom = max(bottom, page.lines(x + SWATCH, y, lines) + 1)
        x += extent + 10
    return bottom + 4 if named else 0


def _margins(
    page: Canvas, chart: Chart, counted: Sequence[Series], beside: list[list[str]] | None, title_room: float
) -> tuple[float, float, bool]:
    """The plot's left and right edges, and whether the rows of numbers at risk can be named on their left."""

    def overhang(end: int) -> float:
        if not chart.x.ticks:
            return 0
        tick = chart.x.ticks[end]
        inset = chart.x.onto(0, 0.6 * page.width)(tick)
        half = _widest(page, [chart.x.labels[end], *(one.at_risk.get(tick, "") for one in counted)]) / 2
        return half - (inset if end == 0 else 0.6 * page.width - inset)

    names = _widest(page, [one.label for one in counted])
    names_fit = page.width > canvas.PHONE and names <= AT_RISK_SHARE * page.width
    stub = (SWATCH + (names + 4) * names_fit) if names else 0
    left = max(title_room, stub + overhang(0) + 1)
    labels = SWATCH + 14 + _widest(page, [line for lines in beside for line in lines]) if beside else 0
    return left, page.width - max(labels, overhang(-1) + 1, 5), names_fit


def draw_x_axis(
    page: Canvas, axis: Axis, edges: tuple[float, float], bottom: float, counted: Sequence[Series] = (), anchor: int = 0
) -> tuple[float, list[float]]:
    """Returns where it ends, and the ticks that have room for their label and for every number at risk."""
    positions = list(map(axis.onto(*edges), axis.ticks))
    marks = "".join(canvas.polyline([(at, bottom), (at, bottom + 4)]) for at in positions)
    page.stroke(canvas.polyline([(edges[0], bottom), (edges[1], bottom)]) + marks, AXIS, 1)
    longest = [
        max([label, *(one.at_risk.get(tick, "") for one in counted)], key=len)
        for tick, label in zip(axis.ticks, axis.labels, strict=True)
    ]
    kept = axes.spaced(positions, longest, page.size, anchor)
    for i in kept:
        page.text(positions[i], bottom + 6 + page.leading / 2, axis.labels[i], "middle", MUTED)
    middle = sum(edges) / 2
    title = metrics.wrap(axis.title, page.size, 2 * min(middle, page.width - middle)) if axis.title else []
    return page.lines(middle, bottom + 8 + page.leading, title, "middle", MUTED), [axis.ticks[i] for i in kept]


def _direct_labels(
    page: Canvas, named: Sequence[Series], labels: list[list[str]], y: ToPixels, x: float, room: tuple[float, float]
) -> None:
    def level(one: Series) -> float:
        last = next(value for value in reversed(one.values) if value.y is not None)
        return y(
            (last.y + last.lower) / 2 if one.shape == "area" and last.y and last.lower is not None else last.y or 0
        )

    # Of two curves that end at one level, the one that lasted longer was above the other.
    order = sorted(range(len(named)), key=lambda i: (round(level(named[i])), -named[i].known[-1][0]))
    heights = [len(labels[i]) * page.leading + 2 for i in order]
    tops = spread([level(named[i]) - page.leading / 2 for i in order], heights, *room)
    for i, top in zip(order, tops, strict=True):
        series.draw_swatch(page, named[i], x, top + page.leading / 2)
        page.lines(x + SWATCH, top, labels[i], colour=named[i].style.colour)


def spread(wanted: Sequence[float], heights: Sequence[float], first: float, last: float) -> list[float]:
    """Tops as near to the wanted ones as they can be without overlap, in order, between `first` and `last`."""
    blocks: list[tuple[float, int, float]] = []  # runs of labels that touch: sum of wanted tops, number, height

    def top(block: tuple[float, int, float]) -> float:
        return max(first, min(block[0] / block[1], last - block[2]))

    for wish, height in zip(wanted, heights, strict=True):
        block = (wish, 1, height)
        while blocks and top(blocks[-1]) + blocks[-1][2] > top(block):
            above = blocks.pop()
            block = (above[0] + block[0] - block[1] * above[2], above[1] + block[1], above[2] + block[2])
        blocks.append(block)
    tops: list[float] = []
    for block in blocks:
        at = top(block)
        for _ in range(block[1]):
            tops.append(at)
            at += heights[len(tops) - 1]
    return tops


def _tags(page: Canvas, tags: Sequence[tuple[float, float, str]], edges: tuple[float, float]) -> None:
    taken = [(x - 3, y - 3, x + 3, y + 3) for x, y, _ in tags]
    for x, y, text in tags:
        extent, half = metrics.width(text, page.size), page.leading / 2
        for start, anchor, dy in ((x + 6, "start", 0.0), (x - 6 - extent, "end", 0.0), (x + 5, "start", -page.size),
                                  (x + 5, "start", page.size)):  # fmt: skip
            box = (start, y + dy - half, start + extent, y + dy + half)
            clear = not any(box[0] < b[2] and b[0] < box[2] and box[1] < b[3] and b[1] < box[3] for b in taken)
            if clear and edges[0] <= box[0] and box[2] <= edges[1]:
                page.text(box[0] if anchor == "start" else box[2], y + dy, text, anchor)
                taken.append(box)
                break


def _numbers_at_risk(
    page: Canvas, counted: Sequence[Series], ticks: Sequence[tuple[float, float]], y: float, names_fit: bool
) -> float:
    y = page.lines(0, y, [tr("Number at risk")], colour=MUTED) + 1
    for one in counted:
        if one.label:
            series.draw_swatch(page, one, 0, y + page.leading / 2)
            if names_fit:
                page.lines(SWATCH, y, [one.label], colour=one.style.colour)
            elif page.width > canvas.PHONE or not one.known:
                lines = metrics.wrap(one.label, page.size, page.width - SWATCH)
                y = page.lines(SWATCH, y, lines, colour=one.style.colour)
        for tick, x in ticks:
            page.text(x, y + page.leading / 2, one.at_risk.get(tick, ""), "middle")
        y += page.leading + 1
    return y
