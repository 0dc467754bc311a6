"""A flow diagram: a column of boxes, with a box at the side for those who leave between two of them."""

from collections.abc import Sequence

from markupsafe import Markup

from riskset.frozen import frozen
from riskset.report import metrics
from riskset.report.svg import canvas
from riskset.report.svg.canvas import AXIS, MUTED, STYLES, Canvas

TALLEST = 620  # pixels; a drawing cannot break across pages
PADDING, ARROW = 6, 5
TINT, COLOUR = "#eef3f8", STYLES[0].colour


@frozen
class Stage:
    label: str
    count: str
    leaving: str = ""  # who left on the way here, and why
    is_last: bool = False


def pieces(stages: Sequence[Stage]) -> list[list[Stage]]:
    found: list[list[Stage]] = [[]]
    for stage in stages:
        if found[-1] and _paint(Canvas(canvas.WIDTHS[1]), [*found[-1], stage]) > TALLEST:
            found.append([])
        found[-1].append(stage)
    return found


def draw(stages: Sequence[Stage], description: str, width: float) -> Markup:
    page = Canvas(width)
    told = " ".join(f"{stage.leaving}. {stage.label}: {stage.count}.".removeprefix(". ") for stage in stages)
    return page.svg(_paint(page, stages) + 1, f"{description}. {told}")


def _paint(page: Canvas, stages: Sequence[Stage]) -> float:
    """Returns the height."""
    is_narrow = page.width <= canvas.PHONE
    right = page.width - 1 if is_narrow else 0.62 * page.width
    stem, y = 30.0, 1.0
    for stage in stages:
        if stage.leaving:
            side = 2 * stem + 10
            lines = metrics.wrap(stage.leaving, page.size, page.width - side - 2 * PADDING)
            wide = max(metrics.width(line, page.size) for line in lines)
            top = y + 7
            bottom = top + len(lines) * page.leading + PADDING
            page.stroke(_box(side, top, min(side + wide + 2 * PADDING, page.width - 1), bottom), AXIS, 0.8)
            page.lines(side + PADDING, top + PADDING / 2, lines, colour=MUTED)
            _arrow(page, (stem, (top + bottom) / 2), (side, (top + bottom) / 2))
            _arrow(page, (stem, y), (stem, bottom + 9))
            y = bottom + 9
        room = right - 3 * PADDING - metrics.width(stage.count, page.size * metrics.BOLD) - 8
        lines = metrics.wrap(stage.label, page.size * (metrics.BOLD if stage.is_last else 1), room)
        bottom = y + len(lines) * page.leading + 2 * PADDING
        page.fill(_box(1, y, right, bottom), TINT, outline=COLOUR)
        page.lines(1 + PADDING, y + PADDING, lines, bold=stage.is_last)
        page.text(right - PADDING, (y + bottom) / 2, stage.count, "end", bold=True)
        y = bottom
    return y


def _box(left: float, top: float, right: float, bottom: float) -> str:
    return canvas.polyline([(left, top), (right, top), (right, bottom), (left, bottom)]) + "Z"


def _arrow(page: Canvas, start: canvas.Point, tip: canvas.Point) -> None:
    """It points down or to the right."""
    x, y = tip
    head = [(x - 3, y - ARROW), (x + 3, y - ARROW)] if start[0] == x else [(x - ARROW, y - 3), (x - ARROW, y + 3)]
    page.stroke(canvas.polyline([start, tip]), AXIS, 1)
    page.fill(canvas.polyline([tip, *head]) + "Z", AXIS)
