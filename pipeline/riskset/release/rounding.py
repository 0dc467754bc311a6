"""Round counts on a grid of times, before any estimator sees them."""

import math
from collections.abc import Callable

import polars as pl

from riskset import limits
from riskset.config.model import DisclosureSettings
from riskset.config.place import Place
from riskset.errors import InputError
from riskset.frozen import frozen

COUNTS = ("events", "censored", "entered")
CAUSE = "cause"  # the one column of a request that divides events, and not the people at risk of them
DEFAULT_STEPS = 50
# Default widths in a unit, where 1, 2 and 5 times a power of ten would not be natural.
WIDTHS = {"years": (1 / 12, 0.25, 0.5, 1), "months": (1, 3, 6, 12), "days": (1, 7, 14, 30, 90, 180), "weeks": (1, 2, 4)}


@frozen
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
        multiple = ((time * (1 + noise) / self.width).floor() * self.width).round_sig_figs(14)
        if not self.extra:
            return multiple
        extra = pl.lit(pl.Series([-math.inf, *self.extra], dtype=pl.Float64))
        return pl.max_horizontal(multiple, extra.gather(extra.search_sorted(time * (1 + noise), side="right") - 1))

    def step_to(self, time: pl.Expr) -> pl.Expr:
        """The length of the step that ends at one of the grid's times."""
        return time - self.down(time * (1 - 1e-9), 0)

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
    """Move the counts onto the grid, round their running totals, and take the steps of those.

    Rounding the totals keeps each within half of `round_to` of the truth, where rounded steps would pile up errors.
    """
    rows = rows.drop("entry", strict=False)
    times = [name for name in ("time", "left") if name in rows]
    keys = [name for name in rows.columns if name not in (*COUNTS, *times)]
    curve = [name for name in keys if name != CAUSE]
    if "left" in rows:
        rows = _widened(rows, grid, noise)
    rows = rows.group_by(*keys, *times).agg(pl.col(COUNTS).sum()).with_columns(as_float(pl.col(COUNTS)))
    if times == ["time"] and not keep_times:
        rows = _shared_out(rows.sort(*keys, "time"), curve, grid, noise)
    rows = rows.group_by(*keys, *times).agg(pl.col(COUNTS).sort().cum_sum().last()).sort(*keys, *times, nulls_last=True)

    def steps(name: str, reverse: bool = False) -> pl.Expr:
        running = round_count(pl.col(name).cum_sum(reverse=reverse).round(6), grid.round_to)
        return (running - running.shift(-1 if reverse else 1, fill_value=0)).over(keys)

    # Entries are totalled from the end, so that those at risk are a difference of totals from there.
    rows = rows.with_columns(steps("events"), steps("censored"), steps("entered", reverse=True))
    if rows["entered"].sum():
        rows = _consistent(rows, curve, times, cancel=times == ["time"])
    return rows.filter(pl.any_horizontal(pl.col(COUNTS) > 0))


def _shared_out(rows: pl.DataFrame, curve: list[str], grid: Grid, noise: float) -> pl.DataFrame:
    """Move events up to the grid, and share each censoring and entry between the grid's times on either side.

    The share that moves down is the part of the step's risk that was still to come. Then a step's events over its
    number at risk are just the fall of the exact Kaplan-Meier curve, whenever people enter and leave.
    """
    time, nobody, step = pl.col("time"), pl.lit(0.0), [*curve, "up"]
    times = rows.group_by(*curve, "time").agg(pl.col(COUNTS).sort().cum_sum().last()).sort(*curve, "time")
    at_risk = (pl.col("events") + pl.col("censored") - pl.col("entered")).cum_sum(reverse=True).over(curve)
    surviving = pl.when(pl.col("events") > 0).then((1 - pl.col("events") / at_risk).clip(0, 1)).otherwise(1.0)
    times = times.with_columns(up=grid.up(time, noise), down=grid.down(time, noise), surviving=surviving)
    ahead = pl.col("surviving").cum_prod(reverse=True)
    times = times.with_columns(risk=1 - ahead.first().over(step), to_come=1 - ahead.shift(-1, fill_value=1).over(step))
    share = pl.when(pl.col("risk") > 0).then(pl.col("to_come") / pl.col("risk"))
    # In a step without events, any share would do.
    down = {"censored": share.fill_null(0), "entered": share.fill_null(1)}
    no_cause = [pl.lit(None, rows[CAUSE].dtype).alias(CAUSE)] if CAUSE in rows else []
    stay = {name: pl.col(name) * (1 - part) for name, part in down.items()}
    moved = {name: pl.col(name) * part for name, part in down.items()}
    parts = [
        rows.filter(pl.col("events") > 0).with_columns(time=grid.up(time, noise), censored=nobody, entered=nobody),
        times.select(*curve, *no_cause, time="up", events=nobody, **stay),
        times.select(*curve, *no_cause, time="down", events=nobody, **moved),
    ]
    return pl.concat(part.select(rows.columns) for part in parts)


def _widened(rows: pl.DataFrame, grid: Grid, noise: float) -> pl.DataFrame:
    """Intervals grow outwards to the grid, and entries move down to it, so that none falls within its interval."""
    time, nobody = pl.col("time"), pl.lit(0, dtype=rows["events"].dtype)
    exits = rows.filter(pl.col("events") + pl.col("censored") > 0).with_columns(entered=nobody)
    entries = rows.filter(pl.col("entered") > 0).with_columns(events=nobody, censored=nobody)
    left = pl.when(pl.col("left") < time).then(grid.down(pl.col("left"), noise)).otherwise(grid.up(time, noise))
    exits = exits.with_columns(left=left, time=grid.up(time, noise))
    return pl.concat([exits, entries.with_columns(time=grid.down(time, noise))])


def _consistent(rows: pl.DataFrame, curve: list[str], times: list[str], *, cancel: bool) -> pl.DataFrame:
    """Entries may not outnumber the later exits, or more would leave at some time than were at risk."""
    place = [*curve, *times]
    sums = rows.group_by(place).agg(pl.col(COUNTS).sum()).sort(place, nulls_last=True)
    exits, entered = pl.col("events") + pl.col("censored"), pl.col("entered")
    later_exits, to_come = exits.cum_sum(reverse=True) - exits, entered.cum_sum(reverse=True)
    if cancel:
        # Those who enter and are censored at one time of the grid are never at risk, and go first.
        passing = pl.min_horizontal((to_come - later_exits).clip(0), "censored", entered).over(curve)
        sums = sums.with_columns(pl.col("censored", "entered") - passing)
    to_come = pl.min_horizontal(to_come, later_exits)
    sums = sums.with_columns(entered=(to_come - to_come.shift(-1, fill_value=0)).over(curve))
    nobody = pl.lit(0, pl.Int64)
    events = rows.filter(pl.col("events") > 0).with_columns(censored=nobody, entered=nobody)
    merged = pl.concat([events, sums.with_columns(events=nobody)], how="diagonal")
    keys = [name for name in rows.columns if name not in COUNTS]
    return merged.group_by(keys).agg(pl.col(COUNTS).sum()).sort(keys, nulls_last=True)
