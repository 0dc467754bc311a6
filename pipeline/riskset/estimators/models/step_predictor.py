"""Predictions of a proportional-hazards model whose baseline rises in steps: H(t | x) = H0(t) exp(x'b).

The gradient of H by b is exp(x'b) (x H0 - A), where A sums the risk sets' means over the baseline's steps. The steps
have a variance of their own, which is independent of b (Therneau and Grambsch, 2000, section 10.2).
"""

import numpy as np

from riskset.estimators.arrays import Flags, Floats, Integers, opens_run, running_sum
from riskset.estimators.models.fit import AnyFit
from riskset.estimators.models.parallel import in_order
from riskset.estimators.models.predict import predictor_gradients
from riskset.estimators.models.standardise import MeanCurve, Predictor, chunks, rows_of
from riskset.estimators.models.terms import Inputs
from riskset.frozen import frozen

CHUNK_CELLS = 1 << 18
# A mean ends once the strata in which nobody is followed any more hold more than this share of the people.
MOST_UNFOLLOWED = 0.01


@frozen
class BaselineSteps:
    """A row for each time with an event, by stratum and then by time, where every column of the design is 0."""

    stratum: Integers
    time: Floats
    hazard: Floats
    variance: Floats
    mean_hazard: Floats  # the step times the risk set's mean of each column


class StepPredictor(Predictor):
    """`ends` has the last time of each stratum for which a prediction holds. A time within `noise` of a step has it."""

    def __init__(self, fit: AnyFit, steps: BaselineSteps, ends: Floats, noise: float) -> None:
        self.fit, self.ends, self.noise = fit, ends, noise
        self._times, rank = np.unique(steps.time, return_inverse=True)
        self._strata, self._keys = np.append(-1, steps.stratum), steps.stratum * len(self._times) + rank
        sums = running_sum(np.column_stack([steps.hazard, steps.variance, steps.mean_hazard]), opens_run(steps.stratum))
        # H0, its variance, and A. The first row is for times before a stratum's first step.
        self.sums = np.pad(sums, ((1, 0), (0, 0)))

    def followed(self, rows: Inputs, weight: Floats, times: Floats) -> Flags:
        order, shares = np.argsort(self.ends), np.bincount(rows["stratum"], weight, len(self.ends))
        ended = np.searchsorted(self.ends[order] * (1 + self.noise), times)
        return np.append(0, np.cumsum(shares[order]))[ended] <= MOST_UNFOLLOWED

    def mean_curve(self, rows: Inputs, weight: Floats, times: Floats) -> MeanCurve:
        fit, width = self.fit, len(self.fit.parameters)

        def part(these: slice) -> tuple[Integers, MeanCurve]:
            own = rows_of(rows, these)
            x, opens = predictor_gradients(fit, own), opens_run(own["stratum"])
            risk = np.exp(x @ fit.parameters + fit.likelihood.design.offset_of(own))
            strata = own["stratum"][opens].astype(np.intp)
            sums = self.sums[self.step_at(strata[:, None], times)]
            baseline = sums[:, :, 0] if len(strata) == 1 else sums[:, :, 0][np.cumsum(opens) - 1]
            alive = np.exp(-risk[:, None] * baseline)
            survival = weight[these] @ alive
            alive *= (weight[these] * risk)[:, None]
            slopes = np.add.reduceat(alive, np.flatnonzero(opens))  # minus that of S by each stratum's H0
            alive *= baseline
            gradient = np.einsum("st,stp->tp", slopes, sums[:, :, 2:]) - alive.T @ x
            return strata, MeanCurve(survival, gradient, (slopes * np.sqrt(sums[:, :, 1])).T)

        survival, gradient = np.zeros(len(times)), np.zeros((len(times), width))
        baseline = np.zeros((len(times), len(self.ends)))
        for strata, found in in_order(part, chunks(len(weight), CHUNK_CELLS // max(len(times), width))):
            survival += found.survival
            gradient += found.gradient
            baseline[:, strata] += found.baseline
        return MeanCurve(survival, gradient, baseline)

    def step_at(self, strata: Integers, times: Floats) -> Integers:
        """The row of `sums` that holds for each stratum and time. The two are broadcast together."""
        passed = np.searchsorted(self._times, times * (1 + self.noise), side="right")
        last = np.searchsorted(self._keys, strata * len(self._times) + passed)
        return np.where(self._strata[last] == strata, last, 0)
