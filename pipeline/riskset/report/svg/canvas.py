"""SVG elements, and the colours and line patterns that tell groups apart."""

from collections.abc import Iterable
from html import escape

from markupsafe import Markup

from riskset.frozen import frozen

Point = tuple[float, float]

FONT = "Arial, Liberation Sans, Helvetica, Arimo, sans-serif"
INK, MUTED, AXIS, GRID = "#1c232b", "#535d68", "#7b8591", "#e1e5ea"
# The widths that figures are drawn at, in CSS pixels: a page, half of it, a third of it, and a phone.
WIDTHS = {1: 660, 2: 316, 3: 204}
PHONE = 340
SWATCH = 20


@frozen
class Style:
    colour: str
    dash: str = ""
    marker: str = "circle"
    tint: str = ""  # for filled areas, which must differ in lightness to survive a greyscale print


# Every colour is dark enough for text on white. Hue is never the only cue: the pattern and the marker differ too.
STYLES = (
    Style("#12497f", "", "circle", "#2f6399"),
    Style("#c4500a", "7 3", "square", "#f2b184"),
    Style("#0a7d68", "2 2.2", "triangle", "#45a08e"),
    Style("#8c3a82", "9 2.5 2 2.5", "diamond", "#e6cfe3"),
    Style("#7d6600", "4 2", "wedge", "#8a7414"),
    Style("#2478b5", "13 3", "circle", "#a9d0ec"),
    Style("#b3264a", "6 2 2 2 2 2", "square", "#c95c78"),
    Style("#4d5763", "1.5 4", "triangle", "#dfe2e6"),
)
POOLED_STYLE = Style("#4d5763", "12 2", "diamond")
MARKERS = {
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "diamond": ((0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)),
    "triangle": ((0, -1.25), (1.2, 0.9), (-1.2, 0.9)),
    "wedge": ((0, 1.25), (1.2, -0.9), (-1.2, -0.9)),
}


def font_size(width: float) -> float:
    return 11.5 if width > PHONE else 11 if width == PHONE else 10 if width >= WIDTHS[2] else 9.5


def _n(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def _attributes(**values: object) -> str:
    return "".join(f' {name.replace("_", "-")}="{value}"' for name, value in values.items() if value)


def polyline(points: Iterable[Point]) -> str:
    """Path data, with points that a tenth of a pixel cannot tell apart left out."""
    commands: list[str] = []
    last = ("", "")
    for point in points:
        x, y = _n(point[0]), _n(point[1])
        if not commands:
            commands.append(f"M{x} {y}")
        elif x != last[0] or y != last[1]:
            command = f"H{x}" if y == last[1] else f"V{y}" if x == last[0] else f"L{x} {y}"
            if command[0] == "H" == commands[-1][0]:
                commands.pop()
            commands.append(command)
        last = (x, y)
    return "".join(commands)


def marker(shape: str, x: float, y: float, radius: float) -> str:
    if shape in MARKERS:
        return polyline((x + dx * radius, y + dy * radius) for dx, dy in MARKERS[shape]) + "Z"
    r, across = _n(radius), _n(2 * radius)
    return f"M{_n(x - radius)} {_n(y)}a{r} {r} 0 1 0 {across} 0a{r} {r} 0 1 0 -{across} 0Z"


class Canvas:
    def __init__(self, width: float) -> None:
        self.width = width
        self.size = font_size(width)
        self.leading = round(self.size * 1.25, 1)
        self._elements: list[str] = []

    def stroke(self, path: str, colour: str, width: float = 1, dash: str = "", opacity: float = 1) -> None:
        if path:
            extra = _attributes(stroke_dasharray=dash, stroke_opacity=opacity < 1 and opacity)
            self._elements.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{extra}/>')

    def fill(self, path: str, colour: str, opacity: float = 1, outline: str = "") -> None:
        if path:
            extra = _attributes(fill_opacity=opacity < 1 and opacity, stroke=outline, stroke_width=outline and 1.2)
            self._elements.append(f'<path d="{path}" fill="{colour}"{extra}/>')

    def text(self, x: float, y: float, text: str, anchor: str = "start", colour: str = INK, bold: bool = False) -> None:
        """`y` is the middle of the line."""
        if text:
            extra = _attributes(
                text_anchor=anchor != "start" and anchor, fill=colour != INK and colour, font_weight=bold and "bold"
            )
            baseline = _n(y + 0.35 * self.size)
            self._elements.append(f'<text x="{_n(x)}" y="{baseline}"{extra}>{escape(text, quote=False)}</text>')

    def lines(self, x: float, y: float, lines: Iterable[str], anchor: str = "start", colour: str = INK,
              bold: bool = False) -> float:  # fmt: skip
        """Lines of text whose top is at `y`. Returns their bottom."""
        for line in lines:
            self.text(x, y + self.leading / 2, line, anchor, colour, bold)
            y += self.leading
        return y

    def upright(self, x: float, y: float, lines: Iterable[str], colour: str = INK) -> None:
        """Lines that read from the bottom up. They start at `x`, and are centred on the height `y`."""
        self._elements.append(f'<g transform="translate({_n(x)} {_n(y)}) rotate(-90)">')
        self.lines(0, 0, lines, "middle", colour)
        self._elements.append("</g>")

    def svg(self, height: float, description: str) -> Markup:
        return Markup(
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_n(self.width)} {_n(height)}" role="img" '
            f'aria-label="{escape(description)}" font-family="{FONT}" font-size="{self.size}" fill="{INK}" '
            f'stroke-linejoin="round">{"".join(self._elements)}</svg>'
        )
