"""The jobs in statsmodels."""

import pandas as pd
from common import covariates, finish_cox, finish_curves, options, read
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

data = read()
if options.task == "cox":
    design = covariates(data).astype(float)
    finish_cox(pd.Series(PHReg(data[options.time], design, data["dead"], ties="efron").fit().params, design.columns))
else:
    curves = {}
    for group, rows in data.groupby(options.by):
        fit = SurvfuncRight(rows[options.time], rows["dead"])
        curves[group] = pd.DataFrame({"time": fit.surv_times, "survival": fit.surv_prob, "se": fit.surv_prob_se})
    finish_curves(
        curves, survdiff(data[options.time], data["dead"], data[options.by[0]])[0] if options.logrank else None
    )
