"""Find the hazards that maximise an interval-censored likelihood.

With h the hazard in each place where mass may lie, the log-likelihood is

    - sum of h x (people known to have survived that place)  +  sum over events of log(1 - exp(- h over its places)).

It is concave, also under late entry. Self-consistency steps, which suit exact times, alternate with iterative convex
minorant steps, which suit wide intervals and set hazards to exactly 0 (Wellner and Zhan, 1997).
"""

from dataclasses import dataclass

import numpy as np

from riskset.estimators.arrays import Floats, Integers

ITERATIONS = 5000
HALVINGS = 20
# The largest relative slope left. The search aims for the first, and settles for the second once rounding stalls it.
AIM, ENOUGH = 1e-11, 1e-7
PATIENCE = 20


@dataclass(frozen=True)
class Problem:
    survivors: Floats  # for each place; above 0
    exact: Floats  # for each place, the events that can lie only there
    # Each other event lies in one of the places from `first` up to but not including `end`.
    first: Integers
    end: Integers
    weight: Floats

    def spanned(self, hazard: Floats) -> Floats:
        cumulative = _cumulative(hazard)
        spanned: Floats = cumulative[self.end] - cumulative[self.first]
        return spanned

    def covering(self, values: Floats) -> Floats:
        """For each place, the sum of `values` over the events that span it."""
        size = len(self.survivors) + 1
        return np.cumsum(np.bincount(self.first, values, size) - np.bincount(self.end, values, size))[:-1]

    def odds(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The odds of surviving each place that has exact events, and each span."""
        return np.where(self.exact > 0, 1 / np.expm1(hazard), 0), 1 / np.expm1(self.spanned(hazard))

    def slope(self, hazard: Floats) -> Floats:
        alone, spanning = self.odds(hazard)
        return self.exact * alone + self.covering(self.weight * spanning) - self.survivors

    def gain(self, hazard: Floats, step: Floats) -> float:
        """The rise in log-likelihood, without the cancellation of subtracting two of them."""
        alone, spanning = self.odds(hazard)
        gain = self.exact @ np.log1p(-alone * np.expm1(-step)) - self.survivors @ step
        return float(gain + self.weight @ np.log1p(-spanning * np.expm1(-self.spanned(step))))


def solve(problem: Problem) -> Floats | None:
    """The hazards, or None if the search does not settle."""
    shared = problem.exact + problem.covering(problem.weight / (problem.end - problem.first))
    hazard = np.log1p(np.maximum(shared, 0) / problem.survivors)
    best, stalled = np.inf, 0
    for _ in range(ITERATIONS):
        slope = problem.slope(hazard) / problem.survivors
        error = np.where(hazard > 0, np.abs(slope), slope).max(initial=0)
        best, stalled = (error, 0) if error < best else (best, stalled + 1)
        if error < AIM or (error < ENOUGH and stalled > PATIENCE):
            return hazard
        if not np.isfinite(error):
            break
        hazard = _self_consistent(problem, _minorant(problem, hazard))
    return None


def _cumulative(hazard: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(hazard)])


def _self_consistent(problem: Problem, hazard: Floats) -> Floats:
    """Share each event among its places by the present curve, and take the product-limit hazards of the result."""
    before = _cumulative(hazard)
    survival = np.exp(-before)
    per_mass = problem.weight / (survival[problem.first] * -np.expm1(-problem.spanned(hazard)))
    density = np.maximum(problem.covering(per_mass), 0)
    dying = density * survival[:-1] * -np.expm1(-hazard)
    yet_to_die = np.maximum(problem.covering(problem.weight) - _shared_so_far(problem, dying), 0)
    updated: Floats = np.log1p((problem.exact + dying) / (problem.survivors + yet_to_die))
    # Sums that cancel can spoil this step in a far tail, and the minorant steps reach the maximum without it.
    return updated if problem.gain(hazard, updated - hazard) >= 0 else hazard


def _shared_so_far(problem: Problem, dying: Floats) -> Floats:
    """Of the events that span each place, how many have been given to it or to places before it."""
    finished = np.cumsum(np.bincount(problem.end, problem.weight, len(dying) + 1))[:-1]
    return np.cumsum(dying) - finished


def _minorant(problem: Problem, hazard: Floats) -> Floats:
    """A Newton step for the cumulative hazard, with the diagonal of the curvature, kept from falling."""
    from scipy.optimize import isotonic_regression

    alone, spanning = problem.odds(hazard)
    size = len(hazard) + 1
    bend_alone, bend = problem.exact * alone * (1 + alone), problem.weight * spanning * (1 + spanning)
    curvature = (np.bincount(problem.first, bend, size) + np.bincount(problem.end, bend, size))[1:]
    curvature = np.maximum(curvature + bend_alone + np.append(bend_alone[1:], 0), 1e-12 * problem.survivors)
    slope = -np.diff(problem.slope(hazard), append=0)
    target = isotonic_regression(np.cumsum(hazard) + slope / curvature, weights=curvature).x
    step: Floats = np.diff(np.maximum(target, 0), prepend=0) - hazard
    for _ in range(HALVINGS):
        if problem.gain(hazard, step) >= -1e-15 * (problem.survivors @ hazard):
            return hazard + step
        step /= 2
    return hazard
