"""Newton's method for a likelihood whose maximum may lie at infinity.

The information is measured against that which is `expected` of such data. Along a direction in which the likelihood
rises for ever, it tends to 0. Once it is `flat` the search leaves that direction alone, and the other parameters settle
at their limits. Parameters must be scaled so that 1 is a large change.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from riskset.estimators.arrays import Flags, Floats
from riskset.estimators.models.likelihood import Evaluation
from riskset.frozen import frozen

ITERATIONS = 200
HALVINGS = 30
LONGEST_STEP = 5.0
ROUNDING = 1e-11
NOISY_STEP = 1e-6
FINEST = 1e-15


@frozen
class Search:
    free: Flags  # the parameters that move
    expected: Floats
    flat: float
    tolerance: float
    extreme: Flags  # the parameters whose information a few extreme values may dominate

    def eigen(self, information: Floats) -> tuple[Floats, Floats]:
        """The information's eigenvalues relative to the expected, and their directions as columns."""
        whiten = self._usual_whitening
        if whiten is None:
            # Information far above the expected would drown the other eigenvalues in rounding.
            excess = np.maximum(np.abs(np.diag(information)) / 1e3 - np.diag(self.expected), 0) * self.extreme
            whiten = self._whitening(self.expected + np.diag(excess))
        eigenvalues, rotation = np.linalg.eigh(whiten.T @ information[self._inner] @ whiten)
        directions = np.zeros((len(self.free), len(eigenvalues)))
        directions[self.free] = whiten @ rotation
        return eigenvalues, directions

    @cached_property
    def _inner(self) -> tuple[Any, ...]:
        return np.ix_(self.free, self.free)

    @cached_property
    def _usual_whitening(self) -> Floats | None:
        return None if self.extreme.any() else self._whitening(self.expected)

    def _whitening(self, expected: Floats) -> Floats:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(expected[self._inner])).T)


def maximise(
    objective: Callable[[Floats], Evaluation], start: Floats, search: Search, point: Evaluation | None = None
) -> tuple[Floats, bool]:
    """Where the search ended, and whether that is a maximum. `point` is the objective at `start`, if it is known."""
    position, point = start, point or objective(start)
    if not point.is_finite:
        return position, False
    previous, diagonal, has_extremes = np.inf, np.zeros(len(start)), search.extreme.any()
    for _ in range(ITERATIONS):
        eigenvalues, directions = search.eigen(point.information)
        slopes, floor = point.score @ directions, np.full(len(eigenvalues), search.flat)
        if has_extremes:
            # Values that span many powers of ten can leave much to gain where there is little information.
            gains = slopes**2 / np.maximum(np.abs(eigenvalues), FINEST)
            floor[gains > 10 * search.flat * search.expected.max()] = FINEST
        # Away from the maximum an eigenvalue may be negative; its size still gives a step uphill.
        moves = directions * (slopes / np.maximum(np.abs(eigenvalues), floor))
        longest = max(LONGEST_STEP, np.abs(position).max(initial=0))
        # A flat direction that still slopes steeply was overshot, and is not at its limit.
        moving = (np.abs(eigenvalues) > floor) | (np.abs(moves).max(axis=0, initial=0) > 100 * longest)
        step = moves[:, moving].sum(axis=1)
        length = np.abs(step).max(initial=0)
        # While extreme rows are losing their weight, steps are tiny although the maximum is far off.
        settled = True
        if has_extremes:
            before, diagonal = diagonal, np.maximum(np.abs(np.diag(point.information)), np.diag(search.expected))
            settled = bool((np.abs(diagonal - before) <= 1e-3 * diagonal)[search.extreme & search.free].all())
        # Steps that are tiny but no longer shrink are rounding noise.
        if settled and (length < search.tolerance or previous / 2 < length < NOISY_STEP):
            return position + step, bool((eigenvalues[moving] > 0).all())
        step *= longest / max(longest, length)
        for _ in range(HALVINGS):
            trial = objective(position + step)
            if trial.is_finite and trial.loglik >= point.loglik - ROUNDING * (
                min(1, search.expected.max()) + abs(point.loglik)
            ):
                break
            step /= 2
        else:
            break
        if np.abs(step).max() < min(1e-6 * length, search.tolerance):
            break
        position, point, previous = position + step, trial, length
    return position, False
