"""The likelihood of log H(t | x) = η = s(log t) + x'b + Σ x_c s_c(log t), where each s is a natural cubic spline.

The hazard is H η' / t, with η' the slope by log t. An event adds log(rate + hazard) - H, where the rate is the
population's (Nelson and others, 2007). A censoring adds -H, and a late entry +H.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats, opens_run
from riskset.estimators.models.collinearity import screen
from riskset.estimators.models.flexible.rows import FlexibleRows
from riskset.estimators.models.likelihood import Evaluation, Likelihood
from riskset.estimators.models.parallel import in_order, slices
from riskset.estimators.models.splines import NaturalSpline
from riskset.estimators.models.terms import Inputs, inputs_of, term_positions
from riskset.estimators.models.variance import Covariance, RowScores
from riskset.frozen import frozen

CHUNK_CELLS = 1 << 18
SAMPLED_ABOVE, SAMPLE_STEP = 100_000, 17


@frozen
class Change:
    """The effect of one column of the design, as it changes with time."""

    column: int
    spline: NaturalSpline
    parameters: slice


class FlexibleLikelihood(Likelihood):
    """The baseline's parameters are an intercept, those of `spline`, and those of each of `changes`.

    `changing` has the spline of log time for each term whose effect changes, by the term's position.
    """

    def __init__(self, rows: FlexibleRows, spline: NaturalSpline, changing: Mapping[int, NaturalSpline]) -> None:
        self.rows, self.design, self.weight = rows, rows.design, rows.weight
        self.spline, self._changing, knots = spline, changing, np.array(spline.knots)
        self.events = float(rows.weight[: len(rows.rate)].sum())
        self._moments = self._column_moments()
        # A column that is left out of the model must not stay in it as a change.
        free = screen(self.design.terms, self._moments[1], np.diag(self._moments[0])).free
        self.changes: list[Change] = []
        size = len(knots)
        for column, position in enumerate(term_positions(self.design.terms)):
            if free[column] and (own := changing.get(position)):
                self.changes.append(Change(column, own, slice(size, size := size + len(own.knots) - 1)))
        offset = 0.0 if self.design.offset is None else self.design.offset
        log_rate = np.log(self.events / (rows.weight @ (rows.time * np.exp(offset))))
        self.start = np.pad([log_rate + knots[0], *(knots[1:] - knots[0])], (0, size - len(knots)))

    def evaluate(self, parameters: Floats) -> Evaluation:
        rows, size, width = self.rows, len(self.start), len(parameters)
        step, deaths = max(256, CHUNK_CELLS // max(width, 16)), len(rows.rate)
        chunks = [
            slice(start, min(start + step, end))
            for first, end in ((0, deaths), (deaths, len(rows.time)))
            for start in range(first, end, step)
        ]

        def contribution(these: slice) -> Evaluation:
            design, time, weight = self.design.rows(these), rows.time[these], rows.weight[these]
            x = design.written_out().numbers
            z = np.concatenate([self.in_time(x, time), x])
            hazard = np.exp(parameters @ z + (0 if design.offset is None else design.offset))
            expected = weight * hazard
            if these.start >= deaths:
                return Evaluation(-expected.sum(), -z @ expected, (z * expected) @ z.T)
            slope = self.in_time(x, time, derivative=1)
            excess = hazard / time * (parameters[:size] @ slope)
            total = rows.rate[these] + excess
            share, by_slope = excess / total, hazard / time / total
            score = z @ (weight * share - expected)
            score[:size] += slope @ (weight * by_slope)
            information = (z * (expected - weight * share * (1 - share))) @ z.T
            cross = (slope * (weight * by_slope * (1 - share))) @ z.T
            information[:size] -= cross
            information[:, :size] -= cross.T
            information[:size, :size] += (slope * (weight * by_slope**2)) @ slope.T
            return Evaluation(weight @ np.log(total) - expected.sum(), score, information)

        loglik, score, information = 0.0, np.zeros(width), np.zeros((width, width))
        for part in in_order(contribution, chunks):
            loglik += part.loglik
            score += part.score
            information += part.information
        return Evaluation(float(loglik), score, information)

    def row_scores(self, parameters: Floats) -> RowScores:
        size = len(self.start)

        def scores(records: pl.DataFrame) -> Floats:
            names = [*inputs_of(self.design.terms), *filter(None, [self.design.offset_input])]
            inputs = {name: records[name].cast(pl.Float64).to_numpy() for name in names}
            time, rate, events, censored, entered = (
                records[name].to_numpy() for name in ("time", "rate", "events", "censored", "entered")
            )
            followed, x = time > 0, self.columns(inputs, len(records))
            time = np.where(followed, time, 1)
            z, slope = np.concatenate([self.in_time(x, time), x]), self.in_time(x, time, derivative=1)
            hazard = np.where(followed, np.exp(parameters @ z + self.design.offset_of(inputs)), 0)
            rise = parameters[:size] @ slope
            by_slope = np.where(events > 0, events * hazard / (rate * time + hazard * rise), 0)
            z *= by_slope * rise - (events + censored - entered) * hazard
            z[:size] += slope * by_slope
            return z.T

        return scores

    def columns(self, inputs: Inputs, count: int) -> Floats:
        """The design's standardised columns for any `count` rows, each as a row."""
        design = self.design
        return (design.matrix(inputs).T.reshape(design.width, count) - design.centre[:, None]) / design.spread[:, None]

    def carrier(self, change: Change, x: Floats) -> Floats:
        """What multiplies a change's spline. Centring it would add that spline, with its own knots, to the baseline."""
        return np.asarray(x[change.column] + self.design.centre[change.column] / self.design.spread[change.column])

    def in_time(self, x: Floats, time: Floats, derivative: int = 0) -> Floats:
        """The gradient of η, or of η', by the baseline's parameters, with a column for each of `time` and of `x`."""
        opens = np.flatnonzero(opens_run(time))
        distinct, lengths = np.log(time[opens]), np.diff(opens, append=len(time))
        changes = self.changes if len(x) else []  # the fit without covariates has none
        bases = {
            spline: spline.columns(distinct, derivative).repeat(lengths, axis=1)
            for spline in {self.spline, *(change.spline for change in changes)}
        }
        gradient = np.zeros((len(self.start), len(time)))
        gradient[0], gradient[1 : len(self.spline.knots)] = 1 - derivative, bases[self.spline]
        for change in changes:
            gradient[change.parameters] = bases[change.spline] * self.carrier(change, x)
        return gradient

    def column_moments(self) -> tuple[Floats, Floats]:
        return self._moments if self.design.width else (np.zeros((0, 0)), np.zeros((0, 0)))

    def subsample(self) -> "FlexibleLikelihood | None":
        if len(self.weight) < SAMPLED_ABOVE or self.design is not self.rows.design:
            return None
        sample = FlexibleLikelihood(self.rows.every(SAMPLE_STEP), self.spline, self._changing)
        return sample if sample.changes == self.changes else None

    def is_usable(self, covariance: Covariance, converged: bool) -> bool:
        """A level without events leaves the rest of a model standing. A spline that is not fixed does not."""
        needed = np.eye(len(covariance.matrix))[1 if self.design.width else 0 : len(self.spline.knots)]
        return bool(converged and covariance.estimable(needed).all())

    def _column_moments(self) -> tuple[Floats, Floats]:
        width, scale = self.design.width, self.events / np.abs(self.weight).sum()
        gram, total = np.zeros((width, width)), np.zeros(width)
        for these in slices(len(self.weight)):
            design, weight = self.design.rows(these), np.abs(self.weight[these]) * scale
            gram, total = gram + design.gram(weight), total + design.total(weight)
        return gram, gram - np.outer(total, total) / self.events
