"""Cumulative incidence under competing risks, with infinitesimal-jackknife standard errors.

A person's influence on the incidence F(t) is alpha - F(t) beta, where both are sums over the times at which they were
at risk. So the variance needs only running sums of alpha², alpha beta and beta², and no row for each person and time.
"""

import numpy as np

from riskset.estimators.arrays import Flags, Floats, Integers, per, running_sum
from riskset.frozen import frozen


@frozen
class Entrants:
    """Exits of people who came in late: the rows of their entry and their exit, and their cause or else -1."""

    entry: Integers
    exit: Integers
    cause: Integers
    weight: Floats


def all_cause_survival(at_risk: Floats, events: Floats, opens: Flags) -> tuple[Floats, Floats]:
    """Just before each time, and after it."""
    hazard = np.minimum(per(events, at_risk), 1)
    survival = np.exp(running_sum(np.log1p(-hazard), opens))
    return np.where(opens, 1, np.roll(survival, 1)), survival


def aalen_johansen(
    at_risk: Floats, by_cause: Floats, opens: Flags, entrants: Entrants | None = None
) -> tuple[Floats, Floats]:
    """Incidence and its standard error, in the shape of `by_cause`: a row for each cause and a column for each time.

    Times ascend within each group, and `opens` marks a group's first. Without `entrants` the standard error is the
    delta method's, which is the same unless there is late entry.
    """
    events = by_cause.sum(axis=0)
    survivors = np.where(at_risk - events > 1e-13 * at_risk, at_risk - events, 0)
    before, _ = all_cause_survival(at_risk, at_risk - survivors, opens)
    share = per(before, at_risk)
    incidence = running_sum((share * by_cause).T, opens).T
    errors = np.empty_like(incidence)
    # What an event adds to beta beyond what a survivor gets, and what a survivor gets.
    beta_jump = per(1, survivors)
    beta_step = -beta_jump * per(events, at_risk)
    for cause, (own, curve) in enumerate(zip(by_cause, incidence, strict=True)):
        alpha_step = curve * beta_step - share * per(own, at_risk)
        people = np.array([survivors, events - own, own])
        alpha = alpha_step + np.array([0 * share, curve * beta_jump, curve * beta_jump + share])
        beta = beta_step + np.array([0 * share, beta_jump, beta_jump])
        squares = np.array([(people * a * b).sum(axis=0) for a, b in ((alpha, alpha), (alpha, beta), (beta, beta))])
        if entrants is not None:
            missed_alpha, missed_beta = (_missed(step, entrants, cause, opens) for step in (alpha_step, beta_step))
            squares[0] -= 2 * (missed_alpha * alpha).sum(axis=0)
            squares[1] -= (missed_alpha * beta + missed_beta * alpha).sum(axis=0)
            squares[2] -= 2 * (missed_beta * beta).sum(axis=0)
        alphas, mixed, betas = running_sum(squares.T, opens).T
        variance = alphas - 2 * curve * mixed + curve**2 * betas
        errors[cause] = np.sqrt(np.where(variance > 1e-14 * alphas, variance, 0))
    return np.minimum(incidence, 1), errors


def _missed(step: Floats, entrants: Entrants, cause: int, opens: Flags) -> Floats:
    """The steps that people missed before they entered, summed over survivors, other events and the cause's own."""
    size = len(step)
    missed = running_sum(step, opens)[entrants.entry] * entrants.weight
    leaving = np.bincount(entrants.exit, missed, size)
    change = np.subtract(np.bincount(entrants.entry, missed, size), leaving, dtype=np.float64)
    at_risk = running_sum(change, opens) - change
    dying = np.bincount(entrants.exit, missed * (entrants.cause >= 0), size)
    own = np.bincount(entrants.exit, missed * (entrants.cause == cause), size)
    return np.array([at_risk - dying, dying - own, own])
