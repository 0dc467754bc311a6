"""The jobs in lifelines."""

import pandas as pd
from common import covariates, finish_cox, finish_curves, options, read
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import multivariate_logrank_test

data = read()
if options.task == "cox":
    model = CoxPHFitter().fit(pd.concat([data[[options.time, "dead"]], covariates(data)], axis=1), options.time, "dead")
    finish_cox(model.params_)
else:
    curves = {}
    for group, rows in data.groupby(options.by):
        fit = KaplanMeierFitter(label="survival").fit(rows[options.time], rows["dead"])
        curves[group] = pd.concat([fit.survival_function_, fit.confidence_interval_], axis=1).reset_index(names="time")
    test = multivariate_logrank_test(data[options.time], data[options.by[0]], data["dead"]) if options.logrank else None
    finish_curves(curves, test and test.test_statistic)
