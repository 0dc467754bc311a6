"""`cumulative_incidence`: the probability of each of several competing causes, and Gray's test across groups."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from riskset import limits
from riskset.analyses.base import Kind, Requests
from riskset.analyses.common.robust_curves import RobustIncidence, correlations_at
from riskset.analyses.common.shared import axis_times, entry_notices, numbers_at_risk, refuse_intervals
from riskset.analyses.common.standards.settings import StandardSettings
from riskset.cohort.model import Cohort
from riskset.config.fields import Times
from riskset.config.groups import GroupSettings
from riskset.config.place import Place
from riskset.counts.pairs import Pairs
from riskset.counts.requests import Records, Request, RiskSets
from riskset.counts.view import Counts
from riskset.errors import InputError
from riskset.estimators import contrasts, notes
from riskset.estimators.arrays import Floats, opens_run, steady_arithmetic
from riskset.estimators.confidence import Scale, probability_limits
from riskset.estimators.curves.aalen_johansen import Entrants, aalen_johansen
from riskset.estimators.curves.lookup import curve_at, observed_span
from riskset.estimators.curves.product_limit import emptied_risk_sets
from riskset.estimators.distributions import with_p_values
from riskset.estimators.robust import ONE_CLUSTER
from riskset.estimators.tests.gray import gray_tests
from riskset.estimators.times import at_risk_at, each_time
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results.notes import coded
from riskset.results.roles import CHI_SQUARED, COUNTS, CURVE_TIME, LIMITS, TIME, Estimate, Key

if TYPE_CHECKING:
    from riskset.analyses.common.standards.bands import Bands

INCIDENCE = Estimate("incidence", scale="probability", se="se", limits=LIMITS)
CERTAIN = coded("incidence_one", "where the incidence is 1, it has no standard error or limits")
LATE_ENTRY = coded("late_entry", "Gray's test is not defined under delayed entry")
NOT_ROBUST = coded("not_robust", "Gray's test cannot allow for sampling weights or clusters; compare with `groups`")
NO_CONTRAST = coded("no_comparison", "fewer than two groups were at risk when this cause occurred")
TOO_LARGE = coded("too_large", "there are too many groups and times for Gray's test; give the cohort a `resolution`")
incidence, time = pl.col("incidence"), pl.col("time")


class CumulativeIncidenceSettings(StandardSettings, GroupSettings):
    at: Times = ()
    ci: Scale = "log-log"


def need(settings: CumulativeIncidenceSettings, cohort: Cohort, place: Place) -> Requests:
    refuse_intervals(cohort, place)
    if cohort.cause is None:
        found = f"the cohort '{cohort.name}' does not say which kind of event each one was."
        raise InputError(found, "Add `cause: <column>` to the cohort.", place=place / "kind")
    # The jackknife leaves out rows, so it is not used where a person may have several.
    request = Records if cohort.has_entry and not cohort.is_robust and not cohort.repeats_ids else RiskSets
    requests: dict[str, Request] = {
        "exact": request({"cause": cohort.cause}, frozenset({"cause"}), landmarks=settings.at, takes_weights=True)
    }
    if settings.standard:
        from riskset.analyses.common.standards.curves import need_bands

        requests["bands"] = need_bands(settings, cohort, place, cause=cohort.cause)
    return requests


def compute(settings: CumulativeIncidenceSettings, exact: Counts, bands: "Bands | None" = None) -> Findings:
    counts, causes = exact.rounded(), exact.levels("cause")
    if len(causes) > limits.CAUSES:
        found = f"`cause` has more values than the limit of {limits.CAUSES}."
        raise InputError(found, "Merge causes under the cohort's `columns`.", place=counts.cohort.place / "cause")
    causes = causes if len(causes) else causes.extend_constant(None, 1)
    risk_sets = counts.risk_sets()
    entrants, by_cause = _entrants(counts, risk_sets, causes), _by_cause(counts, risk_sets, causes)
    robust = _robust(exact, causes) if exact.is_robust else None
    if robust is None:
        with steady_arithmetic():
            opens = opens_run(risk_sets["group"].to_numpy())
            estimates = aalen_johansen(risk_sets["at_risk"].to_numpy(), by_cause, opens, entrants)
    elif exact.grid:
        people = exact.risk_sets()
        estimates = robust.rounded((people, _by_cause(exact, people, causes)), (risk_sets, by_cause))
    else:
        estimates = robust.on_rows_of(risk_sets)
    curve = _curve(settings, risk_sets, by_cause, *estimates)
    times = settings.at or axis_times(counts, risk_sets)[1:]
    at = _at(counts, risk_sets, curve, len(causes), times)

    cause = Key("cause", origin=counts.columns["cause"].name)

    def named(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(cause=pl.lit(causes).gather(pl.col("cause")))

    def over_time(frame: pl.DataFrame, when: Key, events: str) -> Draft:
        frame = named(frame).select("group", "cause", "time", "at_risk", events, *INCIDENCE.columns, "note")
        return Draft(frame, [cause, when, *COUNTS, INCIDENCE], from_rounded=True)

    tables = {
        "curve": over_time(curve, CURVE_TIME, "events"),
        "at": over_time(at, TIME, "cum_events"),
        "summary": Draft(counts.groups, COUNTS),
        "numbers_at_risk": numbers_at_risk(counts, risk_sets),
    }
    if settings.by and not counts.cohort.series:  # its periods may share people, and have `change`
        tests = named(_tests(exact, causes))
        tables["tests"] = Draft(tests, [cause, *CHI_SQUARED])
    standardised = Findings({})
    if bands:
        from riskset.analyses.common.standards.curves import Target, standardised_findings

        target = Target(INCIDENCE, settings.ci, causes=causes, position=_position(causes))
        standardised = standardised_findings(settings, bands, target, times)
        tables |= standardised.tables
    if settings.groups and bands:
        rows = tables["standardised"].frame.rename({"basis_at_risk": "at_risk"})
        tables["contrasts"] = _contrasts(
            Pairs.of(settings, exact), rows, cause, settings.confidence, from_rounded=False
        )
    elif settings.groups:
        pairs = Pairs.of(settings, counts)
        if robust and exact.has_units:
            shared = pl.concat(
                correlations_at(pairs, robust.jackknife, own.on_incidence, at["time"].unique().to_list()).with_columns(
                    cause=position
                )
                for position, own in enumerate(robust.causes)
            )
            at = at.join(shared, ["group", "cause", "time"], "left", maintain_order="left")
        tables["contrasts"] = _contrasts(pairs, named(at), cause, settings.confidence)
    facts = {"se": "delta" if counts.late_entry and entrants is None and not robust else "jackknife"}
    message = phrase(
        "At some time nobody is left at risk, though others enter later, so the curves after it are unreliable."
    )
    emptied = counts.notice("risk_set_empties", message, emptied_risk_sets(risk_sets))
    return Findings(tables, facts, (*emptied, *entry_notices(counts, risk_sets), *standardised.notices))


def _contrasts(pairs: Pairs, at: pl.DataFrame, cause: Key, confidence: float, from_rounded: bool = True) -> Draft:
    estimates = at.select(
        "group",
        "cause",
        "time",
        "se",
        "note",
        "^correlation$",
        estimate="incidence",
        basis_at_risk="at_risk",
        basis_se="se",
    )
    rows = pairs.contrasts(estimates, contrasts.INCIDENCE, confidence, ["cause"])
    return pairs.draft(rows, cause, from_rounded=from_rounded)


def _position(causes: pl.Series) -> pl.Expr:
    known = causes.drop_nulls()
    if known.is_empty():
        return pl.lit(-1, pl.Int64)
    return pl.col("cause").replace_strict(known, pl.Series(range(len(known))), default=-1, return_dtype=pl.Int64)


def _by_cause(counts: Counts, risk_sets: pl.DataFrame, causes: pl.Series) -> Floats:
    """The events of each cause at each row of `risk_sets`."""
    rows = risk_sets.select("group", "time").with_row_index("row")
    events = counts.risk_sets("cause").filter(pl.col("events") > 0).join(rows, ["group", "time"])
    by_cause = np.zeros((len(causes), len(risk_sets)))
    events = events.with_columns(cause=_position(causes))
    by_cause[events["cause"].to_numpy(), events["row"].to_numpy()] = events["events"].to_numpy()
    return by_cause


def _robust(exact: Counts, causes: pl.Series) -> RobustIncidence:
    weighted, records = exact.measured("weighted"), exact.weighted_records().with_columns(cause=_position(causes))
    risk_sets = weighted.risk_sets()
    return RobustIncidence(risk_sets, _by_cause(weighted, risk_sets, causes), records, exact.noise)


def _entrants(counts: Counts, risk_sets: pl.DataFrame, causes: pl.Series) -> Entrants | None:
    records = counts.records()
    if "entry" not in records.columns:
        return None
    rows = risk_sets.select("group", "time").with_row_index("row")
    late = records.drop_nulls("entry").join(rows, ["group", "time"])
    late = late.join(rows.rename({"time": "entry", "row": "entry_row"}), ["group", "entry"])
    dying = late.select("entry_row", "row", cause=_position(causes), weight="events")
    censored = late.select("entry_row", "row", cause=pl.lit(-1, pl.Int64), weight="censored")
    late = pl.concat([dying, censored]).filter(pl.col("weight") > 0).cast({"weight": pl.Float64}).sort(pl.all())
    return Entrants(*(column.to_numpy() for column in late))


def _curve(
    settings: CumulativeIncidenceSettings, risk_sets: pl.DataFrame, by_cause: Floats, estimates: Floats, errors: Floats
) -> pl.DataFrame:
    exits = risk_sets["events"] + risk_sets["censored"] > 0
    gone = (pl.col("events") == pl.col("at_risk")) & (pl.col("events") > 0)
    rows = risk_sets.select("group", "time", "at_risk", nobody_left=gone.cum_max().over("group"))
    curve = pl.concat(
        rows.with_columns(cause=cause, events=events, incidence=estimate, se=se).filter(exits)
        for cause, (events, estimate, se) in enumerate(zip(by_cause, estimates, errors, strict=True))
    ).sort("group", maintain_order=True)
    certain = pl.col("nobody_left") & (incidence > 1 - 1e-13)
    curve = curve.with_columns(
        incidence=pl.when(certain).then(1.0).otherwise(incidence), se=pl.when(~certain).then("se").fill_nan(None)
    )
    bounds = probability_limits(incidence, pl.col("se"), settings.ci, settings.confidence)
    return curve.with_columns(*bounds, notes.first_note((certain, CERTAIN), (pl.col("se").is_null(), ONE_CLUSTER)))


def _at(
    counts: Counts, risk_sets: pl.DataFrame, curve: pl.DataFrame, causes: int, times: Sequence[float]
) -> pl.DataFrame:
    keys = ["group", "cause"]
    groups = counts.groups.select("group").join(observed_span(risk_sets), "group", "left")
    wanted = at_risk_at(each_time(groups.sort("group"), times), risk_sets, counts.noise)
    wanted = wanted.join(pl.DataFrame({"cause": range(causes)}, {"cause": pl.Int32}), how="cross").sort(*keys, "time")
    steps = curve.select(
        *keys, "time", *INCIDENCE.columns, "nobody_left", "note", cum_events=pl.col("events").cum_sum().over(keys)
    )
    start = dict.fromkeys(INCIDENCE.columns, 0.0)
    found = curve_at(wanted, steps, start, pl.col("nobody_left"), counts.noise, counts.slack, keys=keys)
    return found.with_columns(pl.col("cum_events").fill_null(0))


def _tests(counts: Counts, causes: pl.Series) -> pl.DataFrame:
    """Across the groups that are not totals of others."""
    compared = counts.groups.filter(~counts.pooled())
    risk_sets = counts.risk_sets()
    kept = risk_sets["group"].is_in(compared["group"].implode())
    by_cause, risk_sets = _by_cause(counts, risk_sets, causes)[:, kept.to_numpy()], risk_sets.filter(kept)
    cells = risk_sets.filter(pl.col("events") > 0)["time"].n_unique() * len(compared)
    results: Sequence[tuple[float, int]] = [(0.0, 0)] * len(causes)
    if counts.is_robust:
        note = NOT_ROBUST
    elif counts.late_entry:
        note = LATE_ENTRY
    elif cells > limits.GRAY_CELLS or cells * len(compared) ** 2 > limits.GRAY_WORK:
        note = TOO_LARGE
    else:
        with steady_arithmetic():
            note, results = NO_CONTRAST, gray_tests(risk_sets, by_cause)
    rows = [(chi2, df, None) if df else (None, None, note) for chi2, df in results]
    tests = pl.DataFrame(rows, {"chi2": pl.Float64, "df": pl.Int64, "note": pl.String}, orient="row")
    return (
        with_p_values(tests)
        .with_row_index("cause")
        .with_columns(basis_people=compared["n"].sum(), basis_events=by_cause.sum(axis=1))
    )


KIND = Kind(CumulativeIncidenceSettings, need, compute)
