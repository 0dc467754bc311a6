"""Score tests of a Cox model that allow for weights and clusters: each score is set against its robust covariance."""

from typing import Self

import numpy as np
import polars as pl

from riskset.estimators.arrays import Flags, Floats, per
from riskset.estimators.models.cox.likelihood import PartialEvaluation, PartialLikelihood
from riskset.estimators.models.cox.proportionality import time_scale
from riskset.estimators.models.fit import Fit, NoFit, fit_model, robust_fit
from riskset.estimators.models.variance import score_covariance
from riskset.estimators.robust import are_weighted
from riskset.frozen import frozen

RANK_TOLERANCE = 1e-10


@frozen
class RobustScores:
    """The covariance of the scores where all coefficients are 0, and that of the fit's scores and their trends."""

    null: Floats
    with_trends: Floats

    @classmethod
    def of(cls, fit: Fit[PartialLikelihood], records: pl.DataFrame) -> Self:
        likelihood, width = fit.likelihood, len(fit.parameters)
        at_null = likelihood.row_scores(np.zeros(width))
        at_fit = likelihood.row_scores(fit.parameters, time_scale(likelihood.runs))
        both = score_covariance(lambda chunk: np.hstack([at_null(chunk), at_fit(chunk)]), records)
        return cls(both[:width, :width], both[width:, width:])

    def trend_test(self, fit: Fit[PartialLikelihood], columns: Flags) -> tuple[float, int]:
        """As `proportionality.trend_test`: the trend's score, less what the fitted coefficients explain of it."""
        assert isinstance(fit.final, PartialEvaluation)
        assert fit.model_covariance
        by_time = fit.final.by_time[0]
        net = np.hstack([-by_time.information @ fit.model_covariance.matrix, np.eye(len(columns))])[columns]
        return score_test(net @ np.append(fit.final.score, by_time.score), net @ self.with_trends @ net.T)


def fit_with_tests(
    likelihood: PartialLikelihood, records: pl.DataFrame
) -> tuple[Fit[PartialLikelihood] | NoFit, RobustScores | None]:
    """As `fit_model`, with what the robust tests need from the same pass over the records."""
    fit = fit_model(likelihood)
    if isinstance(fit, NoFit) or not are_weighted(records):
        return fit, None
    scores, width = RobustScores.of(fit, records), len(fit.parameters)
    return robust_fit(fit, scores.with_trends[:width, :width], records), scores


def score_test(score: Floats, covariance: Floats) -> tuple[float, int]:
    """U' V⁻ U and the rank of V."""
    if not np.isfinite(covariance).all():
        return 0.0, 0
    scale = per(1, np.sqrt(np.maximum(np.diag(covariance), 0)))
    variances, axes = np.linalg.eigh(covariance * np.outer(scale, scale))
    kept = variances > RANK_TOLERANCE
    return float((((score * scale) @ axes[:, kept]) ** 2 / variances[kept]).sum()), int(kept.sum())
