"""The mean of the survival curves that a model predicts for some rows. One row gives a profile's own curve.

With weights w that add up to 1, S(t) = Σ w exp(-H(t | x)). Its error is by the delta method, with the rows held fixed.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce

import numpy as np
import polars as pl

from riskset.estimators.arrays import Flags, Floats, per
from riskset.estimators.models.effects import UNDETERMINED
from riskset.estimators.models.fit import AnyFit
from riskset.estimators.models.order import arrange
from riskset.estimators.models.parallel import in_order
from riskset.estimators.models.predict import estimable, survival_columns
from riskset.estimators.models.terms import Inputs
from riskset.estimators.notes import BEYOND_FOLLOW_UP
from riskset.frozen import frozen


@frozen
class MeanCurve:
    """Some rows' part of the mean. Each array has a row for each time."""

    survival: Floats
    gradient: Floats  # by the fit's parameters
    # By each of some further errors, which are independent and have a variance of 1: those of a baseline's steps.
    baseline: Floats

    def __add__(self, other: "MeanCurve") -> "MeanCurve":
        return MeanCurve(self.survival + other.survival, self.gradient + other.gradient, self.baseline + other.baseline)


class Predictor(ABC):
    """What a model gives to be standardised and to predict. Most inherit `SmoothPredictor` or `StepPredictor`."""

    fit: AnyFit

    @abstractmethod
    def mean_curve(self, rows: Inputs, weight: Floats, times: Floats) -> MeanCurve:
        """`rows` has the terms' inputs and a `stratum`, by which it is sorted."""

    def followed(self, rows: Inputs, weight: Floats, times: Floats) -> Flags:
        """For each time, whether the model can say anything of these rows by then."""
        return np.ones(len(times), dtype=bool)

    def covariance(self, first: MeanCurve, second: MeanCurve) -> Floats:
        by_parameters = ((first.gradient @ self.fit.covariance.matrix) * second.gradient).sum(axis=1)
        return np.asarray(by_parameters + np.einsum("ts,ts->t", first.baseline, second.baseline))


class SmoothPredictor(Predictor):
    """For a model whose parameters are all that there is to its curves."""

    chunk_cells = 1 << 17

    @abstractmethod
    def cum_hazards(self, rows: Inputs, times: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each time, all above 0: each row's cumulative hazard, and as a row its gradient by the parameters."""

    def mean_curve(self, rows: Inputs, weight: Floats, times: Floats) -> MeanCurve:
        width, later = len(self.fit.parameters), np.flatnonzero(times > 0)

        def part(these: slice) -> MeanCurve:
            survival, gradient = np.full(len(times), weight[these].sum()), np.zeros((len(times), width))
            hazards = self.cum_hazards(rows_of(rows, these), times[later])
            for index, (hazard, by_parameters) in zip(later, hazards, strict=True):
                alive = weight[these] * np.exp(-hazard)
                if not alive.all():  # where nobody is left, the hazard's gradient may have overflowed
                    by_parameters = np.where(alive[:, None] == 0, 0, by_parameters)
                survival[index], gradient[index] = alive.sum(), -alive @ by_parameters
            return MeanCurve(survival, gradient, np.zeros((len(times), 0)))

        return reduce(MeanCurve.__add__, in_order(part, chunks(len(weight), self.chunk_cells // width)))


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, start + max(size, 1)) for start in range(0, count, max(size, 1))]


def rows_of(rows: Inputs, these: slice) -> Inputs:
    return {name: values[these] for name, values in rows.items()}


def distinct_rows(people: pl.DataFrame) -> tuple[Inputs, Floats]:
    """Rows and their shares, in an order that depends only on what they hold. `people` has `stratum` and `weight`."""
    people = people.with_columns(pl.col(pl.Int128).cast(pl.Float64))
    rows = {name: people[name].to_numpy() for name in people.columns if name != "weight"}
    order, weight = arrange(rows["stratum"], list(rows.values()), people["weight"].to_numpy())
    return {name: values[order] for name, values in rows.items()}, weight / weight.sum()


def curve_table(predictor: Predictor, curve: MeanCurve, times: Floats, followed: Flags, z: float) -> pl.DataFrame:
    """time, survival, se, lower, upper, note. The limits are on the log(-log) scale."""
    survival = np.where(curve.survival > 1 - 1e-13, 1, curve.survival)
    hazard = -np.log(np.maximum(survival, 1e-300))
    to_log_hazard = per(1, survival * hazard)
    log_se = np.sqrt(np.maximum(predictor.covariance(curve, curve), 0)) * to_log_hazard
    known = np.isfinite(survival + log_se)
    known &= estimable(predictor.fit, np.where(known[:, None], curve.gradient * to_log_hazard[:, None], 0))
    columns = survival_columns(np.where(known & followed, hazard, np.nan), log_se, z)
    notes = np.where(followed, np.where(known, "", UNDETERMINED), BEYOND_FOLLOW_UP)
    return pl.DataFrame({"time": times, **columns, "note": pl.Series(notes, dtype=pl.String).replace("", None)})


def empty_curve(times: Floats, note: str) -> pl.DataFrame:
    empty = dict.fromkeys(("survival", "se", "lower", "upper"), np.nan)
    return pl.DataFrame({"time": times}).with_columns(**empty, note=pl.lit(note))
