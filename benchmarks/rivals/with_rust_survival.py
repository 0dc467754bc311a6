"""The jobs in the Rust-based `survival` from PyPI, through the modules that take arrays."""

import pandas as pd
from common import covariates, finish_cox, finish_curves, options, read
from survival import regression, surv_analysis, validation

data = read()
time, dead = data[options.time].to_numpy(dtype=float), data["dead"].to_numpy()
if options.task == "cox":
    design = covariates(data)
    finish_cox(pd.Series(regression.coxph_fit(time, dead, design.to_numpy(dtype=float)).coefficients, design.columns))
else:
    curves = {}
    for group, rows in data.groupby(options.by):
        fit = surv_analysis.survfitkm(rows[options.time].to_numpy(dtype=float), rows["dead"].to_numpy())
        curves[group] = pd.DataFrame({"time": fit.time, "survival": fit.surv, "lower": fit.lower, "upper": fit.upper})
    chi2 = validation.logrank_test(time, dead, data[options.by[0]].to_numpy()).statistic if options.logrank else None
    finish_curves(curves, chi2)
