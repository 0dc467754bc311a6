"""Natural cubic splines: cubic between their knots, straight outside them, and smooth to the second derivative."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder
from numpy.typing import NDArray

from riskset.estimators.arrays import Floats
from riskset.frozen import frozen


@frozen
class NaturalSpline:
    """The span of R's `ns`. There is a column for each knot but the first, which is 1 there and 0 at the others.

    So a coefficient is the curve's height at its knot above that at the first, and the columns are far from collinear.
    """

    knots: tuple[float, ...]  # ascending, with the outer two

    @cached_property
    def edges(self) -> Floats:
        """The knots, with one more beyond each end, where the straight pieces run on."""
        span = self.knots[-1] - self.knots[0]
        return np.array([self.knots[0] - span, *self.knots, self.knots[-1] + span])

    @cached_property
    def cubics(self) -> Floats:
        """From `edges[i]` on, column j is the sum over m of `cubics[m, i, j] (value - edges[i]) ** (3 - m)`.

        scipy's `CubicSpline` gives the same, but importing it takes longer than most fits.
        """
        heights, widths = np.eye(len(self.knots))[:, 1:], np.diff(self.knots)
        width, bends = widths[:, None], np.zeros_like(heights)  # second derivatives, which are 0 at the outer knots
        chords = np.diff(heights, axis=0) / width
        # At each inner knot, the slopes of the two pieces must agree.
        system = np.diag(2 * (widths[:-1] + widths[1:]))
        inner = np.arange(len(system) - 1)
        system[inner, inner + 1] = system[inner + 1, inner] = widths[1:-1]
        bends[1:-1] = np.linalg.solve(system, 6 * np.diff(chords, axis=0))
        slopes = chords - width * (2 * bends[:-1] + bends[1:]) / 6
        cubics = np.zeros((4, len(self.edges) - 1, heights.shape[1]))
        cubics[:, 1:-1] = np.diff(bends, axis=0) / (6 * width), bends[:-1] / 2, slopes, heights[:-1]
        cubics[2:, 0] = slopes[0], (self.edges[0] - self.edges[1]) * slopes[0]
        cubics[2:, -1] = chords[-1] + widths[-1] * bends[-2] / 6, heights[-1]
        return cubics

    def columns(self, values: NDArray[Any], derivative: int = 0) -> Floats:
        """A row for each column of the basis."""
        values = np.asarray(values, dtype=np.float64)
        piece = np.searchsorted(self.edges[1:-1], values, side="right")
        past, columns = values - self.edges[piece], np.zeros((len(self.knots) - 1, *values.shape))
        for power in polyder(self.cubics[::-1], derivative)[::-1]:
            columns *= past
            for column, coefficients in zip(columns, power.T, strict=True):
                column += coefficients.take(piece)
        return columns


def quantiles(values: Floats, weight: Floats, shares: Sequence[float] | Floats) -> Floats:
    """R's type 7, of ascending values that each occur `weight` times."""
    reached = np.cumsum(weight)
    reached *= max(1, len(values) / reached[-1])  # weights that are small fractions say only how common each value is
    position = np.asarray(shares) * (reached[-1] - 1)
    below = np.floor(position)
    low, high = (values[np.searchsorted(reached[:-1], rank, side="right")] for rank in (below, below + 1))
    between = low + (position - below) * (high - low)
    return np.asarray(np.select([np.equal(shares, 0), np.equal(shares, 1)], [values[0], values[-1]], between))
