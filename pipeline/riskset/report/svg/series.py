"""One group's marks in a chart: its line, band, points and censoring ticks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field
from itertools import groupby
from typing import Literal, NamedTuple

from riskset.frozen import frozen
from riskset.report.svg import canvas
from riskset.report.svg.canvas import Canvas, Point, Style

ToPixels = Callable[[float], float]
BAND_OPACITY = 0.13
FAINT = 0.4


class Vertex(NamedTuple):
    x: float
    y: float | None  # None breaks the line
    lower: float | None = None
    upper: float | None = None
    flagged: bool = False


@frozen
class Series:
    """`step` holds each value until the next; `area` is a step filled between the limits; `dots` has no line."""

    values: Sequence[Vertex]
    shape: Literal["step", "line", "area", "dots"] = "step"
    label: str = ""
    style: Style = canvas.STYLES[0]
    limits: Literal["band", "bars", "none"] = "band"
    markers: bool = False
    weight: float = 1.7
    ringed: Sequence[Point] = ()  # markers that get a ring around them
    censored: Sequence[Point] = ()
    boxes: Sequence[tuple[Point, Point]] = ()  # opposite corners of a stretch where the curve is undetermined
    bridges: Sequence[tuple[Point, Point]] = ()  # the ends of a stretch where it is withheld
    at_risk: Mapping[float, str] = field(default_factory=dict)

    @property
    def known(self) -> list[tuple[float, float]]:
        return [(value.x, value.y) for value in self.values if value.y is not None]


def draw_limits(page: Canvas, series: Series, x: ToPixels, y: ToPixels) -> None:
    colour = series.style.colour
    corners = [((x(a[0]), y(a[1])), (x(b[0]), y(b[1]))) for a, b in series.boxes]
    page.fill("".join(canvas.polyline([a, (b[0], a[1]), b, (a[0], b[1])]) + "Z" for a, b in corners), colour, 0.22)
    if series.limits == "bars":
        bars = [
            canvas.polyline([(x(value.x), y(value.lower)), (x(value.x), y(value.upper))])
            for value in series.values
            if value.y is not None and value.lower is not None and value.upper is not None
        ]
        page.stroke("".join(bars), colour, 1, opacity=0.75)
    elif series.limits == "band":
        outline = "".join(canvas.polyline(ring) + "Z" for ring in _bands(series, x, y))
        if series.shape == "area":
            page.fill(outline, series.style.tint)
        else:
            page.fill(outline, colour, BAND_OPACITY)


def draw_line(page: Canvas, series: Series, x: ToPixels, y: ToPixels) -> None:
    style = series.style
    if series.shape != "dots":
        paths = {False: "", True: ""}
        for flagged, points in _stretches(series, x, y):
            paths[flagged] += canvas.polyline(points)
        dash, weight = ("", 0.8) if series.shape == "area" else (style.dash, series.weight)
        page.stroke(paths[False], style.colour, weight, dash)
        page.stroke(paths[True], style.colour, weight * 0.75, dash, FAINT)
    bridges = (canvas.polyline((x(time), y(at)) for time, at in ends) for ends in series.bridges)
    page.stroke("".join(bridges), style.colour, 0.9, "1 2.5")
    ticks = (canvas.polyline([(x(time), y(at) - 3.5), (x(time), y(at) + 3.5)]) for time, at in series.censored)
    page.stroke("".join(ticks), style.colour, 1)
    if series.markers or series.shape == "dots":
        radius = 3.1 if page.width > canvas.PHONE else 2.6
        for flagged in (False, True):
            shapes = dict.fromkeys(
                canvas.marker(style.marker, x(value.x), y(value.y), radius)
                for value in series.values
                if value.y is not None and value.flagged == flagged
            )
            page.fill("".join(shapes), "#fff" if flagged else style.colour, outline=style.colour if flagged else "")
        rings = (canvas.marker(canvas.STYLES[0].marker, x(at), y(height), radius + 3) for at, height in series.ringed)
        page.stroke("".join(rings), style.colour, 0.9)


def draw_swatch(page: Canvas, series: Series, x: float, y: float) -> None:
    style, end = series.style, x + canvas.SWATCH - 4
    if series.shape == "area":
        page.fill(canvas.polyline([(x + 4, y - 5), (end, y - 5), (end, y + 5), (x + 4, y + 5)]) + "Z", style.tint)
        return
    if series.shape != "dots":
        page.stroke(canvas.polyline([(x, y), (end, y)]), style.colour, series.weight, style.dash)
    if series.markers or series.shape == "dots":
        page.fill(canvas.marker(style.marker, (x + end) / 2, y, 2.8), style.colour)


def _stretches(series: Series, x: ToPixels, y: ToPixels) -> Iterator[tuple[bool, list[Point]]]:
    """Unbroken pieces of the line that are all flagged or all not. A piece takes its flag from where it leads."""
    last: Point | None = None
    for (known, flagged), run in groupby(series.values, lambda value: (value.y is not None, value.flagged)):
        points = [last] if last and known else []
        for value in run:
            if value.y is not None:
                if points and series.shape != "line":
                    points.append((x(value.x), points[-1][1]))
                points.append((x(value.x), y(value.y)))
        last = points[-1] if points else None
        if len(points) > 1:
            yield flagged, points


def _bands(series: Series, x: ToPixels, y: ToPixels) -> Iterator[list[Point]]:
    top: list[Point] = []
    bottom: list[Point] = []
    for value in (*series.values, Vertex(0, None)):
        if top and value.y is not None and series.shape != "line":
            top.append((x(value.x), top[-1][1]))
            bottom.append((x(value.x), bottom[-1][1]))
        if value.y is not None and value.lower is not None and value.upper is not None:
            top.append((x(value.x), y(value.upper)))
            bottom.append((x(value.x), y(value.lower)))
        else:
            if len(top) > 1:
                yield top + bottom[::-1]
            top, bottom = [], []
