"""`compare`: tests of whether groups' survival differs."""

from typing import TYPE_CHECKING, Annotated, Self

import polars as pl
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from riskset import limits
from riskset.analyses.base import Kind, Requests
from riskset.analyses.common.shared import IntervalSettings, refuse_intervals, refuse_weights
from riskset.cohort.model import Cohort
from riskset.config.fields import Choices, Columns, Many, Positive, Prose, Sql, Times
from riskset.config.model import CauseSettings, by_shape
from riskset.config.place import Place
from riskset.counts.levels import find_level, level_text
from riskset.counts.pairs import Pairs, level_position
from riskset.counts.requests import Request, RiskSets
from riskset.counts.view import Counts
from riskset.errors import InputError, listing
from riskset.estimators.tests.comparison import Test, TestPlan, compare, hazard_ratios, pairwise
from riskset.estimators.tests.rank_tests import EventTimes
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results.roles import (
    CHI2,
    CHI_SQUARED,
    COUNTS,
    HAZARD_RATIO,
    P_VALUE,
    TIME,
    Context,
    Count,
    Estimate,
    Key,
    Sum,
    minor,
)

if TYPE_CHECKING:
    from riskset.analyses.compare.robust import RobustComparison

Exponent = Annotated[float, Field(ge=0, le=100)]
Scores = Annotated[
    Annotated[Many[float], Tag("<value>")] | Annotated[dict[str, float], Tag("<mapping>")], Discriminator(by_shape)
]
Horizons = Annotated[
    Many[Positive], Field(max_length=limits.HORIZONS), AfterValidator(lambda times: tuple(sorted(set(times))))
]
EXPECTED = (*minor("expected", "variance"),)
WEIGHTED = (Sum("weighted_observed", phrase("Observed, weighted")), *minor("weighted_expected"))
RATIOS = (
    Estimate("relative_rate", phrase("O/E"), "ratio", minor=True),
    HAZARD_RATIO,
    Estimate("peto_hazard_ratio", scale="ratio", limits=("peto_lower", "peto_upper"), minor=True),
    *minor("mean_score"),
)


class CompareSettings(CauseSettings, IntervalSettings):
    groups: Sql
    strata: Columns = ()
    tests: Choices[Test] = ("logrank",)
    power: Exponent = 0.5
    rho: Exponent = 1.0
    gamma: Exponent = 0.0
    scores: Scores | None = None
    pairs: bool = False
    worksheet: bool = False
    reference: Prose | None = None
    at: Times = ()
    rmst: Horizons = ()

    @model_validator(mode="after")
    def _tests_have_what_they_need(self) -> Self:
        if "lee_desu_approximate" in self.tests and not self.edges[1:]:
            raise ValueError("`lee_desu_approximate` needs life-table intervals.\nAdd `intervals` or `breaks`.")
        if self.uses_lee_desu and self.strata:
            raise ValueError("the Lee-Desu test has no form with `strata`.\nUse `breslow`, which has.")
        return self

    @property
    def uses_lee_desu(self) -> bool:
        return any(test.startswith("lee_desu") for test in self.tests)


def need(settings: CompareSettings, cohort: Cohort, place: Place) -> Requests:
    refuse_intervals(cohort, place)
    if settings.uses_lee_desu and cohort.has_entry:
        found = "the Lee-Desu test has no form with delayed entry (`entry`, `window` or `varying`)."
        raise InputError(found, "Use `breslow`, which has.", place=place / "tests")
    for test in (test for test in settings.tests if test != "logrank"):
        refuse_weights(cohort, f"the test `{test}`", place / "tests", "Use `logrank`, which has a robust form.")
    if settings.worksheet:
        refuse_weights(cohort, "the worksheet", place / "worksheet", "Remove `worksheet`.")
    strata = {f"stratum_{i}": cohort.term(text, place / "strata" / i) for i, text in enumerate(settings.strata)}
    groups = cohort.term(settings.groups, place / "groups")
    requests: dict[str, Request] = {"counts": RiskSets({"value": groups, **strata}, takes_weights=True)}
    if settings.at or settings.rmst:
        from riskset.analyses.compare.contrasts import Contrasted

        requests["curves"] = Contrasted(settings.at, settings.rmst).request(groups, cohort, place)
    return requests


