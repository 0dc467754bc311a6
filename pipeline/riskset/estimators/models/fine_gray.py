"""Fine and Gray's (1999) model of a subdistribution hazard, as R's `cmprsk::crr` fits it.

It is Breslow's partial likelihood, except that somebody with a competing event at s stays in the risk set of each later
t with the weight G(t) / G(s), where G is the Kaplan-Meier curve of censoring just before a time. That weight splits
into a factor for t and one for s, so a risk set is a sum over later times plus G(t) times one over earlier times.

The runs are Cox's, with the competing events as a second stratum. Arrays by time ascend, and hold only the times
of events.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskset.estimators.arrays import Flags, Floats, Integers, opens_run, per
from riskset.estimators.models.cox.likelihood import SAMPLE_ROWS, Chunk, PartialEvaluation, PartialLikelihood
from riskset.estimators.models.cox.runs import CENSORED, EVENT, Runs
from riskset.estimators.models.fit import NO_MAXIMUM, Fit, NoFit, fit_model
from riskset.estimators.models.parallel import in_order
from riskset.estimators.models.step_predictor import BaselineSteps, StepPredictor
from riskset.estimators.models.variance import RowScores, sandwich
from riskset.frozen import frozen


def with_competing_apart(records: pl.DataFrame, is_own: pl.Expr) -> pl.DataFrame:
    """Records for `runs_of`, from ones whose events are of any cause."""
    events, none = pl.col("events"), pl.lit(0, records["events"].dtype)
    competing = records.filter(~is_own, events > 0).with_columns(events=none, censored=events, stratum=1)
    others = records.with_columns(events=pl.when(is_own).then(events).otherwise(none), stratum=0)
    return pl.concat([others, competing], how="vertical_relaxed")


@frozen
class SubdistributionEvaluation(PartialEvaluation):
    exposure: Floats  # for each run, the baseline hazard that it met, with its weights
    risk: Floats  # for each time, the risk set's weighted sum of exp(x'b)
    mean: Floats  # and its mean of each column


class SubdistributionLikelihood(PartialLikelihood):
    def __init__(self, runs: Runs) -> None:
        super().__init__(runs, efron=False)
        if self.alone.any():  # here an event has the company of earlier ones
            self.alone[:] = False
            if self.design.offset is not None:
                is_event = np.repeat(runs.kind == EVENT, np.diff(runs.bounds))
                self.observed_offset = float(self.design.offset[is_event] @ self.weight[is_event])
        self.at = len(runs.times) - 1 - runs.moment  # each run's rank among all times
        self.competes = runs.stratum == 1
        self.is_censored = (runs.kind == CENSORED) & ~self.competes
        self.followed = _from_last(np.bincount(self.at, runs.people))[self.at]  # for each run
        censoring = np.bincount(self.at, per(runs.people * self.is_censored, self.followed))
        uncensored = np.append(1, np.cumprod(1 - censoring))
        self.inverse = per(self.competes.astype(np.float64), uncensored[self.at])  # 1 / G(s), and 0 for other runs
        self.event_ranks, self.dying = self.at[self.event_runs][::-1], self.deaths[::-1]
        self.uncensored = uncensored[self.event_ranks]
        self.passed = np.searchsorted(self.event_ranks, self.at, "right")  # the times that each run reached

    def subsample(self) -> "SubdistributionLikelihood | None":
        step = min(len(self.risk) // SAMPLE_ROWS, 24)
        return SubdistributionLikelihood(self.runs.sample(step)) if step > 4 else None

    def infinite_alone(self, free: Flags) -> list[int]:
        return []

    def row_scores(self, parameters: Floats, trend: Floats | None = None) -> RowScores:
        raise NotImplementedError("sampling weights and clusters would change the curve of censoring too")

    def evaluate_estimate(self, parameters: Floats) -> PartialEvaluation:
        return self.evaluate(parameters)

    def evaluate(self, parameters: Floats, trend: Floats | None = None) -> PartialEvaluation:
        run_risk, width, size = self._sum_risks(parameters), self.design.width, len(self.dying) + 1
        leaving, gone = (
            np.bincount(self.passed, each, size).astype(np.float64) for each in (run_risk, run_risk * self.inverse)
        )
        risk = _from_last(leaving)[1:] + self.uncensored * np.cumsum(gone)[:-1]
        if not ((risk > 1e-290) & (risk < 1e290)).all():
            return PartialEvaluation(-np.inf, np.zeros(width), np.zeros((width, width)), [], risk, risk, risk)
        hazard = self.dying / risk
        exposure = _so_far(hazard)[self.passed] + self.inverse * _still_to_come(self.uncensored * hazard)[self.passed]

        staying, left = np.zeros((size, width)), np.zeros((size, width))
        expected, information = np.zeros(width), np.zeros((width, width))
        moments = in_order(lambda chunk: self._moments(chunk, exposure[None]), self.chunks)
        for (runs, _, _), (totals, grams) in zip(self.chunks, moments, strict=True):
            information += grams[0]
            expected += exposure[runs] @ totals
            passed, split = self.passed[runs], int((~self.competes[runs]).sum())
            _add(staying, passed[:split], totals[:split])
            _add(staying, passed[split:], totals[split:])
            _add(left, passed[split:], totals[split:] * self.inverse[runs][split:, None])
        np.cumsum(staying[::-1], axis=0, out=staying[::-1])
        mean = np.cumsum(left, axis=0, out=left)[:-1]
        mean *= self.uncensored[:, None]
        mean += staying[1:]
        mean /= risk[:, None]
        loglik = self.observed @ parameters + self.observed_offset - self.dying @ np.log(risk)
        between = np.multiply(mean, self.dying[:, None], out=staying[1:]).T @ mean
        steps = np.log(hazard[::-1])
        return SubdistributionEvaluation(
            float(loglik),
            self.observed - expected,
            information - between,
            by_time=[],
            log_hazard=steps,
            missed=np.zeros(len(steps)),
            second_moments=np.diag(information),
            exposure=exposure,
            risk=risk,
            mean=mean,
        )

    def score_covariance(self, parameters: Floats, at: SubdistributionEvaluation) -> Floats:
        """The sum over people of (η + ψ)(η + ψ)': η is the score residual, and ψ their part in the estimate of G."""
        runs, hazard = self.runs, self.dying / at.risk
        is_event, censored = runs.kind == EVENT, np.flatnonzero(self.is_censored)[::-1]
        met, to_meet = _so_far(hazard[:, None] * at.mean), _still_to_come((self.uncensored * hazard)[:, None] * at.mean)
        moved = self._moved_by_censoring(parameters, censored, _still_to_come(self.uncensored * hazard), to_meet)
        expected_move = _so_far(moved * (runs.people / self.followed)[censored, None])
        censorings = np.searchsorted(self.at[censored], self.at, "right")  # the runs of them that each run reached

        def products(chunk: Chunk) -> Floats:
            these, design = chunk.runs, self.design.rows(chunk.rows)
            passed, reached = self.passed[these], censorings[these]
            fixed = -expected_move[reached]
            fixed[self.is_censored[these]] += moved[reached[self.is_censored[these]] - 1]
            fixed[is_event[these]] -= at.mean[passed[is_event[these]] - 1]
            met_mean = met[passed] + self.inverse[these, None] * to_meet[passed]
            run = np.repeat(np.arange(len(passed)), chunk.lengths)
            risk = np.exp(design.predictor(parameters))
            scores = np.empty((len(run), design.width))
            scores[:, design.numeric] = design.numbers.T
            for block in design.blocks:
                scores[:, block.columns] = block.indicators[block.codes]
            scores *= (is_event[these][run] - risk * at.exposure[these][run])[:, None]
            scores += risk[:, None] * met_mean[run]
            scores += fixed[run]
            scores *= np.sqrt(runs.weight[chunk.rows])[:, None]
            return np.asarray(scores.T @ scores)

        return sum(in_order(products, self.chunks), np.zeros((self.design.width, self.design.width)))

    def _moved_by_censoring(self, parameters: Floats, censored: Integers, hazard: Floats, mean: Floats) -> Floats:
        """For these runs, what one censoring does to the score through the weights of earlier competing events.

        `hazard` sums G times the baseline's steps from each time on, and `mean` that times the risk sets' means.
        """
        run_risk, competing = self._sum_risks(parameters), np.flatnonzero(self.competes)[::-1]
        totals = [
            self._moments(chunk, np.zeros((0, len(run_risk))))[0][own] * self.inverse[chunk.runs][own, None]
            for chunk in self.chunks
            if (own := self.competes[chunk.runs]).any()
        ]
        gone_total = _so_far(np.concatenate([np.zeros((0, self.design.width)), *totals])[::-1])
        gone_risk = _so_far((run_risk * self.inverse)[competing])
        earlier, later = (np.searchsorted(ranks, self.at[censored]) for ranks in (self.at[competing], self.event_ranks))
        moved = gone_total[earlier] * hazard[later, None] - gone_risk[earlier, None] * mean[later]
        return np.asarray(moved / self.followed[censored, None])


