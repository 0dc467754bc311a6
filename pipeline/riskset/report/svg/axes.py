"""Scales with round ticks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from riskset.frozen import frozen
from riskset.language import tr
from riskset.report import metrics, numbers

WIDEST_RATIO = 100  # an axis of ratios stops here, either way


@frozen
class Axis:
    title: str
    low: float
    high: float
    ticks: Sequence[float]
    labels: Sequence[str]
    log: bool = False
    percent: bool = False  # its labels are 100 times its values
    is_time: bool = False
    is_cut: bool = False  # the curves go on beyond its end

    def onto(self, start: float, end: float) -> Callable[[float], float]:
        """From values to pixels. A value beyond the axis lands on its end."""
        warp = math.log if self.log else float
        low, scale = warp(self.low), (end - start) / (warp(self.high) - warp(self.low))
        return lambda value: start + (warp(min(max(value, self.low), self.high)) - low) * scale

    def holds(self, value: float) -> bool:
        slack = 1e-9 * (self.low if self.log else self.high - self.low)
        return self.low - slack <= value <= self.high * (1 + 1e-9 * self.log) + slack


def spaced(positions: Sequence[float], texts: Sequence[str], size: float, anchor: int = 0) -> range:
    """Every how-manyth label can be set, centred on its position, without touching the next. `anchor` is among them."""
    halves = [metrics.width(text, size) / 2 for text in texts]
    for stride in range(1, len(positions)):
        kept = range(anchor % stride, len(positions), stride)
        if all(positions[i + stride] - positions[i] >= halves[i] + halves[i + stride] + 3 for i in kept[:-1]):
            return kept
    return range(anchor, min(anchor + 1, len(positions)))


def round_step(span: float, most: int) -> float:
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(power * factor for factor in (1, 2, 2.5, 5, 10) if span / (power * factor) <= most + 1e-9)


def linear(title: str, low: float, high: float, *, most: int = 6, percent: bool = False, snug: bool = False) -> Axis:
    """From the tick at or below `low` to the one at or above `high`; if `snug`, just from `low` to `high`."""
    if high - low <= 1e-12 * abs(high):
        high = low + (abs(low) or 1)
    step = round_step(high - low, most)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    ticks = [index * step for index in range(first, last + 1)]
    if snug:
        ticks = [tick for tick in ticks if low - 1e-9 * step <= tick <= high + 1e-9 * step]
    else:
        low, high = ticks[0], ticks[-1]
    labels = [numbers.plain(100 * tick if percent else tick) for tick in ticks]
    places = max(map(numbers.decimals, labels))
    if places and not percent and not any("e" in label for label in labels):
        labels = [numbers.fixed(tick, places) if tick else "0" for tick in ticks]
    return Axis(title, low, high, ticks, labels, percent=percent)


def shares(title: str, highest: float = 1) -> Axis:
    """Proportions as percentages, from 0."""
    if highest <= 1:
        return linear(f"{title} (%)", 0, highest or 1, most=5, percent=True)
    return linear(f"{title} (%)", 0, highest, most=8, percent=True, snug=True)


def times(title: str, ticks: Sequence[float], low: float, high: float) -> Axis:
    """With the analysis's own ticks where it has them, since the numbers at risk are counted at those."""
    if len(ticks) < 2:
        return replace(linear(title, low, high, most=8, snug=True), is_time=True)
    labels = [numbers.plain(tick, 6) for tick in ticks]
    return Axis(title, min(low, ticks[0]), max(high, ticks[-1]), ticks, labels, is_time=True)


def logarithmic(title: str, values: Iterable[float]) -> Axis:
    positive = [value for value in values if value > 0] or [1]
    low, high = min(positive) / 1.08, max(positive) * 1.08
    if high / low < 1.5:
        low, high = low / 1.2, high * 1.2
    decades = math.log10(high / low)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices: Sequence[Sequence[float]] = (
        (1,),
        (1, 2, 5),
        (1, 1.5, 2, 3, 5, 7),
        (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
    )
    ticks: list[float] = []
    for factors in choices:
        ticks = [f * 10.0**p for p in powers for f in factors if low <= f * 10.0**p <= high]
        if len(ticks) >= 4:
            break
    if decades > 8:
        ticks = [tick for tick in ticks if round(math.log10(tick)) % math.ceil(decades / 8) == 0]
    return Axis(title, low, high, ticks, [numbers.plain(tick) for tick in ticks], log=True)


def ratios(title: str, values: Iterable[float]) -> Axis:
    clamped = (min(max(value, 1 / WIDEST_RATIO), WIDEST_RATIO) for value in values if value > 0)
    return logarithmic(tr("{title}, logarithmic scale", title=title), [1, *clamped])


def categories(title: str, labels: Sequence[str]) -> Axis:
    return Axis(title, -0.5, len(labels) - 0.5, range(len(labels)), labels)