def compute(settings: CompareSettings, counts: Counts, curves: tuple[Counts, pl.DataFrame] | None = None) -> Findings:
    names = {name: term.name for name, term in counts.columns.items()}
    levels = _levels(settings, counts)
    risk_sets = _risk_sets(counts, levels)
    _refuse_too_many_cells(counts, levels, risk_sets)
    plan = TestPlan(settings.tests, settings.power, settings.rho, settings.gamma, settings.edges, counts.noise)
    tests, levels = compare(risk_sets, levels, len(counts.groups), plan)
    robust, ratios = _comparison(settings, counts, levels)
    tables = {
        "tests": Draft(
            robust.tests() if robust else tests,
            [Key("test"), CHI2, P_VALUE, Context("df", phrase("Degrees of freedom"), "count")],
        ),
        "groups": _groups(ratios, names),
    }
    if settings.pairs:
        pairs = robust.pairs() if robust else pairwise(risk_sets, levels, plan)
        for end in ("first", "second"):
            values = levels.select("group", pl.col("level").alias(end), "value")
            pairs = pairs.join(values, ["group", end], maintain_order="left").with_columns(pl.col("value").alias(end))
            pairs = pairs.drop("value")
        ends = [Key(end, origin=names["value"]) for end in ("first", "second")]
        tables["pairs"] = Draft(
            pairs, [*ends, Key("test"), *CHI_SQUARED, Estimate("p_holm", phrase("Holm-adjusted p"), "p", minor=True)]
        )
    if settings.worksheet:
        tables["worksheet"] = _worksheet(counts.rounded(), levels, names)
    notices = settings.width_notices()
    if curves:
        from riskset.analyses.compare.contrasts import UNSTRATIFIED, Contrasted

        compared = Pairs.within(curves, names["value"], levels)
        found = Contrasted(settings.at, settings.rmst).findings(compared, settings.confidence)
        tables |= found.tables
        notices += (*found.notices, *([UNSTRATIFIED] if settings.strata else []))
    scores = "given" if settings.scores else "values" if levels["value"].dtype.is_numeric() else "ranks"
    return Findings(tables, {"scores": scores}, notices)


def _levels(settings: CompareSettings, counts: Counts) -> pl.DataFrame:
    """group, value, n, and for each value its `level` within the group, its `score` and whether it `is_reference`."""
    value, level = pl.col("value"), pl.col("level")
    levels = counts.people("value").with_columns(level=pl.int_range(pl.len(), dtype=pl.UInt32).over("group"))
    _refuse_too_many_groups(settings, counts, levels)
    known = counts.levels("value")
    is_reference = level == 0
    if settings.reference is not None:
        is_reference = value == known[level_position(settings.reference, known, counts.place / "reference")]
    if settings.scores is None:
        score = value if known.dtype.is_numeric() else level
    else:
        score = value.replace_strict(known, _scores(settings.scores, known, counts.place / "scores"))
    return levels.with_columns(score=score.cast(pl.Float64), is_reference=is_reference)


def _scores(scores: tuple[float, ...] | dict[str, float], known: pl.Series, place: Place) -> list[float]:
    if isinstance(scores, dict):
        by_position = {find_level(name, known.to_list()): score for name, score in scores.items()}
        scores = tuple(by_position[position] for position in range(len(known)) if position in by_position)
    if len(scores) != len(known):
        found = f"there are {len(known)} groups, and scores for {len(scores)}."
        raise InputError(found, f"Give a score for each of: {listing(map(level_text, known), 20)}.", place=place)
    return list(scores)


def _strata(counts: Counts) -> list[str]:
    return [name for name in counts.columns if name != "value"]


