"""A model's terms. Each makes its columns of the design from any frame: the records, or a profile to predict for."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskset.estimators.arrays import Integers
from riskset.estimators.models.splines import NaturalSpline
from riskset.frozen import frozen

Inputs = Mapping[str, NDArray[Any]]


@frozen
class ModelTerm(ABC):
    name: str
    inputs: tuple[str, ...]  # the frame's columns that it reads

    @property
    def labels(self) -> tuple[str | None, ...]:
        """The `level` of each of its coefficients."""
        return (None,)

    @property
    def bounded(self) -> bool:
        """Whether its columns are scaled by their knots, so that none holds values that are extreme beside the rest."""
        return False

    @abstractmethod
    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        """One for each label."""


@frozen
class Linear(ModelTerm):
    per: float = 1  # the number of units that its coefficient is for

    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        values = frame[self.inputs[0]]
        return [values if self.per == 1 else values / self.per]


@frozen
class Factor(ModelTerm):
    """Its input holds positions in `levels`. Each level but the reference has an indicator."""

    levels: tuple[str, ...]
    reference: int = 0

    @property
    def labels(self) -> tuple[str | None, ...]:
        return self.levels[: self.reference] + self.levels[self.reference + 1 :]

    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        return [frame[self.inputs[0]] == code for code in range(len(self.levels)) if code != self.reference]


@frozen
class Spline(ModelTerm):
    basis: NaturalSpline
    reference: float  # the value that its effects are measured against
    at: tuple[float, ...] = ()  # the values at which they are listed

    @property
    def labels(self) -> tuple[str | None, ...]:
        return tuple(f"knot {number + 1}" for number in range(1, len(self.basis.knots)))

    @property
    def bounded(self) -> bool:
        return True

    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        return list(self.basis.columns(frame[self.inputs[0]]))


@frozen
class Interaction(ModelTerm):
    """Each column of one term times each of another's. As in R, the first term's vary fastest."""

    first: ModelTerm
    second: ModelTerm

    @classmethod
    def of(cls, first: ModelTerm, second: ModelTerm) -> "Interaction":
        return cls(f"{first.name}:{second.name}", first.inputs + second.inputs, first, second)

    @property
    def pairs(self) -> list[tuple[str | None, str | None]]:
        return [(one, other) for other in self.second.labels for one in self.first.labels]

    @property
    def labels(self) -> tuple[str | None, ...]:
        return tuple(":".join(filter(None, pair)) or None for pair in self.pairs)

    @property
    def bounded(self) -> bool:
        return self.first.bounded or self.second.bounded

    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        firsts, seconds = self.first.columns(frame), self.second.columns(frame)
        return [np.multiply(one, other, dtype=np.float64) for other in seconds for one in firsts]


class Offset(ModelTerm):
    """Its input is added to the linear predictor as it is. It comes last, and a design keeps it apart from `terms`."""

    @property
    def labels(self) -> tuple[str | None, ...]:
        return ()

    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        return []


def without_offset(terms: Sequence[ModelTerm]) -> list[ModelTerm]:
    return [term for term in terms if not isinstance(term, Offset)]


def inputs_of(terms: Sequence[ModelTerm]) -> list[str]:
    return list(dict.fromkeys(name for term in terms for name in term.inputs))


def term_positions(terms: Sequence[ModelTerm]) -> Integers:
    """For each coefficient, the position of its term."""
    return np.repeat(np.arange(len(terms)), [len(term.labels) for term in terms])
