"""Differences and ratios of survival and of restricted means, read from each group's own `kaplan_meier` tables."""

from collections.abc import Iterator, Sequence

import polars as pl

from riskset.analyses import kaplan_meier
from riskset.analyses.common.robust_curves import RobustSurvival, correlations_at
from riskset.cohort.model import Cohort, Term
from riskset.config.place import Place
from riskset.counts.pairs import Pairs, Subdivided
from riskset.counts.view import Counts
from riskset.estimators.contrasts import RESTRICTED_MEAN, SURVIVAL, contrast_roles
from riskset.frozen import frozen
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results import Notice

UNSTRATIFIED = Notice(
    "contrasts_unstratified",
    phrase(
        "The tests allow for the strata, but the differences and ratios at fixed times do not: they compare each "
        "group's curve over everybody in it."
    ),
)


@frozen
class Contrasted:
    at: tuple[float, ...]
    horizons: tuple[float, ...]

    def request(self, groups: Term, cohort: Cohort, place: Place) -> Subdivided:
        return Subdivided(kaplan_meier.need(self._settings(None), cohort, place)["exact"], groups)

    def findings(self, pairs: Pairs, confidence: float) -> Findings:
        horizons: Sequence[float | None] = self.horizons or [None]
        curves = [kaplan_meier.compute(self._settings(horizon), pairs.counts) for horizon in horizons]
        at = curves[0].tables["at"].frame
        at = at.select(
            *("group", "time", "se", "note", "basis_people", "basis_events"),
            estimate="survival",
            basis_at_risk="basis_at_risk" if "basis_at_risk" in at else "at_risk",
            basis_se="se",
        )
        survival = at.filter(pl.col("time").is_in(self.at))
        curve = RobustSurvival(pairs.counts).weighted if pairs.counts.has_units else None
        if curve:
            shared = correlations_at(pairs, curve.jackknife, curve.on_survival, self.at)
            survival = survival.join(shared, ["group", "time"], "left", maintain_order="left")
        parts = [pairs.contrasts(survival, SURVIVAL, confidence)] if self.at else []
        if self.horizons:
            means = pl.concat(map(_restricted_means, self.horizons, curves)).sort("group", "time")
            means = means.join(at.drop("estimate", "se"), ["group", "time"], maintain_order="left")
            if curve:
                shared = correlations_at(pairs, curve.jackknife, curve.on_restricted_mean, self.horizons)
                means = means.join(shared, ["group", "time"], "left", maintain_order="left")
            parts.append(pairs.contrasts(means, RESTRICTED_MEAN, confidence))
        rows = pl.concat(parts).sort("group", "level", maintain_order=True)
        table = Draft(rows, contrast_roles(pairs.origin), from_rounded=True)
        return Findings({"contrasts": table}, notices=(*curves[0].notices, *_late_start(pairs.counts, curves[0])))

    def _settings(self, horizon: float | None) -> kaplan_meier.KaplanMeierSettings:
        times = tuple(sorted({*self.at, *self.horizons}))
        return kaplan_meier.KaplanMeierSettings.model_construct(kind="kaplan_meier", at=times, rmst=horizon)


def _restricted_means(horizon: float, curves: Findings) -> pl.DataFrame:
    summary = curves.tables["summary"].frame
    # Where everybody has the event at once, as in a group of one, an error of 0 would claim certainty.
    se = pl.when((pl.col("rmst_se") > 0) | (pl.col("rmst") >= horizon * (1 - 1e-12))).then("rmst_se")
    return summary.select("group", time=pl.lit(horizon, pl.Float64), estimate="rmst", se=se)


def _late_start(counts: Counts, curves: Findings) -> Iterator[Notice]:
    if counts.late_entry and not any(notice.code == "late_first_entry" for notice in curves.notices):
        first = counts.rounded().risk_sets().group_by("group").first()
        yield from counts.notice(
            "late_first_entry",
            phrase(
                "Each curve stays at 1 until its group's first entry. The differences and ratios are fair only if the "
                "groups come under observation at about the same time."
            ),
            first.filter(pl.col("at_risk") == 0, pl.col("time") > 0)["group"],
        )
