"""`parametric`: named distributions fitted by maximum likelihood, with or without covariates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from riskset import limits
from riskset.analyses.base import Kind, Requests
from riskset.analyses.common.predictions import Predictions, predicting
from riskset.analyses.common.regression import shared_drafts, term_tables, with_cell_basis
from riskset.analyses.common.shared import TURNBULL_CURVE, axis_times
from riskset.analyses.common.smooth_models import extrapolation_notices, short_time
from riskset.cohort.model import Cohort
from riskset.config.covariates import ModelSettings
from riskset.config.fields import Breaks, Choices, Positive
from riskset.config.place import Place
from riskset.counts.covariates import ModelData, NamedTables, covariate_columns
from riskset.counts.model_notices import model_notices
from riskset.counts.requests import RiskSets
from riskset.counts.view import Counts
from riskset.errors import InputError
from riskset.estimators import notes
from riskset.estimators.confidence import normal_quantile, probability_limits
from riskset.estimators.curves.product_limit import survival_curve
from riskset.estimators.curves.turnbull.curve import turnbull_curves
from riskset.estimators.models.fit import NoFit, fit_model
from riskset.estimators.models.parametric import summary
from riskset.estimators.models.parametric.families import FAMILIES
from riskset.estimators.models.parametric.likelihood import FamilyLikelihood, family_rows
from riskset.estimators.models.parametric.predictor import FamilyPredictor
from riskset.estimators.models.terms import Factor
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results import Notice
from riskset.results.notes import has_note
from riskset.results.notice import Identifier
from riskset.results.roles import COUNTS, CURVE_TIME, LIMITS, P_VALUE, SURVIVAL, TIME, Estimate, Key, Role, minor

CURVE_POINTS = 101
ROLES: dict[str, list[Role]] = {
    "model": [
        *(*COUNTS, Estimate("median", scale="time"), *minor("mean", scale="time")),
        *minor("loglik", "parameters", "aic", "lr_chi2", "rate_chi2"),
        *minor("lr_p", "rate_p", scale="p"),
    ],
    "parameters": [Key("name"), Estimate("estimate", se="se", limits=LIMITS)],
    "coefficients": [
        *(
            Key("term"),
            Key("level"),
            Estimate("coef", phrase("Coefficient"), se="se", limits=("coef_lower", "coef_upper")),
        ),
        *(
            Estimate(name, scale="ratio", limits=(f"{name}_lower", f"{name}_upper"), minor=True)
            for name in ("hazard_ratio", "time_ratio")
        ),
        P_VALUE,
    ],
    "at": [TIME, SURVIVAL],
    "curve": [CURVE_TIME, SURVIVAL],
}


class ParametricSettings(ModelSettings):
    distribution: Choices[Literal[tuple(FAMILIES)]]  # type: ignore[valid-type]
    breaks: Annotated[Breaks, Field(max_length=limits.COVARIATE_LEVELS)] | None = None
    test_rate: Positive | None = None

    @model_validator(mode="after")
    def _keys_suit_the_families(self) -> Self:
        if "piecewise_exponential" in self.distribution and not self.breaks:
            raise ValueError("`piecewise_exponential` needs `breaks`.\nGive the times at which the hazard may change.")
        if self.breaks and "piecewise_exponential" not in self.distribution:
            raise ValueError("only `piecewise_exponential` uses `breaks`.\nAdd it to `distribution`, or remove them.")
        if self.breaks and self.breaks[0] < 0:
            raise ValueError("a break is negative.\nGive times from 0 on.")
        if self.test_rate and ("exponential" not in self.distribution or self.covariates):
            raise ValueError(
                "`test_rate` tests the one rate of an exponential fit without covariates.\n"
                "Give it an analysis of its own, with `distribution: exponential`."
            )
        effects = {FAMILIES[name].effect for name in self.distribution}
        if self.offset and (len(effects) > 1 or None in effects):
            raise ValueError(
                "`offset` is a log hazard ratio in `gompertz` and `piecewise_exponential`, has no meaning in "
                "`exponential_linear`, and is a log time ratio in the others.\nKeep the distributions of one sort."
            )
        return self


def need(settings: ParametricSettings, cohort: Cohort, place: Place) -> Requests:
    return {"counts": RiskSets(covariate_columns(settings, cohort, place), **predicting(settings))}


def compute(settings: ParametricSettings, counts: Counts) -> Findings:
    data, z = ModelData(settings, counts), normal_quantile(settings.confidence)
    breaks = sorted({0.0, *(settings.breaks or ())})
    # With covariates there is no one fitted curve to hold against the observed one.
    observed = None if settings.covariates else counts.rounded().risk_sets()
    at = settings.at or (() if observed is None else tuple(axis_times(counts, observed)[1:]))
    curve_times = {} if observed is None else _curve_times(counts, observed)
    predictions = Predictions(settings, counts, data, smooth=True)

    def fit_group(group: int, records: pl.DataFrame) -> NamedTables:
        _refuse_events_at_zero(settings, records, counts)
        rows = family_rows(records, data.terms)
        for name in settings.distribution:
            model = FamilyLikelihood(FAMILIES[name], rows, breaks, counts.noise)
            fit = NoFit(summary.NO_FOLLOW_UP) if model.events and model.follow_up <= 0 else fit_model(model)
            frames = {
                "model": summary.model_row(fit, bool(data.terms), settings.test_rate, one_rate=name == "exponential"),
                "parameters": summary.parameter_table(fit, model.family, z),
            }
            if data.terms:
                frames["coefficients"] = summary.coefficient_table(fit, model, z)
                frames.update(term_tables(data, fit, z, summary.log_ratios))
                frames.update(predictions.tables(fit if isinstance(fit, NoFit) else FamilyPredictor(fit), records))
            if at or observed is not None:
                frames["at"] = summary.survival_table(fit, at, z)
            if observed is not None:
                times = curve_times.get(group, [0.0])
                frames["curve"] = summary.survival_table(fit, times, z, given=times[0])
            yield from (
                (key, frame.select(pl.lit(name).alias("distribution"), pl.all())) for key, frame in frames.items()
            )

    whole = data.tables(fit_group)
    if data.terms:
        whole["coefficients"] = with_cell_basis(whole["coefficients"], counts, data)
    model = whole["model"].join(counts.groups, "group", maintain_order="left")
    whole["model"] = model.select("distribution", "n", "events", pl.exclude("distribution", "n", "events"))
    tables = {
        table: Draft(_with_basis(frame, counts, breaks), [Key("distribution"), *ROLES[table]], smooth=True)
        for table, frame in whole.items()
        if table in ROLES
    }
    # The baseline is that of the reference levels, and its error can tell their events.
    factors = [term for term in data.terms if isinstance(term, Factor) and term.levels]
    references = {term.inputs[0]: term.levels[term.reference] for term in factors}
    tables |= {name: replace(tables[name], implied=references) for name in ("parameters", "at") if name in tables}
    tables |= shared_drafts(whole, Key("distribution")) | predictions.drafts(whole, Key("distribution"))
    if observed is not None:
        tables["nonparametric"] = _nonparametric(settings, counts.rounded(), observed)
    facts: dict[str, Any] = {**data.facts, "late_entry": counts.late_entry}
    return Findings(tables, facts, (*data.notices, *predictions.notices(), *_notices(settings, counts, whole)))


def _with_basis(frame: pl.DataFrame, counts: Counts, breaks: Sequence[float]) -> pl.DataFrame:
    """A piece's rate and its error tell its events, so under disclosure control such a fit rests on its thinnest."""
    if counts.grid is None or len(breaks) < 2:
        return frame
    piece = pl.lit(pl.Series(breaks[1:])).search_sorted(pl.col("time") * (1 - counts.noise))
    pieces = counts.records().filter(pl.col("events") > 0).group_by("group", piece).agg(pl.col("events").sum())
    sizes = pieces.group_by("group").agg(thinnest=pl.col("events").min(), basis_events=pl.col("events").sum())
    events = pl.when(distribution="piecewise_exponential").then("thinnest").otherwise("basis_events").fill_null(0)
    return frame.join(sizes, "group", "left", maintain_order="left").with_columns(basis_events=events).drop("thinnest")


