"""Standardised survival and cumulative incidence. They are made from exact counts, as net survival is."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from riskset.analyses.common.shared import refuse_weights
from riskset.analyses.common.standards.bands import Bands
from riskset.analyses.common.standards.request import Standardised, standard_columns
from riskset.analyses.common.standards.settings import StandardSettings
from riskset.cohort.model import Cohort, Term
from riskset.config.place import Place
from riskset.counts.requests import RiskSets
from riskset.estimators import notes
from riskset.estimators.confidence import Scale, probability_limits
from riskset.estimators.curves.banded import incidence_steps, risk_sets_of, survival_steps
from riskset.estimators.curves.lookup import curve_at, observed_span
from riskset.estimators.curves.product_limit import Estimator, beyond, emptied_risk_sets
from riskset.estimators.standardisation import standardise
from riskset.estimators.times import at_risk_at, each_time
from riskset.frozen import frozen
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results.roles import COUNTS, CURVE_TIME, LIMITS, TIME, Estimate, Key

BASIS = ("basis_people", "basis_events", "basis_at_risk")
time = pl.col("time")


def need_bands(settings: StandardSettings, cohort: Cohort, place: Place, **further: Term) -> Standardised:
    remedy = "Remove `standard`, or use a `cox` model's `standardise`."
    refuse_weights(cohort, "`standard`", place / "standard", remedy)
    columns = standard_columns(settings, cohort, place) | further
    return Standardised(settings, RiskSets(columns, frozenset(columns), robust=settings.weighting == "individual"))


@frozen
class Target:
    """What is estimated: survival, or else the incidence of each of `causes`, whose `position` the records give."""

    role: Estimate
    ci: Scale
    given: float | None = None
    estimator: Estimator = "product_limit"
    causes: pl.Series | None = None
    position: pl.Expr | None = None

    @property
    def keys(self) -> list[str]:
        return [] if self.causes is None else ["cause"]


class _Curves:
    """For the groups of `records`, which are age bands or the analysis's own. `groups` has each one's n."""

    def __init__(self, target: Target, bands: Bands, records: pl.DataFrame, groups: pl.DataFrame) -> None:
        self._target, self._counts = target, bands.counts
        noise = bands.counts.noise
        self.risk_sets = beyond(risk_sets_of(records), target.given, noise)
        if target.causes is None:
            self._steps = survival_steps(self.risk_sets, records, target.estimator, noise)
        else:
            self._steps = incidence_steps(self.risk_sets, records, len(target.causes), noise)
        exits = (pl.col("events") + pl.col("censored")).cum_sum().last()
        totals = self.risk_sets.group_by("group").agg(_exits=exits, basis_events=pl.col("events").cum_sum().last())
        n = pl.col("n" if target.given is None else "_exits").fill_null(0.0)
        groups = groups.join(totals, "group", "left").with_columns(
            pl.col("basis_events").fill_null(0.0), n=n, basis_people=n
        )
        self.groups = groups.join(observed_span(self.risk_sets), "group", "left").sort("group")

    def at(self, times: Sequence[float]) -> pl.DataFrame:
        target, noise, slack = self._target, self._counts.noise, self._counts.slack
        wanted = at_risk_at(each_time(self.groups, times), self.risk_sets, noise)
        # Five calendar years often end just short of 5.0, so the rules look at the last whole day.
        judged = wanted.select("group", time=(time / slack * (1 + noise)).floor() * slack if slack else time)
        wanted = wanted.with_columns(basis_at_risk=at_risk_at(judged, self.risk_sets, noise)["at_risk"])
        if target.causes is not None:
            wanted = wanted.join(pl.DataFrame({"cause": range(len(target.causes))}, {"cause": pl.Int32}), how="cross")
        keys, start = ["group", *target.keys], {target.role.name: float(target.causes is None), "se": 0.0}
        steps = self._steps.with_columns(note=pl.lit(None, pl.String))
        rows = curve_at(
            wanted.sort(*keys, "time"), steps, start, pl.col("ended"), noise, slack, target.given or 0, keys
        )
        too_early = time < (target.given or 0) * (1 - noise)
        return rows.with_columns(pl.when(~too_early).then("at_risk"), pl.col("cum_events").fill_null(0.0))


def standardised_findings(settings: StandardSettings, bands: Bands, target: Target, times: Sequence[float]) -> Findings:
    counts, name, is_individual = bands.counts, target.role.name, settings.weighting == "individual"
    records = counts.weighted_records() if is_individual else counts.records()
    records = records if target.position is None else records.with_columns(cause=target.position)
    by_band = _Curves(target, bands, bands.split(records), bands.sizes())
    factors = bands.factors(by_band.at([target.given or 0.0]).unique("group", maintain_order=True))
    weighted = _Curves(target, bands, bands.weighted(records, factors), bands.sizes("group")) if is_individual else None
    keys = [Key(key, origin=counts.columns[key].name) for key in target.keys]

    def finished(rows: pl.DataFrame, *shown: str) -> pl.DataFrame:
        value = pl.col(name)
        died_out = (value == 0) & (target.causes is None)
        rows = rows.with_columns(
            value.clip(upper_bound=1),
            se=pl.when(~died_out).then("se"),
            note=pl.coalesce("note", notes.first_note((died_out, notes.SURVIVAL_ZERO))),
        )
        rows = rows.with_columns(probability_limits(value, pl.col("se"), target.ci, settings.confidence))
        if target.causes is not None:
            rows = rows.with_columns(cause=pl.lit(target.causes).gather(pl.col("cause")))
        return rows.select("group", *target.keys, *shown, name, "se", *LIMITS, "note", *BASIS)

    def standardised(when: Key, times: Sequence[float]) -> Draft:
        if weighted:
            rows = bands.noting_absent(weighted.at(times), name, factors)
        else:
            rows = standardise(bands.described(by_band.at(times)), name, target.keys)
        role = replace(target.role, label=phrase("Standardised {estimate:running}", estimate=target.role.heading))
        return Draft(finished(rows, "time", "n"), [*keys, when, *COUNTS, role])

    by_age = bands.described(by_band.at(times)).sort("group", *target.keys, maintain_order=True)
    shown = [*(role.name for role in bands.roles), "time", "n", "at_risk", "cum_events"]
    longest = records.select(time.max()).item() or 0.0
    tables = {
        "age_specific": Draft(finished(by_age, *shown), [*keys, *bands.roles, TIME, *COUNTS, target.role]),
        "standardised": standardised(TIME, times),
        "standardised_curve": standardised(CURVE_TIME, bands.curve_times(longest, target.given)),
    }
    notices = list(bands.warnings(factors if is_individual else None))
    if not is_individual:
        so_far = by_band.risk_sets.filter(time < max(times, default=0))
        gaps = pl.concat([emptied_risk_sets(so_far), observed_span(so_far).drop_nulls("_first")["group"]])
        notices += bands.band_warnings(gaps, by_age, name if target.causes is None else None)
    return Findings(tables, notices=tuple(notices))
