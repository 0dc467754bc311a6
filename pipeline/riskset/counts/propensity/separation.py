"""Refuse groups that the covariates tell apart with certainty: no weights could make them alike."""

from collections.abc import Sequence

import numpy as np

from riskset.cohort.weighting import Weighting
from riskset.counts.propensity.patterns import Patterns
from riskset.errors import InputError, listing
from riskset.estimators.models.fit import AnyFit, Fit, NoFit
from riskset.estimators.models.terms import Factor, ModelTerm, term_positions

REMEDY = (
    "Use the cohort's `where` to keep the people who could have been in either group, "
    "merge rare values under `columns`, or remove the covariate."
)


def refuse_separating(weighting: Weighting, terms: Sequence[ModelTerm], patterns: Patterns) -> None:
    """Each covariate on its own."""
    groups, split = weighting.groups.name, int(patterns.is_second.argmax())
    for key, term in zip(weighting.covariates, terms, strict=False):
        first, second = np.split(patterns.inputs[key], [split])
        if isinstance(term, Factor):
            held = [np.bincount(codes, minlength=len(term.levels)) > 0 for codes in (first, second)]
            alone = [f"'{term.levels[code]}'" for code in np.flatnonzero(held[0] != held[1])]
            why = alone and f"only one group has {listing(alone)}"
        else:
            low, high = sorted((values.min(), values.max()) for values in (first, second))
            why = low[0] < high[1] and low[1] <= high[0] and "its values in the two groups do not overlap"
        if why:
            found = f"'{term.name}' separates the groups of '{groups}': {why}, so no weights can make them alike."
            raise InputError(found, REMEDY, place=weighting.terms[key].place)


def finite_fit(weighting: Weighting, terms: Sequence[ModelTerm], fit: AnyFit | NoFit) -> AnyFit:
    """The same for covariates that do so together, which leaves some coefficients infinite."""
    place, positions = weighting.place / "covariates", term_positions(terms)
    if isinstance(fit, Fit):
        infinite = ~fit.covariance.estimable(np.eye(len(fit.parameters))[1:])
        if infinite.any():
            names = listing([f"'{terms[index].name}'" for index in np.unique(positions[infinite])], 20)
            found = f"the groups of '{weighting.groups.name}' are separated by {names}"
            remedy = f"{REMEDY} An interaction or a spline may need to be simpler."
            raise InputError(f"{found}: some people are certain to be in their group.", remedy, place=place)
        if fit.converged:
            return fit
    found = f"the propensity model of {listing([term.name for term in terms], 20)} did not converge."
    raise InputError(found, f"Look for extreme values, such as a code for missing. {REMEDY}", place=place)
