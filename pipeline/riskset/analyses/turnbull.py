"""`turnbull`: the survival curve of interval-censored times."""

import polars as pl

from riskset.analyses.base import Kind, Requests
from riskset.analyses.common.shared import TURNBULL_CURVE, axis_times, entry_notices
from riskset.cohort.model import Cohort
from riskset.config.fields import Times
from riskset.config.model import CohortAnalysisSettings
from riskset.config.place import Place
from riskset.counts.requests import RiskSets
from riskset.counts.view import Counts
from riskset.estimators.curves.lookup import observed_span
from riskset.estimators.curves.product_limit import emptied_risk_sets
from riskset.estimators.curves.turnbull.curve import NOT_CONVERGED, turnbull_at, turnbull_curves
from riskset.estimators.times import each_time
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results.roles import COUNTS, SURVIVAL, TIME


class TurnbullSettings(CohortAnalysisSettings):
    at: Times = ()


def need(settings: TurnbullSettings, cohort: Cohort, place: Place) -> Requests:
    return {"exact": RiskSets(landmarks=settings.at)}


def compute(settings: TurnbullSettings, exact: Counts) -> Findings:
    counts = exact.rounded()
    curve, risk_sets = turnbull_curves(counts.records(), len(counts.groups)), counts.risk_sets()
    groups = counts.groups.join(observed_span(risk_sets), "group", "left", maintain_order="left")
    at = turnbull_at(
        each_time(groups, settings.at or axis_times(counts, risk_sets)[1:]), curve, counts.noise, counts.slack
    )
    tables = {
        "curve": Draft(curve, TURNBULL_CURVE, from_rounded=True),
        "at": Draft(at.select("group", "time", "survival", "note"), [TIME, SURVIVAL], from_rounded=True),
        "summary": Draft(counts.groups, COUNTS),
    }
    failed = curve.filter(pl.col("note") == NOT_CONVERGED)["group"]
    notices = counts.notice(
        "not_converged", phrase("Turnbull's estimate did not converge, so there is no curve."), failed
    )
    fallen = curve.filter(pl.col("survival") == 0).select("group", "right").join(risk_sets, "group")
    refilled = fallen.filter(pl.col("entered") > 0, pl.col("time") >= pl.col("right"))["group"]
    message = phrase(
        "At some time nobody is known to be at risk, though others enter later, so the curve is unreliable."
    )
    notices += counts.notice("risk_set_empties", message, pl.concat([emptied_risk_sets(risk_sets), refilled]))
    return Findings(tables, {}, notices + entry_notices(counts, risk_sets))


KIND = Kind(TurnbullSettings, need, compute)
