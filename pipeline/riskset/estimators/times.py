"""Compare times, allowing for rounding noise, and look up step functions."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

Way = Literal["backward", "forward"]
SIDES: tuple[Literal["left"], Literal["right"]] = ("left", "right")


def interval_index(time: pl.Expr, edges: Sequence[float], noise: float) -> pl.Expr:
    """The position of the interval [edge, next edge) that holds each time. The first edge is 0."""
    lowered = pl.lit(pl.Series([edge * (1 - noise) for edge in edges], dtype=pl.Float64))
    return lowered.search_sorted(time, side="right") - 1


def interval_start(time: pl.Expr, edges: Sequence[float], noise: float) -> pl.Expr:
    return pl.lit(pl.Series(edges, dtype=pl.Float64)).gather(interval_index(time, edges, noise))


def each_time(groups: pl.DataFrame, times: Sequence[float]) -> pl.DataFrame:
    """Each row of `groups` at each of `times`, in order."""
    return groups.join(pl.DataFrame({"time": times}, {"time": pl.Float64}), how="cross", maintain_order="left_right")


def value_at(wanted: pl.DataFrame, steps: pl.DataFrame, noise: float, keys: Sequence[str] = ("group",)) -> pl.DataFrame:
    """Add to `wanted` the last row of `steps` at or before each time. Both are sorted by `keys` and `time`."""
    return _look_up(wanted, steps, 1 + noise, "backward", keys)


def at_risk_at(wanted: pl.DataFrame, risk_sets: pl.DataFrame, noise: float) -> pl.DataFrame:
    """Add the number at risk just before each time."""
    found = _look_up(wanted, risk_sets.select("group", "time", "at_risk"), 1 - noise, "forward", ["group"])
    return found.with_columns(pl.col("at_risk").fill_null(0))


def is_beyond(time: pl.Expr, last: pl.Expr, noise: float, slack: float) -> pl.Expr:
    """Whether a time lies past the last follow-up, and by at least `slack`."""
    return (time > last * (1 + noise)) & (time >= (last + slack) * (1 - noise))


def round_ticks(longest: float, unit: str | None = None) -> list[float]:
    """Four to eight round times from 0, which end at or before `longest`."""
    if not longest > 0:
        return [0.0]
    least = longest / 7.5
    power = 10.0 ** math.floor(math.log10(least))
    steps = [factor * power for factor in (1, 2, 5, 10)]
    if unit == "months" and 2 < least <= 120:
        steps = [3, 6, 12, 24, 36, 60, 120]
    step = next(step for step in steps if step >= least)
    return [float(f"{index * step:.12g}") for index in range(math.floor(longest / step * (1 + 1e-3)) + 1)]


def _look_up(wanted: pl.DataFrame, steps: pl.DataFrame, factor: float, way: Way, keys: Sequence[str]) -> pl.DataFrame:
    if list(keys) == ["group"] and len(steps) > 100 * len(wanted):
        return _bisect(wanted, steps, factor, way)
    return (
        wanted.with_columns(_when=pl.col("time") * factor)
        .join_asof(
            steps.rename({"time": "_when"}),
            on="_when",
            by=list(keys),
            strategy=way,
            check_sortedness=False,
        )
        .drop("_when")
    )


def _bisect(wanted: pl.DataFrame, steps: pl.DataFrame, factor: float, way: Way) -> pl.DataFrame:
    """A binary search in all groups at once. Unlike a join, it does not touch every row of a long curve."""
    first, end = (steps["group"].search_sorted(wanted["group"], side).to_numpy().astype(np.int64) for side in SIDES)
    when, low, high = wanted["time"].to_numpy() * factor, first, end
    while (searching := low < high).any():
        middle = (low + high) // 2
        time = steps["time"].gather(middle.clip(max=len(steps) - 1)).to_numpy()
        later = searching & (time <= when if way == "backward" else time < when)
        low, high = np.where(later, middle + 1, low), np.where(searching & ~later, middle, high)
    row = low - 1 if way == "backward" else low
    found = pl.select(pl.when(pl.Series((first <= row) & (row < end))).then(pl.Series(row))).to_series()
    return wanted.hstack([column.gather(found) for column in steps.drop("group", "time")])
