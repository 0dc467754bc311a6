"""Logistic regression: the sum over rows of w log P(y), where the log odds of y = 1 are a + x'b (Cox, 1958)."""

import numpy as np

from riskset.estimators.arrays import Flags, Floats
from riskset.estimators.models.design import Design
from riskset.estimators.models.likelihood import Evaluation, Likelihood
from riskset.estimators.models.parallel import fill, in_order, slices

MANY_ROWS = 200_000
SAMPLE_ROWS = 40_000


class LogisticLikelihood(Likelihood):
    def __init__(self, design: Design, outcome: Flags, weight: Floats) -> None:
        """Both outcomes must occur."""
        self.design, self.outcome, self.weight = design, outcome, weight
        ones, zeros = float(weight[outcome].sum()), float(weight[~outcome].sum())
        self.share = ones / (ones + zeros)
        self.events = zeros * self.share  # the information about the intercept
        self.start = np.log([ones / zeros])
        if len(weight) > MANY_ROWS:
            self.tolerance = 1e-5  # one sweep fewer, for coefficients that are right to about 1e-10

    def subsample(self) -> "LogisticLikelihood | None":
        rows = np.arange(0, len(self.weight), max(1, len(self.weight) // SAMPLE_ROWS))
        if len(self.weight) <= MANY_ROWS or self.outcome[rows].all() or not self.outcome[rows].any():
            return None
        return LogisticLikelihood(self.design.rows(rows), self.outcome[rows], self.weight[rows])

    def log_odds(self, parameters: Floats) -> Floats:
        intercept, coefficients = parameters[0], parameters[1:]
        return fill(np.empty(len(self.weight)), lambda rows: intercept + self.design.rows(rows).times(coefficients))

    def evaluate(self, parameters: Floats) -> Evaluation:
        def sums(rows: slice) -> tuple[float, Floats, Floats]:
            design, weight, sign = self.design.rows(rows), self.weight[rows], 2.0 * self.outcome[rows] - 1
            own = sign * (design.times(parameters[1:]) + parameters[0])  # the log odds of the row's own outcome
            odds = np.exp(-np.abs(own))  # of the less likely outcome, so that nothing overflows
            likelier = 1 / (1 + odds)
            rarer = odds * likelier
            residual, variance = weight * sign * np.where(own > 0, rarer, likelier), weight * rarer * likelier
            information = np.empty((len(parameters), len(parameters)))
            information[0] = information[:, 0] = np.append(variance.sum(), design.total(variance))
            information[1:, 1:] = design.gram(variance)
            loglik = float(weight @ (np.minimum(own, 0) - np.log1p(odds)))
            return loglik, np.append(residual.sum(), design.total(residual)), information

        logliks, scores, informations = zip(*in_order(sums, slices(len(self.weight))), strict=True)
        return Evaluation(sum(logliks), np.sum(scores, axis=0), np.sum(informations, axis=0))
