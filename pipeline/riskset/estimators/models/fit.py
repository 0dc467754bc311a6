"""Fit any likelihood."""

from copy import copy
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats
from riskset.estimators.models.collinearity import Screening, screen
from riskset.estimators.models.likelihood import Evaluation, Likelihood
from riskset.estimators.models.newton import Search, maximise
from riskset.estimators.models.variance import Covariance, model_covariance, sandwich, score_covariance
from riskset.estimators.notes import NO_EVENTS
from riskset.estimators.robust import ONE_CLUSTER, are_weighted, has_one_cluster
from riskset.frozen import frozen
from riskset.results.notes import coded

FLAT_AFTER_FAILURE = 1e-3  # a search that overflowed on its way to infinity did not get as far as `Likelihood.flat`
ROUGH_STEP = 0.1  # a last step that leaves a sample's fit nearer to its own maximum than to that of all the rows
NO_MAXIMUM = coded("not_converged", "the likelihood has no single maximum, as when all events fall at one time")

L = TypeVar("L", bound=Likelihood)


@frozen
class Fit(Generic[L]):
    likelihood: L
    parameters: Floats
    covariance: Covariance
    final: Evaluation  # at `parameters`
    screening: Screening
    converged: bool
    loglik_null: float | None  # without covariates
    model_covariance: Covariance | None = None  # where `covariance` is robust: the inverse of the information

    @property
    def is_robust(self) -> bool:
        return self.model_covariance is not None

    @property
    def df(self) -> int:
        return int(self.screening.free.sum())

    @property
    def lr_chi2(self) -> float | None:
        """None for a robust fit, whose likelihood ratio has no chi-squared distribution."""
        if self.loglik_null is None or self.is_robust or not (self.converged and self.df):
            return None
        return max(0.0, 2 * (self.final.loglik - self.loglik_null))


AnyFit = Fit[Any]


@frozen
class NoFit:
    note: str


def fit_model(likelihood: L, records: pl.DataFrame | None = None) -> Fit[L] | NoFit:
    """`records` are those that the likelihood was made from. If they are weighted ones, the covariance is robust."""
    fit = _maximum(likelihood)
    if isinstance(fit, NoFit) or records is None or not are_weighted(records):
        return fit
    return robust_fit(fit, score_covariance(likelihood.row_scores(fit.parameters), records), records)


def robust_fit(fit: Fit[L], scores: Floats, records: pl.DataFrame) -> Fit[L] | NoFit:
    """`scores` is the `score_covariance` of those records."""
    if has_one_cluster(records):
        return NoFit(ONE_CLUSTER)
    if not np.isfinite(scores).all():
        return NoFit(NO_MAXIMUM)
    return replace(fit, covariance=sandwich(fit.covariance, scores), model_covariance=fit.covariance)


def _maximum(likelihood: L) -> Fit[L] | NoFit:
    if not likelihood.events:
        return NoFit(NO_EVENTS)
    screening, search = _prepare(likelihood)
    start, evaluation, loglik_null = _start(likelihood, search)
    parameters, converged = maximise(likelihood.evaluate, start, search, evaluation)
    final = likelihood.evaluate_estimate(parameters)
    if not final.is_finite:
        return NoFit(NO_MAXIMUM)
    flat = 10 * search.flat if converged else FLAT_AFTER_FAILURE
    covariance = model_covariance(*search.eigen(final.information), flat)
    if not converged and search.extreme.any():
        # Extreme values can overflow on the way to a finite maximum too, so only proof counts.
        covariance = Covariance(covariance.matrix, np.eye(len(parameters))[:, likelihood.infinite_alone(search.free)])
    if not likelihood.is_usable(covariance, converged):
        return NoFit(NO_MAXIMUM)
    return Fit(likelihood, parameters, covariance, final, screening, converged, loglik_null)


def _prepare(likelihood: Likelihood) -> tuple[Screening, Search]:
    size, (uncentred, centred) = len(likelihood.start), likelihood.column_moments()
    screening = screen(likelihood.design.terms, centred, np.diag(uncentred))
    expected = np.diag(np.append(likelihood.baseline_information(), np.zeros(len(centred))))
    expected[size:, size:] = uncentred if size else centred  # with no intercept, only contrasts hold information
    # Expect of a column with extreme values what its other rows can give.
    extreme = np.append(np.zeros(size, dtype=bool), likelihood.design.extreme)
    scale = np.sqrt(likelihood.events / np.maximum(np.diag(expected) * extreme, likelihood.events))
    expected *= np.outer(scale, scale)
    free = np.append(np.ones(size, dtype=bool), screening.free)
    return screening, Search(free, expected, likelihood.flat, likelihood.tolerance, extreme)


def _start(likelihood: Likelihood, search: Search) -> tuple[Floats, Evaluation | None, float | None]:
    """Where to start, the likelihood there if it is known, and the log-likelihood without covariates."""
    zeros = np.zeros(likelihood.design.width)
    if len(likelihood.start):
        near = fit_model(sample) if (sample := likelihood.subsample()) else None
        if isinstance(near, Fit) and not near.covariance.unbounded.size:
            guess = np.where(search.free, near.parameters, 0)
            if (there := likelihood.evaluate(guess)).is_finite:
                return guess, there, None
        bare = copy(likelihood)
        bare.design = likelihood.design.without_columns()
        if len(zeros) and isinstance(null := fit_model(bare), Fit):
            return np.append(null.parameters, zeros), None, null.final.loglik
        return np.append(likelihood.start, zeros), None, None
    if (sample := likelihood.subsample()) and sample.events:
        roughly = replace(_prepare(sample)[1], tolerance=ROUGH_STEP)
        guess, converged = maximise(sample.evaluate, zeros, roughly, sample.null)
        guess[~search.free | (np.abs(guess) > 10)] = 0
        if converged and (there := likelihood.evaluate(guess)).is_finite and there.loglik > likelihood.null.loglik:
            return guess, there, likelihood.null.loglik
    return zeros, likelihood.null, likelihood.null.loglik
