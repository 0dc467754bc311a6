"""Propensity weights and Fine-Gray regression, on the synthetic registry."""

from collections.abc import Iterator
from typing import Any

from jobs import MILLION, Bench, Figure, memory, speed_up
from measure import Runner
from runners import RIVALS

COVARIATES = {"covariates": ["age", "sex", "stage", "site"], "factors": ["stage", "site"]}
# The region is drawn apart from everything else, so older people at a later stage are treated more often.
TREATED = "cast(region + stage + age / 10 > 17 as integer)"
WEIGHTED = {
    "curves": {"kind": "kaplan_meier", "by": ["treated"], "at": [1826]},
    "model": {"kind": "cox", "covariates": ["treated"]},
}


def propensity(bench: Bench) -> Iterator[Figure]:
    """A propensity model, then weighted curves and a weighted Cox model, on 1 and 10 million rows."""

    def own(rows: int) -> Runner:
        config = bench.config(bench.data.registry(rows), WEIGHTED)
        config["cohorts"]["all"] |= {"columns": {"treated": TREATED}, "propensity": {"groups": "treated", **COVARIATES}}
        return bench.runners.riskset(config)

    runners = {"riskset": own(MILLION), "R": _in_r(bench, "propensity", MILLION)}
    runners["R, with plain errors"] = _in_r(bench, "plain_errors", MILLION)
    results = bench.measure(f"{MILLION:,} rows", runners, 1e-6)
    yield from (speed_up(results, "R", 15), speed_up(results, "R, with plain errors", None))
    yield memory(bench.measure(f"{10 * MILLION:,} rows", {"riskset": own(10 * MILLION)}), 2000)


def fine_gray(bench: Bench) -> Iterator[Figure]:
    """Fine-Gray regression on 2,000 rows beside `crr`, and on 1 million beside the same Cox model."""

    def own(rows: int, kind: str, name: str, time: str = "days") -> Runner:
        model: dict[str, Any] = {"kind": kind, "cause": 1, **COVARIATES}
        config = bench.config(bench.data.registry(rows), {name: model}, time)
        config["cohorts"]["all"]["cause"] = "cause"
        return bench.runners.riskset(config)

    runners = {"riskset": own(2000, "fine_gray", "model"), "crr": _in_r(bench, "fine_gray", 2000)}
    yield speed_up(bench.measure("2,000 rows", runners, 1e-4), "crr", None)
    for time in ("days", "exact_days"):
        # The two models have different coefficients, so these go under a name that is not compared.
        results = bench.measure(time, {kind: own(MILLION, kind, "timed", time) for kind in ("fine_gray", "cox")})
        yield Figure(
            f"times the Cox model, in {time}", results["fine_gray"].seconds / results["cox"].seconds, at_most=3
        )


def _in_r(bench: Bench, task: str, rows: int) -> Runner:
    return Runner(["Rscript", RIVALS / "adjusted.R", task, bench.data.registry(rows, "csv")])