def _curve_times(counts: Counts, observed: pl.DataFrame) -> dict[int, Sequence[float]]:
    """For each group, from its first entry, as its observed curve is conditional on that, to the last time of all."""
    time, grid = pl.col("time"), counts.grid_times()
    last = observed.select(time.max()).item() or 0.0
    from_start = pl.col("at_risk").first() > 0
    firsts = observed.group_by("group").agg(pl.when(from_start).then(0.0).otherwise(time.first()))
    if grid is not None:
        return {group: [first, *(time for time in grid if time > first)] for group, first in firsts.iter_rows()}
    return {group: np.unique(np.linspace(first, last, CURVE_POINTS)).tolist() for group, first in firsts.iter_rows()}


def _nonparametric(settings: ParametricSettings, counts: Counts, risk_sets: pl.DataFrame) -> Draft:
    if counts.cohort.form == "intervals":
        curves = turnbull_curves(counts.records(), len(counts.groups))
        return Draft(curves, TURNBULL_CURVE, from_rounded=True)
    survival = pl.col("survival")
    curve = survival_curve(risk_sets).select(
        *("group", "time", "at_risk", "events", "censored", "survival", "se"),
        *probability_limits(survival, pl.col("se"), "log-log", settings.confidence),
        notes.first_note((survival == 0, notes.SURVIVAL_ZERO)),
    )
    return Draft(curve, [CURVE_TIME, *COUNTS, SURVIVAL], from_rounded=True)


def _refuse_events_at_zero(settings: ParametricSettings, records: pl.DataFrame, counts: Counts) -> None:
    unfit = [name for name in settings.distribution if not FAMILIES[name].density_at_zero]
    if unfit and ((records["time"] == 0) & (records["events"] > 0)).any():
        raise InputError(
            f"there is an event at time 0, where the {unfit[0]} distribution has no density.",
            f"Give such events a short time{short_time(counts)}, or use the exponential, gompertz or "
            "piecewise_exponential distribution.",
            place=counts.place / "distribution",
        )


def _notices(settings: ParametricSettings, counts: Counts, tables: dict[str, pl.DataFrame]) -> Iterator[Notice]:
    failed = tables["model"].filter(has_note("not_converged"))
    failures = {
        Identifier("distribution", name): failed.filter(distribution=name)["group"] for name in settings.distribution
    }
    yield from model_notices(counts, tables.get("coefficients", pl.DataFrame()), failures)
    yield from extrapolation_notices(counts, settings.at)


KIND = Kind(ParametricSettings, need, compute)
