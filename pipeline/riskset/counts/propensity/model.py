"""Fit the model, give the cohort its weights, and keep what shows whether they work."""

from functools import partial
from typing import Any

import numpy as np

from riskset import limits
from riskset.cohort.weighting import GROUPS, WeightFormula
from riskset.config.model import DisclosureSettings
from riskset.counts.covariates import covariate_columns
from riskset.counts.levels import level_text
from riskset.counts.memory import RowBudget
from riskset.counts.model_notices import outcome_in_terms
from riskset.counts.model_terms import knot_notices, model_terms, term_facts
from riskset.counts.plan import Plan
from riskset.counts.propensity.diagnostics import Diagnostics, diagnose
from riskset.counts.propensity.formula import products, values_of
from riskset.counts.propensity.patterns import Patterns, fetch_patterns, patterns_sql
from riskset.counts.propensity.separation import finite_fit, refuse_separating
from riskset.counts.survey import has_only_propensity_weights
from riskset.errors import InputError
from riskset.estimators.arrays import Floats, steady_arithmetic
from riskset.estimators.models.design import design_of
from riskset.estimators.models.fit import fit_model
from riskset.estimators.models.logistic import LogisticLikelihood
from riskset.estimators.models.splines import quantiles
from riskset.estimators.propensity import LARGEST_LOG_ODDS, WeightedGroup, propensity_weights
from riskset.language import phrase
from riskset.release.values import blurred
from riskset.results import Notice

HEAVIEST = 1e8
SQL_NOISE = 1e-6  # far more than the share by which the weights of SQL differ from those here
OF_A_REPORT = Notice(
    "whole_cohort_model",
    phrase(
        "The propensity weights come from one model of the whole cohort, and not of this report's people alone. The "
        "balance that is shown is theirs."
    ),
)


class PropensityModel:
    def __init__(self, plan: Plan) -> None:
        assert plan.cohort.propensity
        self._plan, self.weighting = plan, plan.cohort.propensity
        self._columns = covariate_columns(self.weighting.settings, plan.cohort, self.weighting.place)

    def sql(self) -> str:
        return patterns_sql(self._plan)

    def fit(self, budget: RowBudget) -> None:
        weighting, settings = self.weighting, self.weighting.settings
        patterns = fetch_patterns(self._plan, weighting, budget)
        knots = partial(_quantiles, patterns, budget.config.disclosure)
        terms = model_terms(settings, self._columns, patterns.levels, knots, weighting.place)
        refuse_separating(weighting, terms, patterns)
        with steady_arithmetic():
            design = design_of(terms, patterns.inputs, np.arange(len(patterns.people)))
            likelihood = LogisticLikelihood(design, patterns.is_second, patterns.weight)
            fitted = finite_fit(weighting, terms, fit_model(likelihood)).parameters
            coefficients, share, log_odds = fitted[1:] / design.spread, likelihood.share, likelihood.log_odds(fitted)
            intercept = float(fitted[0] - coefficients @ design.centre)
            del design, likelihood
            after = propensity_weights(log_odds, patterns.is_second, share, settings.estimand, settings.max_weight)
            after *= patterns.weight
            names = [level_text(level) for level in patterns.levels[GROUPS]]
            examine = partial(diagnose, settings, terms[: len(self._columns)], names, share)
            groups = _groups(patterns, after, 1 / (1 + np.exp(-log_odds)))
            self._diagnostics: dict[str | None, Diagnostics] = {None: examine(*groups)}
            if (each := self._plan.each) and len(patterns.levels[each]) <= limits.REPORTS:
                reports = np.array([_report(value) for value in patterns.levels[each]])
                for report in set(reports.tolist()):
                    is_own = reports == report
                    self._diagnostics[report] = examine(*(group.where(is_own[group.inputs[each]]) for group in groups))
            self._nobody = examine(*(group.where(np.zeros(len(group.people), dtype=bool)) for group in groups))
        weighting.formula = WeightFormula(
            second=values_of(patterns.stored[GROUPS])[1],
            share=share,
            intercept=intercept,
            products=list(products(terms, coefficients, patterns.stored)),
            largest_log_odds=LARGEST_LOG_ODDS,
            least_weight=self._least_weight(patterns, after),
        )
        if has_only_propensity_weights(self._plan.cohort):
            weights = np.maximum(after / patterns.people, weighting.formula.least_weight)
            weighting.range = float(weights.min()) * (1 - SQL_NOISE), float(weights.max()) * (1 + SQL_NOISE)
        self.facts = {**term_facts(terms), "groups": weighting.groups.name, "levels": names}
        self._notices = (*knot_notices(settings, terms), *outcome_in_terms(weighting.terms.values(), self._plan.cohort))

    def diagnostics(self, each: tuple[Any, ...]) -> Diagnostics:
        """Among the people of one report, who are weighted by the model of everybody."""
        return self._diagnostics.get(_report(each[0]) if each else None, self._nobody)

    def notices(self, each: tuple[Any, ...]) -> tuple[Notice, ...]:
        return (*self._notices, *([OF_A_REPORT] if each else []), *self.diagnostics(each).notices)

    def _least_weight(self, patterns: Patterns, after: Floats) -> float:
        """Weights are summed exactly only within some range. One that is raised to its end still counts for nothing."""
        if (after / patterns.weight).max() > HEAVIEST:
            found = "a propensity is so near 0 or 1 that one person would outweigh all the others."
            remedy = "Look for extreme values in the covariates. Set `max_weight`, or use `estimand: overlap`."
            raise InputError(found, remedy, place=self.weighting.place)
        return 2 * float((after / patterns.people).max()) / limits.SAMPLING_WEIGHT_RATIO


def _report(value: object) -> str:
    """Cohorts may hold the same value of `for_each` in different types. Empty text is never a value."""
    return "" if value is None else level_text(value)


def _groups(patterns: Patterns, after: Floats, propensity: Floats) -> list[WeightedGroup]:
    split = int(patterns.is_second.argmax())
    return [
        WeightedGroup(
            {key: values[rows] for key, values in patterns.inputs.items()},
            *(values[rows] for values in (patterns.people, patterns.weight, after, propensity)),
        )
        for rows in (slice(split), slice(split, None))
    ]


def _quantiles(patterns: Patterns, disclosure: DisclosureSettings | None, key: str, shares: Floats) -> Floats:
    values, which = np.unique(patterns.inputs[key], return_inverse=True)
    values, people = values.astype(np.float64), np.bincount(which, patterns.people).astype(np.float64)
    if disclosure:
        values = blurred(values, people, max(disclosure.fewest_events, disclosure.round_to))
    return quantiles(values, people, shares)
