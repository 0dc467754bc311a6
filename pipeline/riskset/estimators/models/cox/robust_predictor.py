"""A Cox model's predictions under sampling weights or clusters, whose baseline needs a robust variance too.

A row's influence on a mean curve is that through the coefficients, and that through its stratum's baseline, which is
the integral of dM / R for its martingale residual M. The variance sums their squares over the clusters.
"""

from itertools import pairwise

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats, Integers, opens_run, per
from riskset.estimators.models.cox.summary import CoxFit
from riskset.estimators.models.parallel import in_order, slices
from riskset.estimators.models.predict import predictor_gradients
from riskset.estimators.models.standardise import MeanCurve
from riskset.estimators.models.step_predictor import CHUNK_CELLS, BaselineSteps, StepPredictor
from riskset.estimators.models.terms import Inputs, inputs_of
from riskset.estimators.models.variance import unit_scores
from riskset.estimators.robust import units_of
from riskset.frozen import frozen


@frozen
class SlopedCurve(MeanCurve):
    """Its `baseline` is minus the gradient by each stratum's H0."""

    times: Floats
    exposure: Floats  # for each time and stratum, the integral of dH0 / R


class RobustPredictor(StepPredictor):
    def __init__(
        self, fit: CoxFit, steps: BaselineSteps, ends: Floats, noise: float, records: pl.DataFrame, deaths: Floats
    ) -> None:
        """`deaths` is the weight of each step's events."""
        super().__init__(fit, steps, ends, noise)
        units, design, row_scores = units_of(records), fit.likelihood.design, fit.likelihood.row_scores(fit.parameters)
        self._opens = np.flatnonzero(opens_run(units["unit"].to_numpy()))
        self._time, size = units["time"].to_numpy(), units["size"].to_numpy()
        self._stratum = (units["stratum"].to_numpy() if "stratum" in units else 0 * size).astype(np.intp)
        self._scores, self._risk = np.empty((len(units), design.width)), np.empty(len(units))
        for part in slices(len(units)):
            names = [*inputs_of(design.terms), *filter(None, [design.offset_input])]
            inputs = {name: units[name][part].to_numpy() for name in names}
            self._scores[part] = unit_scores(row_scores, units[part])
            risk = np.exp(predictor_gradients(fit, inputs) @ fit.parameters + design.offset_of(inputs))
            self._risk[part] = size[part] * risk
        entry = units["entry"].fill_null(-1).to_numpy() if "entry" in units else np.full(len(units), -1)
        at_exit = self.step_at(self._stratum, self._time)
        self._at_entry, self._at_exit = self.sums[self.step_at(self._stratum, entry), 1], self.sums[at_exit, 1]
        # A step is the sum of 1 / R over its events.
        events = size * units["event"].to_numpy()
        self._jump = events * np.append(0, steps.hazard / deaths)[at_exit]

    def mean_curve(self, rows: Inputs, weight: Floats, times: Floats) -> SlopedCurve:
        curve = super().mean_curve(rows, weight, times)
        exposure = self.sums[self.step_at(np.arange(len(self.ends)), times[:, None]), 1]
        return SlopedCurve(curve.survival, curve.gradient, per(curve.baseline, np.sqrt(exposure)), times, exposure)

    def covariance(self, first: MeanCurve, second: MeanCurve) -> Floats:
        assert isinstance(first, SlopedCurve)
        assert isinstance(second, SlopedCurve)
        assert self.fit.model_covariance
        curves, bounds = [first] if first is second else [first, second], np.append(self._opens, len(self._time))
        by_score = [curve.gradient @ self.fit.model_covariance.matrix for curve in curves]

        def part(cut: tuple[int, int]) -> Floats:
            own = bounds[cut[0] : cut[1] + 1]
            rows, opens = slice(own[0], own[-1]), own[:-1] - own[0]
            strata: Integers = self._stratum[rows] if len(self.ends) > 1 else self._stratum[:1]
            exposed = np.minimum(first.exposure[:, strata], self._at_exit[rows]) - self._at_entry[rows]
            residual = (self._time[rows] <= first.times[:, None] * (1 + self.noise)) * self._jump[rows]
            residual -= np.maximum(exposed, 0) * self._risk[rows]
            influences = [
                gradient @ self._scores[rows].T - curve.baseline[:, strata] * residual
                for curve, gradient in zip(curves, by_score, strict=True)
            ]
            if len(opens) < rows.stop - rows.start:
                influences = [np.add.reduceat(each, opens, axis=1) for each in influences]
            return np.asarray(np.einsum("tu,tu->t", influences[0], influences[-1]))

        starts = np.arange(0, len(self._time), 1 + CHUNK_CELLS // len(first.times))
        cuts = np.unique(np.append(np.searchsorted(bounds, starts), len(bounds) - 1)).tolist()
        return sum(in_order(part, list(pairwise(cuts))), np.zeros(len(first.times)))
