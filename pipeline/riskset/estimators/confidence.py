"""Confidence limits of a probability."""

from statistics import NormalDist
from typing import Literal

import polars as pl

Scale = Literal["log-log", "log", "plain"]


def normal_quantile(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def probability_limits(estimate: pl.Expr, se: pl.Expr, scale: Scale, confidence: float) -> tuple[pl.Expr, pl.Expr]:
    """`lower` and `upper`, within [0, 1]. With a standard error of 0 both are the estimate, and with none, null."""
    margin = normal_quantile(confidence) * se
    if scale == "plain":
        lower, upper = estimate - margin, estimate + margin
    elif scale == "log":
        lower, upper = estimate * (-margin / estimate).exp(), estimate * (margin / estimate).exp()
    else:
        log = estimate.log()
        stretch = (margin / (estimate * log)).exp()
        lower, upper = (log / stretch).exp(), (log * stretch).exp()
    return (
        pl.when(se == 0).then(estimate).otherwise(lower.clip(0, 1)).alias("lower"),
        pl.when(se == 0).then(estimate).otherwise(upper.clip(0, 1)).alias("upper"),
    )
