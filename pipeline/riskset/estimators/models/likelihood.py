"""What a model must give to be fitted."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from riskset.estimators.arrays import Flags, Floats
from riskset.estimators.models.design import Design
from riskset.estimators.models.variance import Covariance, RowScores
from riskset.frozen import frozen


@frozen
class Evaluation:
    """A log-likelihood, its gradient, and minus its second derivatives."""

    loglik: float
    score: Floats
    information: Floats

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.loglik) and np.isfinite(self.score).all() and np.isfinite(self.information).all())


class Likelihood(ABC):
    """Its parameters are the baseline's, then a coefficient for each standardised column of `design`.

    A model sets the first four attributes and defines `evaluate`, and `row_scores` for a robust variance.
    """

    design: Design
    weight: Floats  # for each row of the design
    events: float
    start: Floats  # a first guess at the baseline's parameters, scaled so that 1 is a large change
    flat = 1e-9  # information below this share of what is expected counts as none
    tolerance = 1e-7  # of the last step; that is taken too, so the error left is about its square

    @abstractmethod
    def evaluate(self, parameters: Floats) -> Evaluation:
        """Where the parameters are impossible, the result is not finite. The design may have no columns."""

    def row_scores(self, parameters: Floats) -> RowScores:
        """A function that gives each record's part of the score as a row, in proportion to the record's counts.

        It is called with one chunk after another of the records that the likelihood was made from.
        """
        raise NotImplementedError(f"{type(self).__name__} has no robust variance")

    @cached_property
    def null(self) -> Evaluation:
        return self.evaluate(np.append(self.start, np.zeros(self.design.width)))

    def evaluate_estimate(self, parameters: Floats) -> Evaluation:
        """The last evaluation, which the fit keeps. A model may gather more in the same sweep."""
        return self.evaluate(parameters)

    def baseline_information(self) -> Floats:
        """Roughly the information to expect about each of the baseline's parameters."""
        return np.full(len(self.start), self.events)

    def column_moments(self) -> tuple[Floats, Floats]:
        """The columns' sums of products, on the scale of the information: uncentred, and centred."""
        weight = np.abs(self.weight)
        weight *= self.events / weight.sum()
        gram, total = self.design.gram(weight), self.design.total(weight)
        return gram, gram - np.outer(total, total) / self.events

    def subsample(self) -> "Likelihood | None":
        """The same model of fewer rows, whose fit is a cheap start for this one."""
        return None

    def infinite_alone(self, free: Flags) -> list[int]:
        """Those of the `free` parameters that the data prove to be infinite. Asked only after a search has failed."""
        return []

    def is_usable(self, covariance: Covariance, converged: bool) -> bool:
        """Whether anything can be reported from a search that ended so."""
        return converged
