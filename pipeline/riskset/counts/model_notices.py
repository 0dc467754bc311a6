"""What a model warns of: likely mistakes in its columns, and terms that have no estimate."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from riskset.cohort.model import Cohort, Term
from riskset.counts.view import Counts
from riskset.language import joined, phrase, phrase_as, phrase_list
from riskset.results import Notice
from riskset.results.notes import has_note
from riskset.results.notice import Columns, Level

MOST_LEFT_OUT = 1 / 3
TIME, END = phrase_as("of a cohort", "time"), phrase_as("of a cohort", "end")
EVENT, CAUSE = phrase_as("of a cohort", "event"), phrase_as("of a cohort", "cause")
OUTCOMES = {"time": TIME, "left": TIME, "right": TIME, "end": END, "event": EVENT, "cause": CAUSE}
# Of a whole covariate, and of one of its levels.
WARNINGS = {
    "collinear": (
        phrase("The covariate {term} is a combination of other terms, so it has no estimate of its own."),
        phrase("The level {level} of {term} is a combination of other terms, so it has no estimate of its own."),
    ),
    "constant_covariate": (
        phrase("The covariate {term} does not vary among the people who are compared, so it is left out of the model."),
        phrase(
            "The level {level} of {term} does not vary among the people who are compared, so it is left out of the "
            "model."
        ),
    ),
    "infinite_coefficient": (
        phrase(
            "The covariate {term} has an infinite coefficient, which is not shown. Merge levels or values that have "
            "no events with others, or remove the covariate."
        ),
        phrase(
            "The level {level} of {term} has an infinite coefficient, which is not shown. Merge levels or values that "
            "have no events with others, or remove the covariate."
        ),
    ),
    "no_reference": (
        phrase(
            "The covariate {term} cannot be compared with the reference level. Name another in `reference`, or remove "
            "the term that overlaps it."
        ),
        phrase(
            "The level {level} of {term} cannot be compared with the reference level. Name another in `reference`, or "
            "remove the term that overlaps it."
        ),
    ),
}


def model_notices(counts: Counts, coefficients: pl.DataFrame, failures: Mapping[Any, pl.Series]) -> Iterator[Notice]:
    """`failures` has, for each model's name, the groups in which it did not converge."""
    yield from outcome_in_terms(counts.columns.values(), counts.cohort)
    yield from _many_left_out(counts)
    if counts.grid:
        return  # why a small group has no estimate can tell what happened to its people
    for name, groups in failures.items():
        advice = phrase("Look for extreme values in the covariates, such as a code for missing.")
        message = phrase("The {model} model did not converge, so it has no estimates.", model=name)
        yield from counts.notice("not_converged", joined(message, advice if counts.columns else None), groups)
    if not coefficients.is_empty():
        yield from _without_estimate(counts, coefficients)


def _without_estimate(counts: Counts, coefficients: pl.DataFrame) -> Iterator[Notice]:
    """Levels are named unless the whole covariate fared alike."""
    code = pl.coalesce(pl.when(has_note(code)).then(pl.lit(code)) for code in WARNINGS)
    alike = (pl.col("code").n_unique() == 1).over("group", "term") | pl.col("level").is_null()
    rows = coefficients.with_columns(code=code).with_columns(level=pl.when(~alike).then("level")).drop_nulls("code")
    for (term, level, found), these in rows.group_by("term", "level", "code", maintain_order=True):
        message = phrase(WARNINGS[found][level is not None], term=Columns((term,)), level=Level(term, level))
        yield from counts.notice(found, message, these["group"])


def _many_left_out(counts: Counts) -> Iterator[Notice]:
    left_out, exits = pl.col("left_out"), pl.col("left_out") + pl.col("kept")
    sizes = counts.left_out()
    everybody = sizes.filter(~counts.pooled().gather(sizes["group"]))
    message = phrase(
        "More than a third of the rows lack a value that the model needs, so it describes the rest and not the "
        "cohort. Remove the column that is most often missing, or check how it is read."
    )
    if everybody.select(left_out.sum() > MOST_LEFT_OUT * exits.sum()).item():
        yield Notice("many_left_out", message, mistake=True)
    elif not counts.grid:
        yield from counts.notice("many_left_out", message, sizes.filter(left_out > MOST_LEFT_OUT * exits)["group"])


def outcome_in_terms(terms: Iterable[Term], cohort: Cohort) -> Iterator[Notice]:
    for term in terms:
        for key, outcome in OUTCOMES.items():
            if read := _shared_columns(term, cohort, key):
                message = phrase(
                    "The model's term {term} reads {columns}, which the cohort's {outcome} is made from. That "
                    "explains the outcome by itself, and biases every estimate. Use only what was known when a row's "
                    "follow-up began; for a change over time, give each period a row, with `entry`.",
                    term=term.name,
                    columns=phrase_list(sorted(read)),
                    outcome=outcome,
                )
                yield Notice("reads_the_outcome", message, mistake=True)
                break


def _shared_columns(term: Term, cohort: Cohort, key: str) -> frozenset[str]:
    """Those that say when follow-up began were known by then: `start`, `entry`, and b in a time of a - b."""
    if key not in cohort.terms:
        return frozenset()
    outcome, starts = (
        cohort.terms[key],
        (cohort.terms[name].reads for name in ("start", "entry") if name in cohort.terms),
    )
    shared = term.reads & outcome.reads
    if shared and len(outcome.reads) > 1:
        import sqlglot
        from sqlglot import exp

        differences = sqlglot.parse_one(outcome.sql, cohort.dialect).find_all(exp.Sub, exp.DateDiff)
        shared = shared.difference(
            *starts, *({c.name for c in each.expression.find_all(exp.Column)} for each in differences)
        )
    return shared
