"""How each coefficient changes with time, from its scaled Schoenfeld residuals (Grambsch and Therneau, 1994).

An event's scaled residual is b + d V r, with r its covariates less their mean over the risk set, V the coefficients'
covariance and d the number of events. Their regression on a spline of time needs only the sums of r times each of the
spline's columns, so no residual of one person is ever made.
"""

import numpy as np

from riskset.estimators.arrays import Floats
from riskset.estimators.models.cox.likelihood import PartialLikelihood
from riskset.estimators.models.cox.martingale import fitted_exposure
from riskset.estimators.models.fit import Fit
from riskset.estimators.models.splines import NaturalSpline


def smoothed_coefficients(fit: Fit[PartialLikelihood], knots: Floats, times: Floats) -> tuple[Floats, Floats] | None:
    """The smooth and its error, with a row for each coefficient and a column for each of `times`.

    None if the events fall at too few times for these knots.
    """
    likelihood, runs = fit.likelihood, fit.likelihood.runs
    share = likelihood.deaths / likelihood.events
    spline = NaturalSpline(tuple(knots))
    basis = spline.columns(runs.times[runs.moment[likelihood.event_runs]])
    mean = (basis @ share)[:, None]
    basis -= mean
    gram, wanted = (basis * share) @ basis.T, spline.columns(times) - mean
    size = np.sqrt(np.diag(gram))
    if not size.all() or np.linalg.eigvalsh(gram / np.outer(size, size))[0] < 1e-12:
        return None
    slopes, spread = np.linalg.solve(gram, wanted), likelihood.design.spread[:, None]
    change = (fit.model_covariance or fit.covariance).matrix @ _residual_sums(fit, basis).T @ slopes
    variance = np.outer(np.diag(fit.covariance.matrix), 1 + (wanted * slopes).sum(axis=0))
    return (fit.parameters[:, None] + change) / spread, np.sqrt(variance) / spread


def _residual_sums(fit: Fit[PartialLikelihood], weightings: Floats) -> Floats:
    """The sum of the Schoenfeld residuals under each weighting of the runs of events."""
    likelihood, exposure = fit.likelihood, fitted_exposure(fit, weightings)
    events, sums = likelihood.event_runs, np.zeros((len(weightings), len(fit.parameters)))
    totals = zip(likelihood.chunks, likelihood.totals(None), likelihood.totals(fit.parameters), strict=True)
    for (runs, _, _), observed, at_risk in totals:
        these = slice(*np.searchsorted(events, [runs.start, runs.stop]))
        sums += (weightings[:, these] * ~likelihood.alone[these]) @ observed[events[these] - runs.start]
        sums -= exposure[:, runs] @ at_risk
    return sums
