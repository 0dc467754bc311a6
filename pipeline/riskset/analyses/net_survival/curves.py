"""Curves made of daily sums, read at their steps or at chosen times."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import polars as pl

from riskset.analyses.net_survival.settings import NetSurvivalSettings
from riskset.counts.population.daily import daily_sums
from riskset.counts.view import Counts
from riskset.estimators.curves.lookup import curve_at
from riskset.estimators.population.net_survival import ESTIMATES, finish, net_curve
from riskset.language import Phrase, phrase
from riskset.results.roles import COUNTS, LIMITS, Estimate, minor

NET = Estimate("net_survival", scale="probability", se="se", limits=LIMITS)
VALUES = (*COUNTS, NET, *minor("observed_survival", "expected_survival", scale="probability"))
BASIS = ("basis_people", "basis_events", "basis_at_risk")
COLUMNS = ("time", "n", "at_risk", "cum_events", *ESTIMATES, "note", *BASIS)
DAYS = pl.Schema({"time": pl.Float64(), "day": pl.Int32(), "next": pl.Int32()})
day, time = pl.col("day"), pl.col("time")


class NetCurves:
    """Net survival for a set of groups, which may be the analysis's own, their age bands or a funnel's units.

    `times` are all that `at` will be asked for.
    """

    START: ClassVar[Mapping[str, float]] = {"observed_survival": 1.0, "net_survival": 1.0}

    def __init__(
        self,
        settings: NetSurvivalSettings,
        counts: Counts,
        changes: pl.DataFrame,
        groups: pl.DataFrame,
        times: Sequence[float],
    ) -> None:
        self._settings, self._counts = settings, counts
        self._days_per_unit = counts.cohort.settings.days_per_unit or 1.0
        since = None if settings.given is None else self._days(settings.given)[0]
        self._since = since or 0
        asked = {number for each in times for number in self._days(each)} | {self._since}
        self.curve = self._estimate(daily_sums(changes, sorted(asked)), since)
        totals = self.curve.group_by("group").agg(
            pl.col("_first", "_last").first(),
            _exits=(pl.col("events") + pl.col("censored")).cum_sum().last(),
            basis_events=pl.col("cum_events").last(),
        )
        n = pl.col("n" if since is None else "_exits").fill_null(0.0)
        self._groups = groups.join(totals, "group", "left", maintain_order="left").select(
            "group", "_first", "_last", pl.col("basis_events").fill_null(0.0), n=n, basis_people=n
        )

    def whole(self) -> pl.DataFrame:
        """At every step, or under disclosure control at the times of its grid."""
        if (grid := self._counts.grid_times()) is not None:
            return self.at([each for each in grid if each > (self._settings.given or 0)])
        rows = self.curve.filter(pl.col("events") + pl.col("censored") > 0)
        longest = self._counts.cohort.settings.max_time
        rows = rows.with_columns(time=(day / self._days_per_unit).clip(upper_bound=longest), basis_at_risk="at_risk")
        return self._finish(rows.join(self._groups.drop("_first", "_last"), "group", maintain_order="left"))

    def at(self, times: Sequence[float]) -> pl.DataFrame:
        too_early = time < (self._settings.given or 0) * (1 - self._counts.noise)
        days = pl.DataFrame([(each, *self._days(each)) for each in times], DAYS, orient="row")
        wanted = self._groups.join(days, how="cross", maintain_order="left_right")
        wanted = wanted.with_columns(
            asked=time, too_early=too_early, time=pl.when(too_early).then(-1).otherwise(day)
        ).drop("day")
        asked = self.curve.filter(day.is_in([*days["day"], *days["next"]]))  # each group has a row on each of these
        steps = asked.drop("_first", "_last").rename({"day": "time", "at_risk": "basis_at_risk"})
        rows = curve_at(wanted, steps, self.START, pl.col("observed_survival") == 0, noise=0, origin=self._since)
        rows = rows.join(asked.select("group", "at_risk", next="day"), ["group", "next"], "left", maintain_order="left")
        at_risk = pl.when(~pl.col("too_early")).then(pl.col("at_risk").fill_null(0.0))
        return self._finish(rows.with_columns(pl.col("cum_events").fill_null(0.0), at_risk, time="asked"))

    def _estimate(self, daily: pl.DataFrame, since: int | None) -> pl.DataFrame:
        return net_curve(daily, since)

    def _finish(self, rows: pl.DataFrame) -> pl.DataFrame:
        return finish(rows, self._settings.ci, self._settings.confidence).select("group", *COLUMNS)

    def _days(self, when: float) -> tuple[int, int]:
        """The last day that has ended by a time, and the day on which that time falls."""
        days = min(when * self._days_per_unit, 1e9)
        if self._counts.cohort.form != "dates":
            return math.floor(days + 0.5), math.floor(days + 0.5)
        return math.floor(days * (1 + self._counts.noise)), math.ceil(days * (1 - self._counts.noise))


def since_when(counts: Counts, first_day: int) -> Phrase:
    """The start of a warning. Whole years give away nobody's own time."""
    years = math.floor(first_day / counts.cohort.settings.days_per_year)
    if years >= 2:
        return phrase("After {years} years", years=years)
    return phrase("In the second year") if years else phrase("In the first year")
