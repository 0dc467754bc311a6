"""`kaplan_meier`: survival curves, estimates at chosen times, quantiles and the restricted mean."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, Self

import polars as pl
from pydantic import Field, model_validator

from riskset import limits
from riskset.analyses.base import Kind, Requests
from riskset.analyses.common.conditional import ConditionalSettings, conditional_draft
from riskset.analyses.common.shared import (
    axis_times,
    entry_notices,
    figure_times,
    numbers_at_risk,
    refuse_intervals,
    refuse_weights,
)
from riskset.analyses.common.standards.settings import StandardSettings
from riskset.cohort.model import Cohort
from riskset.config.fields import Positive
from riskset.config.model import CauseSettings
from riskset.config.place import Place
from riskset.counts.requests import Request, RiskSets
from riskset.counts.view import Counts
from riskset.errors import InputError
from riskset.estimators import notes
from riskset.estimators.confidence import Scale, normal_quantile, probability_limits
from riskset.estimators.curves.bootstrap import bootstrap_se
from riskset.estimators.curves.curve_summary import QuantileRule, quantiles, restricted_mean
from riskset.estimators.curves.lookup import curve_at, observed_span
from riskset.estimators.curves.product_limit import (
    Estimator,
    beyond,
    emptied_risk_sets,
    person_time,
    peto_se,
    survival_curve,
    survival_pieces,
)
from riskset.estimators.robust import ONE_CLUSTER
from riskset.estimators.times import at_risk_at, each_time, value_at
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results import Notice
from riskset.results.notes import coded
from riskset.results.roles import COUNTS, CURVE_TIME, SURVIVAL, TIME, Estimate, Sum, minor
from riskset.results.table import Pieces
from riskset.system.ahead import ahead

if TYPE_CHECKING:
    from riskset.analyses.common.robust_curves import RobustSurvival
    from riskset.analyses.common.standards.bands import Bands
    from riskset.estimators.curves.outline import Outline

WEIGHTED = (
    Sum("weighted_at_risk", phrase("Weighted number at risk")),
    Sum("weighted_events", phrase("Weighted events")),
)
CURVE = (
    SURVIVAL,
    Estimate("cum_hazard", phrase("Cumulative hazard"), se="cum_hazard_se", minor=True),
    *minor("minus_log_survival"),
    *minor("censoring_survival", scale="probability"),
)
FAILURE = Estimate("failure", scale="probability", limits=("failure_lower", "failure_upper"), minor=True)
SUMMARY = (
    Sum("person_time"),
    Estimate("median", scale="time", limits=("median_lower", "median_upper")),
    Estimate("q25", phrase("Lower quartile"), "time", limits=("q25_lower", "q25_upper"), minor=True),
    Estimate("q75", phrase("Upper quartile"), "time", limits=("q75_lower", "q75_upper"), minor=True),
    Estimate("median_follow_up", phrase("Median follow-up"), "time", minor=True),
    Estimate("rmst", phrase("Restricted mean"), "time", se="rmst_se"),
)
QUARTILE_LIMITS = {
    f"{name}_{end}": (end, level) for name, level in (("q25", 0.75), ("q75", 0.25)) for end in ("lower", "upper")
}
QUANTILES = {
    "q25": ("survival", 0.75),
    "median": ("survival", 0.5),
    "q75": ("survival", 0.25),
    "median_lower": ("lower", 0.5),
    "median_upper": ("upper", 0.5),
    "median_follow_up": ("censoring_survival", 0.5),
}
EMPTIED = phrase(
    "At some time nobody is left at risk, though others enter later, so the curve after it is unreliable. "
    "Start from a later time with `given`."
)
RISK_OF_ONE_CAUSE = Notice(
    "risk_of_one_cause",
    phrase(
        "With other causes censored, this curve overstates the risk of its own cause. Use `kind: cumulative_incidence`."
    ),
    mistake=True,
)
survival, time = pl.col("survival"), pl.col("time")


class KaplanMeierSettings(StandardSettings, ConditionalSettings, CauseSettings):
    ci: Scale = "log-log"
    rmst: Positive | None = None
    estimator: Estimator = "product_limit"
    se: Literal["greenwood", "peto", "bootstrap"] = "greenwood"
    replicates: Annotated[int, Field(ge=2, le=limits.BOOTSTRAP_REPLICATES)] = 1000
    seed: Annotated[int, Field(ge=0)] = 1
    quantile_rule: QuantileRule = "first"
    plot: Literal["survival", "failure", "cum_hazard", "log_log", "censoring"] = "survival"

    @model_validator(mode="after")
    def _horizon_follows_given(self) -> Self:
        if self.rmst is not None and self.given is not None and self.rmst <= self.given:
            raise ValueError("`rmst` must lie beyond `given`.\nBoth are times since the start of follow-up.")
        return self

    @model_validator(mode="after")
    def _standard_has_its_own_errors(self) -> Self:
        if self.standard and self.se != "greenwood":
            raise ValueError(f"a standardised estimate cannot have `se: {self.se}`.\nRemove `se`.")
        return self


def need(settings: KaplanMeierSettings, cohort: Cohort, place: Place) -> Requests:
    refuse_intervals(cohort, place)
    if settings.se != "greenwood":
        refuse_weights(cohort, f"`se: {settings.se}`", place / "se", "Remove `se`: the errors are then robust.")
    if settings.se == "bootstrap" and (cohort.has_entry or cohort.repeats_ids):
        found = "the bootstrap resamples counts, which does not resample people under `entry`, `window` or `id`."
        raise InputError(found, "Use `se: greenwood`.", place=place / "se")
    landmarks = (*settings.at, *filter(None, [settings.rmst, settings.given]), *settings.conditional_times)
    in_pieces = settings.se == "greenwood" and not (settings.conditional or settings.standard)
    requests: dict[str, Request] = {"exact": RiskSets(landmarks=landmarks, takes_weights=True, in_pieces=in_pieces)}
    if settings.standard:
        from riskset.analyses.common.standards.curves import need_bands

        requests["bands"] = need_bands(settings, cohort, place)
    return requests


def compute(settings: KaplanMeierSettings, exact: Counts, bands: "Bands | None" = None) -> Findings:
    counts, robust = exact.rounded(), _robust(settings, exact)
    if long := _outline(settings, counts):
        risk_sets = curve = long.curve
    else:
        risk_sets = beyond(counts.risk_sets(), settings.given, counts.noise)
        curve = _curve(settings, counts, risk_sets, robust)
    groups = _groups(settings, counts, risk_sets)
    times = settings.at or [tick for tick in axis_times(counts, risk_sets) if tick > (settings.given or 0)]
    at = _at(settings, counts, groups, risk_sets, curve, times)
    summary = _summary(settings, counts, groups, risk_sets, curve, robust, long)

    def with_basis(rows: pl.DataFrame) -> pl.DataFrame:
        basis = groups.select("group", "basis_people", "basis_events")
        return rows if settings.given is None else rows.join(basis, "group", maintain_order="left")

    def read() -> Iterator[pl.DataFrame]:
        return (with_basis(_with_limits(settings, piece)) for piece in _pieces(settings, counts))

    pieces = Pieces(long.rows, read) if long else None
    tables = {
        "curve": Draft(with_basis(curve), [CURVE_TIME, *COUNTS, *WEIGHTED, *CURVE], from_rounded=True, long=pieces),
        "at": Draft(at, [TIME, *COUNTS, SURVIVAL, FAILURE], from_rounded=True),
        "summary": Draft(summary, [*COUNTS, *SUMMARY], from_rounded=True),
        "numbers_at_risk": numbers_at_risk(counts, risk_sets),
    }
    notices = counts.notice("risk_set_empties", EMPTIED, emptied_risk_sets(risk_sets)) if counts.late_entry else ()
    notices += entry_notices(counts, risk_sets, settings.given)
    if settings.cause is not None and settings.plot == "failure":
        notices += (RISK_OF_ONE_CAUSE,)
    if settings.conditional:
        beyond_given = partial(_conditional, settings, exact)
        tables["conditional"] = conditional_draft(settings.conditional, beyond_given, SURVIVAL, from_rounded=True)
    if bands:
        from riskset.analyses.common.standards.curves import Target, standardised_findings

        target = Target(SURVIVAL, settings.ci, settings.given, settings.estimator)
        standardised = standardised_findings(settings, bands, target, times)
        tables |= standardised.tables
        notices += standardised.notices
    return Findings(tables, {"late_entry": counts.late_entry}, notices)


def _conditional(settings: KaplanMeierSettings, exact: Counts, given: float, until: float) -> pl.DataFrame:
    settings, counts = settings.model_copy(update={"given": given}), exact.rounded()
    risk_sets = beyond(counts.risk_sets(), given, counts.noise)
    curve = _curve(settings, counts, risk_sets, _robust(settings, exact))
    return _at(settings, counts, _groups(settings, counts, risk_sets), risk_sets, curve, [until])


def _robust(settings: KaplanMeierSettings, exact: Counts) -> "RobustSurvival | None":
    if not exact.is_robust:
        return None
    from riskset.analyses.common.robust_curves import RobustSurvival

    return RobustSurvival(exact, settings.estimator, settings.given)


def _curve(
    settings: KaplanMeierSettings, counts: Counts, risk_sets: pl.DataFrame, robust: "RobustSurvival | None"
) -> pl.DataFrame:
    curve = survival_curve(risk_sets, settings.estimator)
    if robust:
        curve = robust.curve(curve)
    elif settings.se == "peto":
        curve = curve.with_columns(peto_se())
    elif settings.se == "bootstrap":
        _refuse_bootstrap(settings, counts, curve)
        drawn = bootstrap_se(curve, settings.estimator, settings.replicates, settings.seed)
        curve = curve.with_columns(se=pl.when(survival > 0).then(drawn))
    return _with_limits(settings, curve)


def _pieces(settings: KaplanMeierSettings, counts: Counts) -> Iterator[pl.DataFrame]:
    assert counts.long
    risk_sets = (beyond(piece, settings.given, counts.noise) for piece in counts.long)
    return survival_pieces(risk_sets, settings.estimator)


def _outline(settings: KaplanMeierSettings, counts: Counts) -> "Outline | None":
    """Of a curve that is too long to hold. It serves as the curve and as its risk sets."""
    if counts.long is None:
        return None
    from riskset.estimators.curves.outline import Wanted, outline

    ticks = axis_times(counts, pl.DataFrame({"time": [counts.long.longest]}))
    wanted = Wanted(
        times=[*settings.at, *filter(None, [settings.rmst]), *ticks, *figure_times(counts, ticks)],
        levels=(QUANTILES | QUARTILE_LIMITS).values(),
        horizon=settings.rmst,
        z=normal_quantile(settings.confidence),
        origin=settings.given or 0.0,
        noise=counts.noise,
        pixels=max(50, min(1_000, 30_000 // len(counts.groups))),  # many groups are drawn in small panels
    )
    return outline(ahead(_pieces(settings, counts)), wanted, partial(_with_limits, settings))


def _with_limits(settings: KaplanMeierSettings, curve: pl.DataFrame) -> pl.DataFrame:
    # Streaming keeps the intermediate values of a long curve in cache.
    added = curve.lazy().select(
        *probability_limits(survival, pl.col("se"), settings.ci, settings.confidence),
        minus_log_survival=pl.when(survival > 0).then(survival.log().abs()),
        note=notes.first_note((survival == 0, notes.SURVIVAL_ZERO), (pl.col("se").is_null(), ONE_CLUSTER)),
    )
    return curve.hstack(added.collect(engine="streaming")).select(
        "group",
        "time",
        "at_risk",
        "events",
        "censored",
        "^weighted_.*$",
        *(name for role in CURVE for name in role.columns),
        "note",
    )


def _refuse_bootstrap(settings: KaplanMeierSettings, counts: Counts, curve: pl.DataFrame) -> None:
    if counts.fractional:
        found = "the bootstrap resamples whole people, and some weights are fractions."
        raise InputError(found, "Use `se: greenwood`.", place=counts.place / "se")
    if len(curve) * settings.replicates > limits.BOOTSTRAP_CELLS:
        found = f"the replicates times the distinct times pass the limit of {limits.BOOTSTRAP_CELLS:,}."
        remedy = "Use fewer `replicates`, a `resolution` in the cohort, or `se: greenwood`."
        raise InputError(found, remedy, place=counts.place / "replicates")


def _groups(settings: KaplanMeierSettings, counts: Counts, risk_sets: pl.DataFrame) -> pl.DataFrame:
    """group, basis_people, basis_events, and the span of follow-up, which is null for a group with nobody."""
    found = observed_span(risk_sets)
    groups = counts.groups
    if settings.given is not None:
        exits = (pl.col("events") + pl.col("censored")).cum_sum().last()
        totals = risk_sets.group_by("group").agg(n=exits, events=pl.col("events").cum_sum().last())
        groups = groups.select("group").join(totals, "group", "left").fill_null(0)
    return groups.rename({"n": "basis_people", "events": "basis_events"}).join(found, "group", "left").sort("group")


def _at(
    settings: KaplanMeierSettings,
    counts: Counts,
    groups: pl.DataFrame,
    risk_sets: pl.DataFrame,
    curve: pl.DataFrame,
    times: Sequence[float],
) -> pl.DataFrame:
    steps = curve.select(
        "group", "time", *SURVIVAL.columns, "note", cum_events=pl.col("events").cum_sum().over("group")
    )
    start = {"survival": 1.0, "se": 0.0, "lower": 1.0, "upper": 1.0}
    found = curve_at(
        each_time(groups, times), steps, start, survival == 0, counts.noise, counts.slack, settings.given or 0
    )
    found = at_risk_at(found, risk_sets, counts.noise)
    if counts.slack:
        # Five calendar years often end just short of 5.0, so the rules look at the last whole day.
        whole_days = found.select("group", time=(time / counts.slack * (1 + counts.noise)).floor() * counts.slack)
        found = found.with_columns(basis_at_risk=at_risk_at(whole_days, risk_sets, counts.noise)["at_risk"])
    too_early = time < (settings.given or 0) * (1 - counts.noise)
    found = found.with_columns(pl.when(~too_early).then("at_risk"), pl.col("cum_events").fill_null(0))
    return found.select(
        *("group", "time", "at_risk", "cum_events", *SURVIVAL.columns, "note", "^basis_.*$"),
        failure=1 - survival,
        failure_lower=1 - pl.col("upper"),
        failure_upper=1 - pl.col("lower"),
    )


def _summary(
    settings: KaplanMeierSettings,
    counts: Counts,
    groups: pl.DataFrame,
    risk_sets: pl.DataFrame,
    curve: pl.DataFrame,
    robust: "RobustSurvival | None",
    long: "Outline | None",
) -> pl.DataFrame:
    summary = groups.join(long.person_time if long else person_time(risk_sets, settings.given or 0.0), "group", "left")
    summary = summary.join(quantiles(curve, QUANTILES | QUARTILE_LIMITS, settings.quantile_rule), "group", "left").sort(
        "group"
    )
    rmst_unknown = pl.lit(False)
    if settings.rmst is None:
        summary = summary.with_columns(rmst=pl.lit(None, pl.Float64), rmst_se=pl.lit(None, pl.Float64))
    else:
        horizon = _at(settings, counts, groups, risk_sets, curve, [settings.rmst]).select("group", _horizon="survival")
        rmst_unknown = pl.col("_horizon").is_null()
        gained = counts.half_steps(curve, survival.shift(fill_value=1) - survival, settings.rmst)
        step = pl.when(time > 0).then(counts.grid.step_to(time)).otherwise(0) if counts.grid else None
        means = long.means if long else restricted_mean(curve, settings.rmst, counts.noise, step)
        means = robust.with_restricted_se(means, settings.rmst) if robust else means
        summary = summary.join(horizon, "group").join(means, "group", "left")
        summary = summary.with_columns(
            pl.when(~rmst_unknown).then(pl.col("rmst").fill_null(settings.rmst) - gained),
            pl.when(~rmst_unknown).then(pl.col("rmst_se").fill_null(0.0)),
        ).sort("group")
    # The reliability rules judge a median by the curve at that time.
    medians = summary.select("group", time="median").drop_nulls()
    at_median = value_at(medians, curve.select("group", "time", basis_at_risk="at_risk", basis_se="se"), counts.noise)
    somebody = pl.col("_last").is_not_null()
    return summary.join(at_median, "group", "left", maintain_order="left").select(
        "group",
        pl.col("basis_people").alias("n"),
        pl.col("basis_events").alias("events"),
        pl.col("person_time").fill_null(0.0) - counts.half_steps(curve, pl.col("events")),
        *(*QUANTILES, "rmst", "rmst_se", *QUARTILE_LIMITS, "basis_people", "basis_events", "basis_at_risk", "basis_se"),
        notes.all_notes(
            (~somebody, notes.NOBODY),
            (
                somebody & rmst_unknown,
                coded("beyond_follow_up", "nobody was followed to the horizon of the restricted mean"),
            ),
            (
                somebody & pl.any_horizontal(pl.col(*QUANTILES, *QUARTILE_LIMITS).is_null()),
                coded("not_reached", "a quantile or limit is empty where its curve does not fall that far"),
            ),
        ),
    )


KIND = Kind(KaplanMeierSettings, need, compute)
