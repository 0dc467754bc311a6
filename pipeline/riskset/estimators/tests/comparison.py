"""Compare groups' survival: the tests, each group's observed and expected events, and tests of pairs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from riskset.estimators import notes
from riskset.estimators.confidence import normal_quantile
from riskset.estimators.distributions import with_p_values
from riskset.estimators.tests.lee_desu import lee_desu
from riskset.estimators.tests.rank_tests import EventTimes, omnibus, rank_weights, simple, trend
from riskset.estimators.times import interval_start
from riskset.frozen import frozen
from riskset.results.notes import coded

Test = Literal[
    "logrank",
    "logrank_simple",
    "breslow",
    "tarone_ware",
    "peto_prentice",
    "fleming_harrington",
    "lee_desu",
    "lee_desu_approximate",
    "trend",
]
REFERENCE = coded("reference", "the other groups are compared with this one")
NO_REFERENCE = coded("no_reference", "the reference group has nobody here")
UNTESTABLE = coded("not_testable", "there is no event at which two of the groups could have differed")


@frozen
class TestPlan:
    tests: Sequence[Test]
    power: float
    rho: float
    gamma: float
    edges: Sequence[float]
    noise: float


def compare(
    risk_sets: pl.DataFrame, levels: pl.DataFrame, comparisons: int, plan: TestPlan
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`levels` has group, level and `score` for the trend. Returns the tests, and `levels` with their events."""
    width = int(levels["level"].to_numpy().max(initial=0)) + 1
    place = (levels["group"].to_numpy(), levels["level"].to_numpy())
    times = EventTimes(risk_sets, comparisons, width)
    weights = rank_weights(plan.power, plan.rho, plan.gamma)
    logrank = times.score(weights["logrank"])
    levels = levels.with_columns(
        observed=logrank.observed[place], expected=logrank.expected[place], variance=logrank.variance[place]
    )
    every = pl.select(group=pl.int_range(comparisons, dtype=pl.UInt32))
    results = []
    for test in plan.tests:
        if test in ("lee_desu", "lee_desu_approximate"):
            time = pl.col("time") if test == "lee_desu" else interval_start(pl.col("time"), plan.edges, plan.noise)
            result, means = lee_desu(risk_sets.select("group", "level", "events", "censored", time=time))
            result = every.join(result, "group", "left").with_columns(pl.col("df").fill_null(0))
            if test == "lee_desu" or "lee_desu" not in plan.tests:
                levels = levels.join(means, ["group", "level"], "left", maintain_order="left")
        else:
            if test == "trend":
                scores = np.zeros((comparisons, width))
                scores[place] = levels["score"].to_numpy()
                chi2, df = trend(logrank, scores)
            elif test == "logrank_simple":
                chi2, df = simple(logrank)
            else:
                chi2, df = omnibus(logrank if test == "logrank" else times.score(weights[test]))
            result = every.with_columns(chi2=chi2, df=df.astype(np.int64))
        results.append(result.select("group", pl.lit(test).alias("test"), pl.when(pl.col("df") > 0).then("chi2"), "df"))
    tests = with_p_values(pl.concat(results).sort("group", maintain_order=True))
    return tests.with_columns(notes.first_note((pl.col("df") == 0, UNTESTABLE))), levels


def hazard_ratios(levels: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """Against the level that `is_reference` marks: the ratio of O/E, and Peto's estimate where there are two levels."""
    observed, expected, variance = pl.col("observed"), pl.col("expected"), pl.col("variance")
    is_reference, z = pl.col("is_reference"), normal_quantile(confidence)
    observed_0, expected_0 = (column.filter(is_reference).first().over("group") for column in (observed, expected))
    estimable = (pl.min_horizontal(observed, expected, observed_0, expected_0) > 0) & observed_0.is_not_null()
    two = pl.len().over("group") == 2

    def ratio(names: tuple[str, str, str], log: pl.Expr, se: pl.Expr, applies: pl.Expr) -> list[pl.Expr]:
        return [
            pl.when(is_reference).then(1.0).when(applies).then(log.exp()).alias(names[0]),
            pl.when(~is_reference & applies).then((log - z * se).exp()).alias(names[1]),
            pl.when(~is_reference & applies).then((log + z * se).exp()).alias(names[2]),
        ]

    log_ratio, se = ((observed / expected) / (observed_0 / expected_0)).log(), (1 / expected + 1 / expected_0).sqrt()
    ratios = ratio(("hazard_ratio", "lower", "upper"), log_ratio, se, estimable)
    if levels.select((pl.len().over("group") <= 2).any()).item():
        peto = ("peto_hazard_ratio", "peto_lower", "peto_upper")
        ratios += ratio(peto, (observed - expected) / variance, 1 / variance.sqrt(), estimable & two & (variance > 0))
    return levels.with_columns(
        pl.when(expected > 0).then(observed / expected).alias("relative_rate"),
        *ratios,
        notes.first_note(
            (is_reference, REFERENCE),
            (observed_0.is_null(), NO_REFERENCE),
            (~estimable, coded("no_events", "this group or the reference has no observed or no expected events")),
            (two & (variance == 0), UNTESTABLE),
        ),
    )


def pairwise(risk_sets: pl.DataFrame, levels: pl.DataFrame, plan: TestPlan) -> pl.DataFrame:
    """Each two levels on their own rows: group, first, second, test, chi2, p, and Holm's adjustment within a test."""
    ends = levels.select("group", "level", "n", "observed")
    pairs = (
        ends.join(ends, "group", suffix="_second")
        .filter(pl.col("level") < pl.col("level_second"))
        .sort("group", "level", "level_second")
        .with_row_index("pair")
    )
    members = pl.concat(
        pairs.select("pair", "group", level=column, side=pl.lit(side, pl.UInt32))
        for side, column in enumerate(("level", "level_second"))
    )
    as_pairs = {"group": pl.col("pair"), "level": pl.col("side")}
    rows = (
        risk_sets.join(members, ["group", "level"]).with_columns(**as_pairs).sort("group", "stratum", "level", "time")
    )
    # Between two groups, the test for trend is the log-rank test.
    plan = replace(plan, tests=[test for test in plan.tests if test != "trend"] or ["logrank"])
    tests, _ = compare(rows, members.select(**as_pairs, score="side"), len(pairs), plan)
    return with_holm(pairs.join(tests.rename({"group": "pair"}).with_row_index("order"), "pair"))


def with_holm(tests: pl.DataFrame) -> pl.DataFrame:
    """From a row for each pair and test, in `order`, with the second group's columns ending in `_second`."""
    p, family = pl.col("p"), ("group", "test")
    holm = (p * (p.count() - pl.int_range(pl.len()))).cum_max().clip(upper_bound=1).over(family)
    return (
        tests.sort(*family, "p", "order", nulls_last=True)
        .with_columns(p_holm=holm)
        .sort("order")
        .select(
            *("group", pl.col("level").alias("first"), pl.col("level_second").alias("second")),
            *("test", "chi2", "p", "p_holm", "note"),
            basis_people=pl.col("n") + pl.col("n_second"),
            basis_events=pl.col("observed") + pl.col("observed_second"),
        )
    )
