"""Find the hazards that maximise an interval-censored likelihood.

With h the hazard in each place where mass may lie, the log-likelihood is

    - sum of h x (people known to have survived that place)  +  sum over events of log(1 - exp(- h over its places)).

It is concave, also under late entry. Iterative convex minorant steps (Jongbloed, 1998) find the places whose hazard is
not 0, and alternate with Newton steps on those places.
"""

import numpy as np

from riskset.estimators.arrays import Floats, Integers
from riskset.frozen import frozen

ITERATIONS = 1000
HALVINGS = 40
CONJUGATE_STEPS = 100
# The largest relative slope left. The search aims for the first, and settles for the second once rounding stalls it.
TOLERANCE, LOOSE_TOLERANCE = 1e-11, 1e-7
PATIENCE = 5


@frozen
class Problem:
    survivors: Floats  # for each place; above 0
    exact: Floats  # for each place, the events that can lie only there
    # Each other event lies in one of the places from `first` up to but not including `end`.
    first: Integers
    end: Integers
    weight: Floats

    def spanned(self, hazard: Floats) -> Floats:
        cumulative = np.concatenate([[0.0], np.cumsum(hazard)])
        spanned: Floats = cumulative[self.end] - cumulative[self.first]
        return spanned

    def covering(self, values: Floats) -> Floats:
        """For each place, the sum of `values` over the events that span it. Summed from the end, where few are left."""
        size = len(self.survivors) + 1
        change = np.bincount(self.end, values, size) - np.bincount(self.first, values, size)
        return np.cumsum(change[:0:-1], dtype=np.float64)[::-1]

    def among(self, places: Integers) -> "Problem":
        """The same events, where only these places may hold mass."""
        before = np.searchsorted(places, np.arange(len(self.survivors) + 1))
        return Problem(self.survivors[places], self.exact[places], before[self.first], before[self.end], self.weight)


class Position:
    """The likelihood's slope and curvature at some hazards."""

    def __init__(self, problem: Problem, hazard: Floats) -> None:
        self.problem, self.hazard, self.spanned = problem, hazard, problem.spanned(hazard)
        # The odds of surviving each place that has exact events, and each span.
        self.odds_alone = np.where(problem.exact > 0, 1 / np.expm1(hazard), 0)
        self.odds = 1 / np.expm1(self.spanned)
        self.slope = problem.exact * self.odds_alone + problem.covering(problem.weight * self.odds) - problem.survivors
        self.bend_alone = problem.exact * self.odds_alone * (1 + self.odds_alone)
        self.bend = problem.weight * self.odds * (1 + self.odds)

    def diagonal(self) -> Floats:
        """The curvature by each value of the cumulative hazard."""
        problem, size = self.problem, len(self.hazard) + 1
        spans = (np.bincount(problem.first, self.bend, size) + np.bincount(problem.end, self.bend, size))[1:]
        curvature: Floats = spans + self.bend_alone + np.append(self.bend_alone[1:], 0)
        return curvature.clip(min=1e-12 * problem.survivors)

    def advance(self, step: Floats) -> Floats:
        """The hazards after as much of `step` as raises the likelihood, and leaves every event well possible."""
        problem, rounding = self.problem, 1e-15 * (self.problem.survivors @ self.hazard)
        for halving in range(HALVINGS):
            tried = np.maximum(step / 2**halving, -self.hazard)
            spanned = problem.spanned(tried)
            if (spanned < -0.9 * self.spanned).any() or ((tried < -0.9 * self.hazard) & (problem.exact > 0)).any():
                continue
            # The gain itself, without the cancellation of subtracting two log-likelihoods.
            gain = problem.exact @ np.log1p(-self.odds_alone * np.expm1(-tried)) - problem.survivors @ tried
            if gain + problem.weight @ np.log1p(-self.odds * np.expm1(-spanned)) >= -rounding:
                moved: Floats = self.hazard + tried
                return moved
        return self.hazard


def solve(problem: Problem) -> Floats | None:
    """The hazards, or None if the search does not settle."""
    shared = problem.exact + problem.covering(problem.weight / (problem.end - problem.first))
    hazard = np.log1p(np.maximum(shared, 0) / problem.survivors)
    best, stalled = np.inf, 0
    for _ in range(ITERATIONS):
        position = Position(problem, hazard)
        slope = position.slope / problem.survivors
        error = np.where(hazard > 0, np.abs(slope), slope).max(initial=0)
        best, stalled = (error, 0) if error < best else (best, stalled + 1)
        if error < TOLERANCE or (error < LOOSE_TOLERANCE and stalled > PATIENCE):
            return hazard
        if not np.isfinite(error):
            break
        hazard = _minorant(position)
        held = np.flatnonzero(hazard)
        hazard[held] = _newton(Position(problem.among(held), hazard[held]))
    return None


def _minorant(position: Position) -> Floats:
    """A Newton step for the cumulative hazard, with the diagonal of the curvature, kept from falling."""
    from scipy.optimize import isotonic_regression

    curvature = position.diagonal()
    wanted = np.cumsum(position.hazard) - np.diff(position.slope, append=0) / curvature
    target = np.maximum(isotonic_regression(wanted, weights=curvature).x, 0)
    return position.advance(np.diff(target, prepend=0) - position.hazard)


def _newton(position: Position) -> Floats:
    """A step by conjugate gradients, preconditioned by three diagonals of the curvature in the cumulative hazard."""
    from scipy.linalg import solve_banded

    problem, size = position.problem, len(position.hazard)
    single = problem.end - problem.first == 1
    coupling = -(position.bend_alone + np.bincount(problem.first[single], position.bend[single], size))
    bands = np.array([coupling, position.diagonal() * (1 + 1e-14), np.roll(coupling, -1)])

    def preconditioned(slope: Floats) -> Floats:
        cumulative: Floats = solve_banded((1, 1), bands, -np.diff(slope, append=0), check_finite=False)
        return np.diff(cumulative, prepend=0)

    step, residual = np.zeros(size), position.slope.copy()
    direction = preconditioned(residual)
    remaining = at_first = residual @ direction
    for _ in range(CONJUGATE_STEPS):
        bent = position.bend_alone * direction + problem.covering(position.bend * problem.spanned(direction))
        if not (remaining > 1e-4 * at_first and direction @ bent > 0):
            break
        length = remaining / (direction @ bent)
        step += length * direction
        residual -= length * bent
        guide = preconditioned(residual)
        previous, remaining = remaining, residual @ guide
        direction = guide + remaining / previous * direction
    return position.advance(step)
