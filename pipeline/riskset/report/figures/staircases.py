"""A curve from interval-censored data: level between the intervals that hold its mass, and unknown inside them."""

from itertools import pairwise

import polars as pl

from riskset.report.figures import traces
from riskset.report.figures.axes import Axis
from riskset.report.figures.canvas import Style
from riskset.report.figures.multiples import Key, Layout
from riskset.report.figures.series import Series, Value
from riskset.report.figures.traces import Reading, Trace

BOXES = "Inside a shaded box the curve is undetermined: the data say only that it falls somewhere in that interval."


def read(frame: pl.DataFrame, layout: Layout, axis: Axis) -> dict[Key, Trace]:
    """From a table of left, right, mass and survival. Each value is at its interval's end, and `lower` is its start.

    The mass beyond the last follow-up has no interval: it carries the curve on, level, to that time.
    """
    is_open = pl.col("right").is_null()
    reading = Reading(
        y=pl.when(is_open).then("mass").otherwise("survival"), lower=pl.col("left"), x=pl.coalesce("right", "left")
    )
    return traces.thinned(frame, layout, reading, axis)


def series(trace: Trace, label: str, style: Style, weight: float = 1.7, start: float = 0) -> Series:
    ends = [Value(start, 1), *trace.values] if trace.known else []
    values, boxes = ends[:1], []
    for before, after in pairwise(ends):
        left = max(before.x, after.x if after.lower is None else after.lower)
        if before.y is None or after.y is None:
            values.append(Value(after.x, None))
        else:
            values.append(Value(left, before.y, flagged=after.flagged))
            if left < after.x:
                boxes.append(((left, before.y), (after.x, after.y)))
                values.append(Value(left, None))
        values.append(Value(after.x, after.y, flagged=after.flagged))
    return Series(values, "line", label, style, "none", weight=weight, boxes=boxes)
