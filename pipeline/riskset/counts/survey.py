"""A look at a cohort before it is counted: at times that SQL has to compare, and at weights that it has to sum."""

from riskset import limits
from riskset.cohort.model import Cohort
from riskset.cohort.weight_units import WeightUnits
from riskset.counts.scan import fetch
from riskset.counts.shortcuts import weight_range
from riskset.counts.times import tolerance_of
from riskset.errors import InputError


def survey_sql(cohort: Cohort) -> str | None:
    compares = cohort.settings.entry or cohort.settings.landmark or cohort.varying or cohort.form == "intervals"
    if (compares and not cohort.is_exact) or cohort.has_own_periods:
        return cohort.sql("survey.sql", {})
    return None


def survey(cohort: Cohort) -> None:
    if sql := survey_sql(cohort):
        mean, typical, longest, shortest = fetch(cohort, sql, "measuring the times").row(0)
        found = cohort.survey
        found.tolerance = tolerance_of(cohort, mean, typical) if mean and not cohort.is_exact else 0.0
        noise = found.tolerance + cohort.noise * (longest or 0)
        found.has_instants = bool(cohort.settings.resolution) or (shortest is not None and shortest <= noise)


def has_only_propensity_weights(cohort: Cohort) -> bool:
    """Their range is then known from the model."""
    return bool(cohort.propensity and not (cohort.settings.sampling_weight or cohort.weighted))


def weight_range_sql(cohort: Cohort) -> str:
    return cohort.sql("weight_range.sql", {})


def survey_weights(cohort: Cohort) -> None:
    if known := (cohort.propensity and cohort.propensity.range) or weight_range(cohort):
        ranges = [(*known, 1)]
    else:
        parts = [cohort.over(part) for part in cohort.by_file] or [cohort]
        ranges = [fetch(part, weight_range_sql(part), "measuring the weights").row(0) for part in parts]
    if not (ranges := [each for each in ranges if each[1] is not None]):
        return
    smallest, largest, frequency = (pick(each[at] for each in ranges) for at, pick in enumerate((min, max, max)))
    if largest > limits.SAMPLING_WEIGHT_RATIO * smallest:
        raise InputError(
            f"the largest sampling weight is more than {limits.SAMPLING_WEIGHT_RATIO:g} times the smallest.",
            "Look for a code for missing. If the weights are right, bound them, as in "
            "`least(greatest(weight, 0.000001), 1000)`.",
            place=cohort.terms["sampling_weight"].place,
        )
    cohort.survey.units = WeightUnits.spanning(smallest, largest, frequency if cohort.weighted else None)
