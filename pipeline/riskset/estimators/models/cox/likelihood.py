"""Cox's (1972) partial likelihood: the sum of x'b over the events, less at each time with d events the sum over k < d
of log(R - D k / d). R is the sum of exp(x'b) over those at risk. D is that over the d (Efron, 1977) or 0 (Breslow).

Of two sweeps over the rows, the first sums the risks, which gives the baseline hazard, and the second sums the
covariates. The sum over risk sets of their second moments is turned round into one sum over people, each weighted by
the hazard that they were exposed to, so no matrix is kept for a row or for a time.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskset.estimators.arrays import Flags, Floats, Integers, remaining_sum, running_sum
from riskset.estimators.models.cox.efron import Ties
from riskset.estimators.models.cox.proportionality import time_scale
from riskset.estimators.models.cox.residuals import ScoreResiduals
from riskset.estimators.models.cox.runs import EVENT, Runs
from riskset.estimators.models.cox.separation import events_are_highest
from riskset.estimators.models.design import Design
from riskset.estimators.models.likelihood import Evaluation, Likelihood
from riskset.estimators.models.parallel import in_order
from riskset.estimators.models.terms import Factor, term_positions
from riskset.estimators.models.variance import Covariance, RowScores
from riskset.frozen import frozen

SAMPLE_ROWS = 20_000
CHUNK_ROWS = 1 << 17  # a chunk's arrays stay in the processor's cache, and threads seldom wait for the interpreter
CHUNK_CELLS = 1 << 18
FEW_CELLS = 1 << 13  # up to here, numpy's calls cost more than their arithmetic, and factors as codes take more calls
# Late entries are subtracted from risk sets. What is left must be at least this part of what was added.
LEAST_REMAINDER = 1e-10


class Chunk(NamedTuple):
    """Whole runs, their rows, and the number of rows in each."""

    runs: slice
    rows: slice
    lengths: Integers


@frozen
class PartialEvaluation(Evaluation):
    by_time: list[Evaluation]  # the same, with the event times weighted by a trend and by its square
    log_hazard: Floats  # for each run of events, the baseline's step where every column of the design is 0
    missed: Floats  # the part of that step which those who die in the tie are not exposed to
    second_moments: Floats  # the information's diagonal before the risk sets' means are taken off


class PartialLikelihood(Likelihood):
    def __init__(self, runs: Runs, efron: bool) -> None:
        self.runs, self.design, self.weight, self.start = runs, runs.design, runs.weight, np.zeros(0)
        self.event_runs = np.flatnonzero(runs.kind == EVENT)
        self.deaths = runs.people[self.event_runs]
        self.events = float(self.deaths.sum())
        self.ties = Ties(runs.heads[self.event_runs]) if efron else None
        self.late_entry = runs.late_entry
        self.chunks = list(self._chunks())
        self._only_chunk = self.design.rows(slice(None)) if len(self.chunks) == 1 else None
        if self._only_chunk and len(self.weight) * self.design.width <= FEW_CELLS:
            self._only_chunk = self._only_chunk.written_out()
        # An event with nobody else at risk says nothing of b. It is set aside where its risk could underflow.
        alone = (np.diff(runs.bounds) == 1) & (running_sum(runs.heads, runs.opens) == runs.heads)
        self.alone = alone[self.event_runs] & self.design.extreme.any()
        # Where runs are few beside the rows, the `totals` without risks and the latest ones are kept.
        self._keeps_totals = len(runs.kind) * self.design.width <= max(len(self.weight), CHUNK_CELLS)
        self._totals: dict[bytes, list[Floats]] = {}
        self.observed_offset = 0.0
        if self.design.offset is not None:
            by_run = np.add.reduceat(self.design.offset * self.weight, runs.bounds[:-1])
            self.observed_offset = float(by_run[self.event_runs] @ ~self.alone)
        self.risk = np.empty(len(runs.weight))
        if self.late_entry:
            # Subtracting the entries leaves rounding noise. But what one event tells must never count as nothing.
            self.flat = max(self.flat, 1e-2 / max(runs.heads[self.event_runs].sum(), 1e4))
        if len(self.risk) > 10 * SAMPLE_ROWS:
            self.tolerance = 5e-4  # one sweep fewer, for coefficients that are right to about 1e-7 in place of 1e-14

    @cached_property
    def observed(self) -> Floats:
        """The sum of each column over the events."""
        return self._observed(np.ones(len(self.event_runs)))

    def evaluate_estimate(self, parameters: Floats) -> PartialEvaluation:
        return self.evaluate(parameters, time_scale(self.runs))

    def column_moments(self) -> tuple[Floats, Floats]:
        assert isinstance(self.null, PartialEvaluation)
        size, terms = np.maximum(self.null.second_moments, 0), self.design.terms
        # A numeric column's values are near 1 in size, so this is the size of its sums even where they cancel.
        size[[not isinstance(terms[each], Factor) for each in term_positions(terms)]] += 1e-3 * self.events
        return np.diag(size), self.null.information

    def subsample(self) -> "PartialLikelihood | None":
        step = min(len(self.risk) // SAMPLE_ROWS, 24)
        return PartialLikelihood(self.runs.sample(step), bool(self.ties)) if step > 4 and not self.late_entry else None

    def infinite_alone(self, free: Flags) -> list[int]:
        rows, units = self.design.rows(slice(None)), np.eye(len(free))
        return [
            int(column)
            for column in np.flatnonzero(free)
            if any(events_are_highest(self.runs, rows.times(sign * units[column])) for sign in (1, -1))
        ]

    def is_usable(self, covariance: Covariance, converged: bool) -> bool:
        return True  # the score test needs no maximum

    def row_scores(self, parameters: Floats, trend: Floats | None = None) -> RowScores:
        """With `trend`, a value for each run of events, a row goes on with the scores of the times so weighted."""
        weightings = np.array([np.ones(len(self.event_runs)), *([] if trend is None else [trend])]) * ~self.alone
        return ScoreResiduals(self.runs, parameters, *self.risk_totals(parameters), weightings)

    def risk_totals(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each run's sum of the risks and of the risks times each column; and the sums over each tie."""
        risk, events = self._sum_risks(parameters), self.event_runs
        ties = self._tie_sums(np.where(self.alone, 1, risk[events] / running_sum(risk, self.runs.opens)[events]))
        return np.column_stack([risk, np.concatenate(list(self.totals(parameters)))]), ties

    def totals(self, parameters: Floats | None) -> Iterator[Floats]:
        """For each chunk, each run's sums of the columns times the risks, or times the bare weights for None."""
        if kept := self._totals.get(self._key(parameters)):
            return iter(kept)

        def of(chunk: Chunk) -> Floats:
            rows, weight = self._rows(chunk), self.weight[chunk.rows]
            risk = weight if parameters is None else weight * np.exp(rows.predictor(parameters))
            return rows.moments(risk, chunk.lengths, np.zeros((0, len(chunk.lengths))))[0]

        return in_order(of, self.chunks)

    def evaluate(self, parameters: Floats, trend: Floats | None = None) -> PartialEvaluation:
        """With `trend`, a value for each run of events, also weight the times by it and by its square."""
        runs, events, deaths, width = self.runs, self.event_runs, self.deaths, self.runs.design.width
        weightings = (np.ones((1, len(events))) if trend is None else trend ** np.arange(3)[:, None]) * ~self.alone
        run_risk = self._sum_risks(parameters)
        at_risk = np.where(self.alone, deaths, running_sum(run_risk, runs.opens)[events])
        floor = LEAST_REMAINDER * running_sum(np.abs(run_risk), runs.opens)[events] if self.late_entry else 0
        if not (((at_risk > floor) | self.alone) & (at_risk > 1e-290) & (at_risk < 1e290)).all():
            return PartialEvaluation(
                -np.inf, np.zeros(width), np.zeros((width, width)), [], at_risk, at_risk, np.zeros(width)
            )

        share = np.where(self.alone, 1, run_risk[events] / at_risk)
        logs, first, second = self._tie_sums(share)
        hazard = (deaths + share * first) / at_risk
        missed = first / at_risk
        exposure = self.exposure(weightings, hazard, missed)

        expected = np.zeros((len(weightings), width))
        information = np.zeros((len(weightings), width, width))
        between = np.zeros(information.shape)
        carried, kept = np.zeros(width), []
        moments = in_order(lambda chunk: self._moments(chunk, exposure), self.chunks)
        for (chunk, _, _), (totals, grams) in zip(self.chunks, moments, strict=True):
            kept += [totals.copy()] if self._keeps_totals else []
            information += grams
            expected += exposure[:, chunk] @ totals
            these = slice(*events.searchsorted([chunk.start, chunk.stop]))
            own = events[these] - chunk.start
            dying = totals.take(own, axis=0) / at_risk[these, None]
            if not runs.opens[chunk.start]:
                totals[0] += carried
            totals = running_sum(totals, runs.opens[chunk])
            carried = totals[-1]
            mean = totals.take(own, axis=0) / at_risk[these, None]
            # Over a tie the risk set's mean moves along `shift`: take its average, and its scatter about that.
            if len(tied := first[these].nonzero()[0]):
                shift = share[these][tied, None] * mean[tied] - dying[tied]
                average = first[these][tied] / deaths[these][tied]
                scatter = second[these][tied] - average * first[these][tied]
                mean[tied] += average[:, None] * shift
                between += (shift.T * (weightings[:, these][:, tied] * scatter)[:, None]) @ shift
            between += (mean.T * (weightings[:, these] * deaths[these])[:, None]) @ mean

        self._totals = {b"": self._totals.get(b"", []), self._key(parameters): kept}
        loglik = float(self.observed @ parameters + self.observed_offset - (deaths * np.log(at_risk) + logs).sum())
        # The square's score is of no use, and is not worth a sweep.
        observed = [self.observed] if trend is None else [self.observed, self._observed(trend), expected[2]]
        scores, second_moments, information = observed - expected, information[0].diagonal(), information - between
        by_time = [Evaluation(loglik, *pair) for pair in zip(scores[1:], information[1:], strict=True)]
        log_hazard = np.log(hazard)
        if self.alone.any():
            log_hazard[self.alone] -= runs.design.rows(runs.bounds[events[self.alone]]).predictor(parameters)
        return PartialEvaluation(loglik, scores[0], information[0], by_time, log_hazard, missed, second_moments)

    def exposure(self, weightings: Floats, hazard: Floats, missed: Floats) -> Floats:
        """For each weighting of the runs of events, the baseline's cumulative hazard up to each run."""
        exposure = np.zeros((len(weightings), len(self.runs.kind)))
        for row, weighting in zip(exposure, weightings, strict=True):
            row[self.event_runs] = weighting * hazard
            row[:] = remaining_sum(row, self.runs.opens)
            row[self.event_runs] -= weighting * missed
        return exposure

    def _tie_sums(self, share: Floats) -> Floats:
        """With sampling weights, each of the tied events counts for their mean weight, as in R's `coxph`."""
        if not (self.ties and len(self.ties.tied)):
            return np.zeros((3, len(share)))
        return np.asarray(self.ties.sums(share) * (self.deaths / self.runs.heads[self.event_runs]))

    def _key(self, parameters: Floats | None) -> bytes:
        if parameters is None or (self.design.offset is None and not parameters.any()):
            return b""
        return parameters.tobytes()

    def _rows(self, chunk: Chunk) -> Design:
        return self._only_chunk or self.design.rows(chunk.rows)

    def _moments(self, chunk: Chunk, exposure: Floats) -> tuple[Floats, Floats]:
        return self._rows(chunk).moments(self.risk[chunk.rows], chunk.lengths, exposure[:, chunk.runs])

    def _sum_risks(self, coefficients: Floats) -> Floats:
        runs = self.runs
        if not coefficients.any() and runs.design.offset is None:
            self.risk[:] = runs.weight
            return runs.people

        def by_run(chunk: Chunk) -> Floats:
            risk = self.risk[chunk.rows]
            np.exp(self._rows(chunk).predictor(coefficients), out=risk)
            risk *= runs.weight[chunk.rows]
            return np.add.reduceat(risk, runs.bounds[chunk.runs] - chunk.rows.start)

        return np.concatenate(list(in_order(by_run, self.chunks)))

    def _observed(self, weighting: Floats) -> Floats:
        runs = self.runs
        by_run = np.zeros(len(runs.kind))
        by_run[self.event_runs] = weighting * ~self.alone
        if kept := self._totals.get(b""):
            return by_run @ np.concatenate(kept)

        def total(chunk: Chunk) -> Floats:
            weight = np.repeat(by_run[chunk.runs], chunk.lengths) * runs.weight[chunk.rows]
            return self._rows(chunk).total(weight)

        return sum(in_order(total, self.chunks), np.zeros(runs.design.width))

    def _chunks(self) -> Iterator[Chunk]:
        bounds, design = self.runs.bounds, self.runs.design
        most = max(64, CHUNK_CELLS // max(1, design.width, *(len(block.indicators) for block in design.blocks)))
        first = 0
        while first < len(bounds) - 1:
            last = min(int(np.searchsorted(bounds, bounds[first] + CHUNK_ROWS)), first + most, len(bounds) - 1)
            yield Chunk(slice(first, last), slice(bounds[first], bounds[last]), np.diff(bounds[first : last + 1]))
            first = last
