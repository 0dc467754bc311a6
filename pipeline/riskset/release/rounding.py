"""Round counts on a grid of times, before any estimator sees them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from riskset import limits
from riskset.config.model import DisclosureSettings
from riskset.config.place import Place
from riskset.errors import InputError

COUNTS = ("events", "censored", "entered")
DEFAULT_STEPS = 50
# Default widths in a unit, where 1, 2 and 5 times a power of ten would not be natural.
WIDTHS = {"years": (1 / 12, 0.25, 0.5, 1), "months": (1, 3, 6, 12), "days": (1, 7, 14, 30, 90, 180), "weeks": (1, 2, 4)}


@dataclass(frozen=True)
class Grid:
    """The multiples of `width`, and `extra`."""

    round_to: int
    width: float
    extra: tuple[float, ...] = ()

    def up(self, time: pl.Expr, noise: float) -> pl.Expr:
        multiple = ((time * (1 - noise) / self.width).ceil() * self.width).round_sig_figs(14)
        if not self.extra:
            return multiple
        extra = pl.lit(pl.Series([*self.extra, math.inf], dtype=pl.Float64))
        return pl.min_horizontal(multiple, extra.gather(extra.search_sorted(time * (1 - noise), side="left")))

    def down(self, time: pl.Expr, noise: float) -> pl.Expr:
        return ((time * (1 + noise) / self.width).floor() * self.width).round_sig_figs(14)

    def holds(self, time: float) -> bool:
        return time in self.extra or math.isclose(time / self.width, round(time / self.width), abs_tol=1e-9)

    def times_up_to(self, last: float) -> list[float]:
        multiples = (float(f"{step * self.width:.14g}") for step in range(1, math.ceil(last / self.width - 1e-9) + 1))
        return sorted({*multiples, *(time for time in self.extra if time <= last)})


def choose_grid(
    settings: DisclosureSettings, longest: float, unit: str | None, landmarks: tuple[float, ...], place: Place
) -> Grid:
    if settings.grid:
        if longest / settings.grid > limits.GRID_TIMES:
            found = f"a grid of {settings.grid:g} passes the limit of {limits.GRID_TIMES:,} times over this follow-up."
            raise InputError(found, "Give a wider grid, in the cohort's unit.", place=place / "grid")
        return Grid(settings.round_to, settings.grid)
    least = longest / DEFAULT_STEPS or 1
    power = 10.0 ** math.floor(math.log10(least))
    widths = (*WIDTHS.get(unit or "", ()), *(factor * power for factor in (1, 2, 5, 10)))
    grid = Grid(settings.round_to, next(width for width in widths if width >= least * (1 - 1e-9)))
    return Grid(grid.round_to, grid.width, tuple(sorted(time for time in set(landmarks) if not grid.holds(time))))


def round_count(count: pl.Expr, round_to: int) -> pl.Expr:
    """To the nearest multiple, and up from halfway."""
    return (count / round_to + 0.5).floor().cast(pl.Int64) * round_to


def round_number(count: float, round_to: int) -> int:
    return math.floor(count / round_to + 0.5) * round_to


def round_counts(
    rows: pl.DataFrame, grid: Grid, as_float: Callable[[pl.Expr], pl.Expr], noise: float, *, keep_times: bool
) -> pl.DataFrame:
    """Move exits up to the grid and entries down to it, round the running totals, and take their steps.

    Rounding the totals keeps each within half of `round_to` of the truth, where rounded steps would pile up errors.
    """
    rows = rows.drop("entry", strict=False)
    times = [name for name in ("time", "left") if name in rows]
    keys = [name for name in rows.columns if name not in (*COUNTS, *times)]
    if times and not keep_times:
        time, nobody = pl.col("time"), pl.lit(0, dtype=rows["events"].dtype)
        exits = rows.filter(pl.col("events") + pl.col("censored") > 0).with_columns(entered=nobody)
        entries = rows.filter(pl.col("entered") > 0).with_columns(events=nobody, censored=nobody)
        if "left" in rows:
            widened = pl.when(pl.col("left") < time).then(grid.down(pl.col("left"), noise))
            exits = exits.with_columns(left=widened.otherwise(grid.up(time, noise)))
        rows = pl.concat(
            [exits.with_columns(time=grid.up(time, noise)), entries.with_columns(time=grid.down(time, noise))]
        )
    rows = rows.group_by(*keys, *times).agg(pl.col(COUNTS).sum()).sort(*keys, *times, nulls_last=True)

    def steps(running: pl.Expr) -> pl.Expr:
        return (running - running.shift(fill_value=0)).over(keys)

    rows = rows.with_columns(
        steps(round_count(as_float(pl.col(name).cum_sum()), grid.round_to)).alias(name)
        for name in ("events", "censored")
    )
    # Entries are totalled from the end, and may not outnumber the later exits: nobody would be at risk for those.
    exits_now = pl.col("events") + pl.col("censored")
    entries_to_come = pl.min_horizontal(
        round_count(as_float(pl.col("entered").cum_sum(reverse=True)), grid.round_to),
        exits_now.cum_sum(reverse=True) - exits_now,
    )
    rows = rows.with_columns(entered=(entries_to_come - entries_to_come.shift(-1, fill_value=0)).over(keys))
    return rows.filter(pl.any_horizontal(pl.col(COUNTS) > 0))
