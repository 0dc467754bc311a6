"""Warnings about sampling weights and clusters under which robust errors cannot be trusted."""

from collections.abc import Iterator

import polars as pl

from riskset.counts.scope import Scope
from riskset.counts.view import Counts
from riskset.language import Phrase, phrase
from riskset.results import Notice

LEAST_EFFECTIVE_SHARE = 0.2
FEWEST_CLUSTERS = 30


def weight_notices(counts: Counts) -> Iterator[Notice]:
    if counts.weighted is None:
        return
    if counts.cohort.is_sampled:
        uneven = counts.weighted.effective_shares().filter(pl.col("share") < LEAST_EFFECTIVE_SHARE)
        message = phrase(
            "The weights are so uneven that the effective number of people is less than a fifth of the real one. A "
            "few people decide the estimates, and the confidence intervals may be too narrow. Check the largest "
            "weights, and cap them, as in `least(weight, 10)`, or with a propensity model's `max_weight`."
        )
        yield from _about(counts, "uneven_weights", message, uneven["group"])
    if (clusters := counts.weighted.clusters()) is not None:
        message = phrase(
            "There are fewer than {least} clusters, so the robust confidence intervals are too narrow. With so few, "
            "remove `cluster`, and name that column in the `strata` of a test or a model.",
            least=FEWEST_CLUSTERS,
        )
        yield from _about(
            counts, "few_clusters", message, clusters.filter(pl.col("clusters") < FEWEST_CLUSTERS)["group"]
        )


def whole_cohort_notices(scope: Scope) -> Iterator[Notice]:
    """Dividing a cohort by the groups of its propensity model is what the weights are for."""
    if not (scope.cohort and (weighting := scope.cohort.propensity)):
        return
    groups = weighting.groups
    divides = any(term.sql != groups.sql and not (term.reads and term.reads == groups.reads) for term in scope.by)
    if scope.settings.where or divides or getattr(scope.settings, "subgroups", None):
        yield Notice(
            "whole_cohort_model",
            phrase(
                "The propensity weights come from one model of the whole cohort, so the groups need not be balanced "
                "within a part of it. To fit the model to one part, make that a cohort, with `extends` and `where`."
            ),
        )


def _about(counts: Counts, code: str, message: Phrase, groups: pl.Series) -> tuple[Notice, ...]:
    """Under disclosure control the groups go unnamed, since in a small one this would tell of one person."""
    if counts.grid and len(groups):
        return (Notice(code, message),)
    return counts.notice(code, message, groups)
