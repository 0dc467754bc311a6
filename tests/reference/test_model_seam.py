"""What the models share: a new likelihood and a new term, predictions, and R's score residuals and robust variance."""

import math

import numpy as np
import polars as pl
import pytest

from model_checks import assert_columns, codes, reference
from riskset.estimators.arrays import steady_arithmetic
from riskset.estimators.models.coefficients import Coefficients
from riskset.estimators.models.cox.likelihood import PartialLikelihood
from riskset.estimators.models.cox.runs import runs_of
from riskset.estimators.models.design import design_of
from riskset.estimators.models.fit import fit_model
from riskset.estimators.models.likelihood import Evaluation, Likelihood
from riskset.estimators.models.predict import predictor_gradients
from riskset.estimators.models.terms import Factor, Linear, ModelTerm
from riskset.frozen import frozen
from riskset.results.notes import worded

R = reference("score_residuals")


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_score_residuals_and_the_sandwich_agree_with_coxph(ties):
    data = pl.DataFrame(R["data"]).with_row_index("person").cast({"time": pl.Float64, "entry": pl.Float64})
    exits = data.with_columns(events="event", censored=1 - pl.col("event"), entered=0)
    entries = data.filter(pl.col("entry") > 0).with_columns(time="entry", events=0, censored=0, entered=1)
    records = pl.concat([exits, entries], how="vertical_relaxed")
    runs = runs_of(records, [Linear("x", ("x",)), Factor("g", ("g",), ("a", "b", "c"))])
    fit = fit_model(PartialLikelihood(runs, efron=ties == "efron"))
    scores, spread = fit.likelihood.row_scores(fit.parameters)(records), runs.design.spread
    by_person = np.array([np.bincount(records["person"], column) for column in (scores * spread).T])
    assert by_person == pytest.approx(np.array(R[ties]["residuals"]), abs=1e-8)
    weighted = records.with_columns(entry=pl.when(pl.col("entry") > 0).then("entry"), sampling_weight=1.0)
    robust = fit_model(fit.likelihood, weighted.drop("person", "event")).covariance
    assert robust.matrix / np.outer(spread, spread) == pytest.approx(np.array(R[ties]["robust"]), rel=1e-7)


class Poisson(Likelihood):
    def __init__(self, terms, frame):
        self.counts, self.weight = frame["y"], np.ones(len(frame["y"]))
        self.design = design_of(terms, frame, np.arange(len(self.counts)))
        self.events, self.start = self.counts.sum(), np.zeros(1)

    def evaluate(self, parameters):
        log_mean = parameters[0] + self.design.times(parameters[1:])
        mean = np.exp(log_mean)
        cross = self.design.total(mean)[None]
        score = np.append((self.counts - mean).sum(), self.design.total(self.counts - mean))
        information = np.block([[mean.sum(), cross], [cross.T, self.design.gram(mean)]])
        return Evaluation(self.counts @ log_mean - mean.sum(), score, information)


@frozen
class Quadratic(ModelTerm):
    labels = ("1", "2")

    def columns(self, frame):
        return [frame[self.inputs[0]], frame[self.inputs[0]] ** 2]


def test_a_new_likelihood_and_a_new_term_are_fitted_and_predict():
    # Three counts and three parameters: each mean is its count, and the variance of its log is 1 / count.
    counts = np.array([4.0, 10, 5])
    fit = fit_model(Poisson([Quadratic("x", ("x",))], {"x": np.array([1.0, 2, 4]), "y": counts}))
    assert fit.lr_chi2 == pytest.approx(2 * counts @ np.log(counts / counts.mean()))
    at_one, at_four = predictor_gradients(fit, {"x": np.array([1.0, 4])})
    assert (at_four - at_one) @ fit.parameters == pytest.approx(math.log(5 / 4))
    assert fit.covariance.se((at_four - at_one)[None]) == pytest.approx([math.sqrt(1 / 4 + 1 / 5)])


def test_a_new_likelihood_has_its_infinite_and_collinear_terms_named():
    terms = [Factor("g", ("g",), ("a", "b", "c")), Linear("b", ("b",))]
    with steady_arithmetic():
        fit = fit_model(Poisson(terms, {"g": np.arange(3), "b": np.array([0, 1, 0]), "y": np.array([4.0, 10, 0])}))
        found = Coefficients(terms, fit)
        table = found.table({"ratio": found.estimate})
    assert codes(table.with_columns(worded(table["note"]))) == [None, "infinite_coefficient", "collinear"]
    assert_columns(table.fill_nan(None), {"ratio": [2.5, None, None]})
