"""`life_table`: the actuarial estimate of survival, density and hazard in fixed intervals."""

from typing import Self

import polars as pl
from pydantic import model_validator

from riskset import limits
from riskset.analyses.base import Kind, Requests
from riskset.analyses.common.shared import IntervalSettings, refuse_intervals
from riskset.cohort.model import Cohort
from riskset.config.place import Place
from riskset.counts.requests import RiskSets
from riskset.counts.view import Counts
from riskset.errors import InputError
from riskset.estimators import notes
from riskset.estimators.confidence import Scale
from riskset.estimators.curves.actuarial import Censoring, StandardError, interpolated_median, life_table
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results import Notice
from riskset.results.notes import coded
from riskset.results.roles import COUNTS, SURVIVAL, Context, Count, Estimate, Key, Sum, minor

INTERVALS = (
    *(Key("start", scale="time"), Context("end", scale="time"), Count("entering"), *COUNTS, Sum("exposed"), SURVIVAL),
    *minor("q", "p", scale="probability"),
    *(Estimate(name, se=f"{name}_se", minor=True) for name in ("density", "hazard")),
)
ROUNDED_UP = Notice(
    "resolution_shifts_intervals",
    phrase(
        "Times are rounded up to the cohort's `resolution`, so those just before an edge count in the next interval. "
        "A life table is as fast without it."
    ),
)


class LifeTableSettings(IntervalSettings):
    censoring: Censoring = "middle"
    ci: Scale = "log-log"
    se: StandardError = "greenwood"

    @model_validator(mode="after")
    def _has_intervals(self) -> Self:
        if not (self.intervals or self.breaks):
            raise ValueError("a life table needs intervals.\nAdd `intervals: {to: 10, width: 1}`, or `breaks`.")
        return self


def need(settings: LifeTableSettings, cohort: Cohort, place: Place) -> Requests:
    refuse_intervals(cohort, place)
    if cohort.has_entry:
        raise InputError(
            f"a life table follows everybody from 0, but the cohort '{cohort.name}' has `entry`, `window` or "
            "period estimates, or people change groups by `varying`.",
            "Use `kind: kaplan_meier`, which allows delayed entry.",
            place=place / "kind",
        )
    return {"exact": RiskSets(intervals=settings.edges)}


def compute(settings: LifeTableSettings, exact: Counts) -> Findings:
    counts = exact.rounded()
    if len(counts.groups) * len(settings.edges) > limits.TABLE_ROWS:
        found = f"the groups times the intervals pass the limit of {limits.TABLE_ROWS:,} rows."
        raise InputError(found, "Use fewer groups or wider intervals.", place=counts.place)
    table = life_table(
        counts.risk_sets(), settings.edges, settings.censoring, settings.se, settings.ci, settings.confidence
    )
    summary = counts.groups.join(interpolated_median(table), "group", "left", maintain_order="left").with_columns(
        notes.first_note(
            (pl.col("n") == 0, notes.NOBODY),
            (pl.col("median").is_null(), coded("not_reached", "survival does not fall below a half within the table")),
        )
    )
    rounded_up = [ROUNDED_UP] if counts.cohort.settings.resolution else []
    intervals = table.with_columns(basis_at_risk="entering")
    tables = {
        "intervals": Draft(intervals, INTERVALS, from_rounded=True),
        "summary": Draft(
            summary, [*COUNTS, Estimate("median", scale="time"), *minor("median_beyond")], from_rounded=True
        ),
    }
    return Findings(tables, {}, (*settings.width_notices(), *rounded_up))


KIND = Kind(LifeTableSettings, need, compute)