def _risk_sets(counts: Counts, levels: pl.DataFrame) -> pl.DataFrame:
    strata = _strata(counts)
    rows = counts.risk_sets(*strata, "value").join(
        levels.select("group", "value", "level"), ["group", "value"], maintain_order="left"
    )
    return rows.with_columns(stratum=pl.struct(strata).rle_id() if strata else pl.lit(0, pl.UInt32))


def _refuse_too_many_groups(settings: CompareSettings, counts: Counts, levels: pl.DataFrame) -> None:
    most = limits.PAIRED_GROUPS if settings.pairs else limits.COMPARED_GROUPS
    if levels.select(pl.col("level").max()).item() >= most:
        found = f"this compares more groups than the limit of {most}{' with `pairs`' if settings.pairs else ''}."
        remedy = "Merge or band its values under the cohort's `columns`. `kind: cox` takes a measurement as it is."
        raise InputError(found, remedy, place=counts.place / "groups")


def _refuse_too_many_cells(counts: Counts, levels: pl.DataFrame, risk_sets: pl.DataFrame) -> None:
    width = levels.select(pl.col("level").max()).item() + 1
    slots = risk_sets.filter(pl.col("events") > 0).select(
        pl.struct("group", "stratum", "time").hash().approx_n_unique()
    )
    if width * max(slots.item(), width * len(counts.groups)) > limits.COMPARED_CELLS:
        found = f"the groups times the event times pass the limit of {limits.COMPARED_CELLS:,}."
        raise InputError(found, "Give the cohort a `resolution`, or use fewer groups.", place=counts.place / "groups")


def _comparison(
    settings: CompareSettings, counts: Counts, levels: pl.DataFrame
) -> tuple["RobustComparison | None", pl.DataFrame]:
    """The robust comparison where errors are robust, and `levels` with their hazard ratios."""
    if not counts.is_robust:
        return None, hazard_ratios(levels, settings.confidence)
    from riskset.analyses.compare.robust import RobustComparison, weighted_events  # it brings the whole Cox model

    robust = RobustComparison(counts, levels)
    sums = weighted_events(_risk_sets(counts.measured("weighted"), levels), levels, len(counts.groups))
    if counts.cohort.is_sampled:
        levels = levels.drop("expected").hstack(sums)
    else:
        levels = levels.with_columns(sums["relative_rate"])
    return robust, levels.drop("variance").hstack(robust.hazard_ratios(settings.confidence))


def _groups(table: pl.DataFrame, names: dict[str, str]) -> Draft:
    ratios = [name for ratio in (*WEIGHTED, *EXPECTED, *RATIOS) for name in ratio.columns if name in table]
    # A ratio rests on the reference as much as on the group itself.
    basis = {
        hidden: pl.min_horizontal(name, pl.col(name).filter(pl.col("is_reference")).first().over("group"))
        for hidden, name in (("basis_people", "n"), ("basis_events", "observed"))
    }
    table = table.select("group", "value", "n", "observed", *ratios, "note", **basis)
    level = Key("value", origin=names["value"], takes_name=True)
    return Draft(table, [level, *COUNTS, Count("observed"), *WEIGHTED, *EXPECTED, *RATIOS])


def _worksheet(counts: Counts, levels: pl.DataFrame, names: dict[str, str]) -> Draft:
    strata, risk_sets = _strata(counts), _risk_sets(counts, levels)
    sheet = EventTimes(risk_sets, len(counts.groups), levels.select(pl.col("level").max()).item() + 1).worksheet()
    sheet = sheet.join(levels.select("group", "level", "value"), ["group", "level"], maintain_order="left")
    sheet = sheet.join(risk_sets.select("stratum", *strata).unique(), "stratum", maintain_order="left")
    *layers, level = (Key(name, origin=names[name], takes_name=True) for name in (*strata, "value"))
    sheet = sheet.select("group", *strata, "time", "value", "at_risk", "events", "expected", "variance")
    return Draft(sheet, [*layers, TIME, level, *COUNTS, *EXPECTED], from_rounded=True)


KIND = Kind(CompareSettings, need, compute)