FineGrayFit = Fit[SubdistributionLikelihood]


def fit_fine_gray(runs: Runs) -> FineGrayFit | NoFit:
    fit = fit_model(SubdistributionLikelihood(runs))
    if isinstance(fit, NoFit):
        return fit
    assert isinstance(fit.final, SubdistributionEvaluation)
    scores = fit.likelihood.score_covariance(fit.parameters, fit.final)
    if not np.isfinite(scores).all():
        return NoFit(NO_MAXIMUM)
    return replace(fit, covariance=sandwich(fit.covariance, scores), model_covariance=fit.covariance)


def fine_gray_predictor(fit: FineGrayFit, noise: float, slack: float) -> StepPredictor:
    """Its survival is 1 less the incidence. The baseline's own variance takes G as known."""
    likelihood, final = fit.likelihood, fit.final
    assert isinstance(final, SubdistributionEvaluation)
    hazard, times = likelihood.dying / final.risk, likelihood.runs.times[::-1]
    stratum = np.zeros(len(hazard), dtype=np.intp)
    steps = BaselineSteps(
        stratum, times[likelihood.event_ranks], hazard, hazard / final.risk, hazard[:, None] * final.mean
    )
    return StepPredictor(fit, steps, np.array([times[likelihood.at.max()] + slack * (1 - 1e-3)]), noise)


def _add(table: Floats, places: Integers, rows: Floats) -> None:
    """Add each row to its place in the table. Equal places are next to each other."""
    if len(places):
        starts = np.flatnonzero(opens_run(places))
        table[places[starts]] += np.add.reduceat(rows, starts)


def _from_last(values: NDArray[Any]) -> Floats:
    """The sum of each value and those after it."""
    return np.cumsum(values[::-1], dtype=np.float64)[::-1]


def _so_far(values: Floats) -> Floats:
    """Row k is the sum of the first k rows, from none to all."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _still_to_come(values: Floats) -> Floats:
    """Row k is the sum of all rows but the first k."""
    return _so_far(values[::-1])[::-1]
