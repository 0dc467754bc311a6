"""What a family of distributions must give.

A smooth family has a location, to which the covariates' effects are added, and at most one shape parameter. It works
in a unit of time that is near the data's own, so that no parameter depends on the user's unit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from riskset.estimators.arrays import Floats
from riskset.frozen import frozen

# Derivatives come as six rows: the value, then its first and second derivatives by location (L) and shape (S).
VALUE, L, S, LL, LS, SS = range(6)

# Below this relative width, density times width is more accurate than the difference of two survivals.
NARROW = 1e-5

Kind = Literal["exact", "survived", "between"]


@frozen
class Observations:
    """Events at `time`, survival beyond `time`, or events in (left, time]. A late entry is a survival taken away."""

    kind: Kind
    time: Floats
    left: Floats
    weight: Floats


@frozen
class Contribution:
    """The weighted log-likelihood of some rows, and its derivatives by the baseline's parameters and by the effect."""

    loglik: float
    slope: Floats  # for each row, by its effect
    curvature: Floats
    cross: Floats  # for each parameter and row, by both
    base_slope: Floats
    base_curvature: Floats


@frozen
class Parameter:
    """A parameter in the user's unit, or its logarithm, with the gradient of that by the baseline's parameters."""

    name: str
    value: float
    gradient: Floats
    logged: bool = True


class Family(ABC):
    density_at_zero: ClassVar[bool] = False
    # What a coefficient is the logarithm of. With None it is a time, which is added to the mean.
    effect: ClassVar[Literal["hazard_ratio", "time_ratio"] | None]
    size: int  # the number of parameters without covariates
    piecewise: ClassVar[bool] = False  # each parameter bears on one stretch of time, which may hold no events

    def __init__(self, unit: float, breaks: Sequence[float] = (), noise: float = 0.0) -> None:
        """`breaks` start at 0. A time within a relative `noise` of one is that break."""
        self.unit, self.breaks, self.noise = unit, breaks, noise

    @property
    def locations(self) -> Floats:
        """1 for each parameter that the covariates' effect is added to."""
        return np.ones(self.size) if self.piecewise else np.eye(1, self.size).ravel()

    @abstractmethod
    def start(self, rate: float) -> Floats:
        """Parameters near to a constant hazard of `rate`."""

    @abstractmethod
    def contribution(self, base: Floats, effect: Floats, rows: Observations) -> Contribution: ...

    @abstractmethod
    def cum_hazard(self, base: Floats, time: Floats, effect: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """At times above 0, with one row of derivatives for each. `effect` is that of each time's covariates."""

    @abstractmethod
    def parameters(self, base: Floats) -> list[Parameter]: ...

    @abstractmethod
    def median(self, base: Floats) -> float:
        """Infinite where survival stays above a half."""

    @abstractmethod
    def mean(self, base: Floats) -> float: ...

    def log_hazard_ratio(self, base: Floats) -> tuple[float, Floats] | None:
        """What turns a coefficient into a log hazard ratio, with its gradient, if hazards are proportional."""
        return (1.0, np.zeros(self.size)) if self.effect == "hazard_ratio" else None


class SmoothFamily(Family):
    size = 2
    # Beyond these shapes all events are as good as tied, and rounding noise could pass for a maximum.
    shapes: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    def start(self, rate: float) -> Floats:
        """For a location that is the log of a time."""
        return np.array([-math.log(rate), 0.0][: self.size])

    @abstractmethod
    def log_survival(self, time: Floats, location: Floats, shape: float) -> Floats:
        """With derivatives, at times above 0."""

    @abstractmethod
    def log_density(self, time: Floats, location: Floats, shape: float) -> Floats:
        """With derivatives."""

    def contribution(self, base: Floats, effect: Floats, rows: Observations) -> Contribution:
        location, shape = base[0] + effect, self._shape(base)
        if rows.kind == "exact":
            derivatives = self.log_density(rows.time, location, shape)
        elif rows.kind == "survived":
            derivatives = self.log_survival(rows.time, location, shape)
        else:
            derivatives = self._log_between(rows.left, rows.time, location, shape)
        derivatives *= rows.weight
        total, size = derivatives.sum(axis=1), self.size
        curvature = total[[LL, LS, LS, SS]].reshape(2, 2)[:size, :size]
        return Contribution(
            total[VALUE], derivatives[L], derivatives[LL], derivatives[LL : LL + size], total[L : L + size], curvature
        )

    def cum_hazard(self, base: Floats, time: Floats, effect: Floats | float = 0.0) -> tuple[Floats, Floats]:
        derivatives = -self.log_survival(time, np.full(len(time), base[0]) + effect, self._shape(base))
        return derivatives[VALUE], derivatives[L : L + self.size].T

    def _log_between(self, left: Floats, right: Floats, location: Floats, shape: float) -> Floats:
        before = np.zeros((6, len(location)))
        started = left > 0
        before[:, started] = self.log_survival(left[started], location[started], shape)
        derivatives = before + _log_failure(before - self.log_survival(right, location, shape))
        narrow = right - left < NARROW * right
        derivatives[:, narrow] = self.log_density((left + right)[narrow] / 2, location[narrow], shape)
        derivatives[VALUE, narrow] += np.log((right - left)[narrow])
        return derivatives

    def _shape(self, base: Floats) -> float:
        shape = float(base[1]) if self.size > 1 else 0.0
        return shape if self.shapes[0] < shape < self.shapes[1] else np.nan


def failure_terms(hazard: Floats) -> tuple[Floats, Floats, Floats]:
    """log(1 - exp(-hazard)) and its first two derivatives."""
    odds = 1 / np.expm1(hazard)
    return np.log(-np.expm1(-hazard)), odds, -odds * (1 + odds)


def _log_failure(hazard: Floats) -> Floats:
    value, first, second = failure_terms(hazard[VALUE])
    hazard = np.where(first > 0, hazard, 0)  # where failure is certain, the hazard's derivatives may have overflowed
    derivatives = first * hazard
    derivatives[VALUE] = value
    derivatives[LL:] += second * hazard[[L, L, S]] * hazard[[L, S, S]]
    return derivatives
