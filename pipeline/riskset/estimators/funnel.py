"""A funnel: the range in which a unit of a given size would fall by chance, if all units shared one target.

The method is Spiegelhalter's (2005). Under overdispersion, the units' true values vary about the target too.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Self

import numpy as np
import polars as pl
from scipy import special

from riskset.estimators.arrays import Floats
from riskset.frozen import frozen

FUNNEL_LIMITS = {"lower_95": 0.025, "upper_95": 0.975, "lower_998": 0.001, "upper_998": 0.999}
WINSORISED = 0.1  # this share of the z-scores at each end is pulled in, so that outliers do not hide themselves
WINSORISED_VARIANCE = 0.678655  # of a standard normal variable, after that
FEWEST_UNITS = 3  # to tell overdispersion from one unit that differs


@frozen
class Funnel(ABC):
    target: float  # NaN if there is none
    between_sd: float | None = None  # of the units' true values, where overdispersion is allowed for

    @abstractmethod
    def variance(self, sizes: Floats) -> Floats:
        """Of a unit's value by chance alone."""

    @abstractmethod
    def limit(self, probability: float, sizes: Floats) -> Floats:
        """The value that a unit falls below with this probability."""

    def widened(self, values: Floats, sizes: Floats) -> Self:
        """With the variance between units, by DerSimonian and Laird's moments of the winsorised z-scores."""
        known = np.isfinite(values) & (sizes > 0)
        variances = self.variance(sizes[known])
        if len(variances) < FEWEST_UNITS or not (variances > 0).all():
            return replace(self, between_sd=0.0)
        z, weights = (values[known] - self.target) / np.sqrt(variances), 1 / variances
        squares = (np.clip(z, *np.quantile(z, [WINSORISED, 1 - WINSORISED])) ** 2).sum() / WINSORISED_VARIANCE
        between = (squares - (len(z) - 1)) / (weights.sum() - weights @ weights / weights.sum())
        return replace(self, between_sd=float(np.sqrt(max(between, 0))))

    def judge(self, units: pl.DataFrame, measure: str, size: str) -> pl.DataFrame:
        """`units` with the target, each one's limits, and whether it is `outside_95` or `outside` the 99.8%."""
        sizes, value = units[size].to_numpy(), pl.col(measure)
        limits = {name: self.limit(p, np.where(sizes > 0, sizes, np.nan)) for name, p in FUNNEL_LIMITS.items()}
        spread = {} if self.between_sd is None else {"between_sd": pl.lit(self.between_sd)}
        table = units.with_columns(target=pl.lit(self.target), **spread, **limits).fill_nan(None)
        return table.with_columns(
            outside_95=(value < pl.col("lower_95")) | (value > pl.col("upper_95")),
            outside=(value < pl.col("lower_998")) | (value > pl.col("upper_998")),
        )

    def curves(self, sizes: pl.Series) -> pl.DataFrame:
        """The same limits as curves: coverage, the name of `sizes`, target, lower, upper.

        They span four powers of ten up to one above the largest size, so that they show no unit's own.
        """
        largest = np.nanmax(sizes.to_numpy(), initial=0)
        top = np.ceil(np.log10(1.1 * largest)) if largest > 0 else 0
        grid = pl.Series(sizes.name, np.logspace(top - 4, top, 161)).round_sig_figs(3)
        return pl.concat(
            grid.to_frame().select(
                pl.lit(coverage).alias("coverage"),
                grid,
                target=pl.lit(self.target, pl.Float64).fill_nan(None),
                lower=self.limit((1 - coverage) / 2, grid.to_numpy()),
                upper=self.limit((1 + coverage) / 2, grid.to_numpy()),
            )
            for coverage in (0.95, 0.998)
        )


class NormalFunnel(Funnel):
    """For estimates with a normal error. A unit's size is its precision, 1 / se²."""

    def variance(self, sizes: Floats) -> Floats:
        return 1 / sizes

    def limit(self, probability: float, sizes: Floats) -> Floats:
        return np.asarray(self.target + special.ndtri(probability) * np.sqrt(1 / sizes + (self.between_sd or 0) ** 2))


@frozen
class PoissonFunnel(Funnel):
    """For events over a size, such as person-years or expected events. Overdispersed counts are negative binomial."""

    per: float = 1.0  # a value is the events for this much of size

    def variance(self, sizes: Floats) -> Floats:
        return self.target * self.per / sizes

    def limit(self, probability: float, sizes: Floats) -> Floats:
        """A count k stands for k ± 1/2, so the edge is smooth, and a unit is beyond it if its mid-p-value is."""
        mean = self.target * sizes / self.per
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.between_sd:
                shape = (self.target / self.between_sd) ** 2
                share = shape / (shape + mean)
                count = np.ceil(special.nbdtrik(probability, shape, share))
                reached, below = (special.betainc(shape, count + more, share) for more in (1, 0))
            else:
                count = np.ceil(special.pdtrik(probability, mean))
                reached, below = special.pdtr(count, mean), special.pdtr(count - 1, mean)
            edge = count + 0.5 - (reached - probability) / (reached - np.where(count > 0, below, 0.0))
        return np.where(mean == 0, 0.0, np.maximum(edge, 0)) * self.per / sizes
