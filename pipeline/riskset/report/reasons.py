"""Why rows left a cohort, in the report's language."""

from datetime import date

from riskset.language import Phrase, phrase, phrase_as, tr
from riskset.report import numbers, words
from riskset.results import CohortResult, steps

ROLES = {
    "time": phrase_as("invalid value", "time"),
    "start": phrase_as("invalid value", "start"),
    "end": phrase_as("invalid value", "end"),
    "event": phrase_as("invalid value", "event"),
    "events": phrase_as("invalid value", "events"),
    "censored": phrase_as("invalid value", "censored"),
    "entry": phrase_as("invalid value", "entry"),
    "close": phrase_as("invalid value", "close"),
    "weight": phrase_as("invalid value", "weight"),
    "sampling_weight": phrase_as("invalid value", "sampling weight"),
    "cluster": phrase_as("invalid value", "cluster"),
    "birth": phrase_as("invalid value", "birth"),
    "age": phrase_as("invalid value", "age"),
    "cause": phrase_as("invalid value", "cause"),
    "id": phrase_as("invalid value", "id"),
    "left": phrase("the interval’s start"),
    "right": phrase("the interval’s end"),
}


def reason(step: str, cohort: CohortResult) -> str:
    """`step` is as the attrition table has it. A condition of the config stays as it is."""
    if step == steps.NEVER_AT_RISK:
        return tr("never at risk, as entry equals time")
    labels = {str(label): label for label in (steps.PEOPLE, steps.ROWS, *cohort.steps)}
    label = labels.get(step.removeprefix(steps.INVALID), step)
    if not isinstance(label, Phrase):
        return label
    return tr(label, **{slot: _filling(slot, value, cohort) for slot, value in label.slots.items()})


def _filling(slot: str, value: object, cohort: CohortResult) -> object:
    if isinstance(value, steps.CohortKey):
        return value.called(tr(ROLES[value.key]))
    if slot in ("landmark", "max_time", "resolution"):
        return words.span(numbers.plain(cohort.settings[slot]), None if slot == "resolution" else cohort.unit)
    return words.day(value) if isinstance(value, date) else value
