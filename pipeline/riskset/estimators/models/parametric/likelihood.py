"""The likelihood of any family: the product of f(t) for an event at t, S(t) for a censoring, S(a) - S(b) for an event
in (a, b], and 1 / S(e) for an entry at e (Klein and Moeschberger, 2003, chapter 3).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats
from riskset.estimators.models.design import Design, design_of
from riskset.estimators.models.likelihood import Evaluation, Likelihood
from riskset.estimators.models.order import arrange
from riskset.estimators.models.parallel import in_order
from riskset.estimators.models.parametric.family import Family, Kind, Observations
from riskset.estimators.models.terms import ModelTerm, inputs_of
from riskset.estimators.models.variance import Covariance
from riskset.frozen import frozen

KINDS: tuple[Kind, ...] = ("exact", "between", "survived")
CHUNK_CELLS = 1 << 15


@frozen
class FamilyRows:
    """One group's rows, by kind."""

    design: Design
    time: Floats
    left: Floats
    weight: Floats
    bounds: tuple[int, ...]  # where each of KINDS starts, and the last ends


def family_rows(records: pl.DataFrame, terms: Sequence[ModelTerm]) -> FamilyRows:
    """`records` has time, events, censored, entered, the terms' inputs, and maybe left."""
    time, columns = pl.col("time"), inputs_of(terms)
    too_wide = [column for column in columns if records[column].dtype == pl.Int128]  # for numpy
    records = records.with_columns(pl.col("events", "censored", "entered", *too_wide).cast(pl.Float64))
    left = pl.col("left").fill_null(0.0) if "left" in records.columns else time
    survivals = (records.filter(pl.col(count) != 0, time > 0) for count in ("censored", "entered"))
    rows = pl.concat(
        [
            records.filter(pl.col("events") != 0).select(
                *columns, time, left=left, weight="events", kind=(left < time).cast(pl.UInt8)
            ),
            *(
                part.select(*columns, time, left=time, weight=weight, kind=pl.lit(2, pl.UInt8))
                for part, weight in zip(survivals, (pl.col("censored"), -pl.col("entered")), strict=True)
            ),
        ]
    )
    times, lefts, kind, *values = (rows[name].to_numpy() for name in ("time", "left", "kind", *columns))
    order, weight = arrange(kind.astype(np.intp), [times, lefts, *values], rows["weight"].to_numpy())
    bounds = tuple(int(bound) for bound in np.searchsorted(kind[order], range(len(KINDS) + 1)))
    design = design_of(terms, dict(zip(columns, values, strict=True)), order)
    return FamilyRows(design, times[order], lefts[order], weight, bounds)


class FamilyLikelihood(Likelihood):
    def __init__(self, family: type[Family], rows: FamilyRows, breaks: Sequence[float], noise: float) -> None:
        self.rows, self.design, self.weight = rows, rows.design, rows.weight
        events, times = slice(rows.bounds[2]), (rows.left + rows.time) / 2
        self.events, self.follow_up = float(rows.weight[events].sum()), float(times @ rows.weight)
        unit = mean_time = 1.0
        if self.events and self.follow_up > 0:
            mean_time = self.follow_up / self.events
            event_time = float(times[events] @ rows.weight[events]) / self.events
            unit = event_time if family.effect and event_time else mean_time
        self.family = family(unit, breaks, noise)
        self.start = self.family.start(unit / mean_time)

    def evaluate(self, parameters: Floats) -> Evaluation:
        return self._evaluate(self.rows, parameters)

    def baseline_information(self) -> Floats:
        if not self.family.piecewise:
            return super().baseline_information()
        gross = self._expected_events(np.abs(self.weight))
        return np.where(gross > 0, gross, 1)

    def baseline_df(self) -> int:
        """The baseline's parameters that the data bear on: a piece may hold no follow-up."""
        if not self.family.piecewise:
            return self.family.size
        return int((self._expected_events(self.weight) > 1e-11 * self._expected_events(np.abs(self.weight))).sum())

    def is_usable(self, covariance: Covariance, converged: bool) -> bool:
        """A piece or a level without events leaves the rest of a model standing. An infinite shape does not."""
        needed = np.eye(len(covariance.matrix))[1 if self.design.width else 0 : self.family.size]
        return bool(
            converged and covariance.matrix.any() and (self.family.piecewise or covariance.estimable(needed).all())
        )

    def _expected_events(self, weight: Floats) -> Floats:
        survived = replace(self.rows, bounds=(0, 0, 0, len(weight)), weight=weight)
        return np.diag(self._evaluate(survived, self.start).information)

    def _evaluate(self, data: FamilyRows, parameters: Floats) -> Evaluation:
        family, size, width = self.family, self.family.size, len(parameters)
        step = max(256, CHUNK_CELLS // size)
        chunks = [
            (kind, slice(start, min(start + step, end)))
            for kind, first, end in zip(KINDS, data.bounds, data.bounds[1:], strict=False)
            for start in range(first, end, step)
        ]

        def contribution(chunk: tuple[Kind, slice]) -> Evaluation:
            kind, rows = chunk
            design, time, left = self.design.rows(rows), data.time[rows] / family.unit, data.left[rows] / family.unit
            effect = design.times(parameters[size:]) if width > size else np.zeros(len(time))
            effect += 0 if design.offset is None else design.offset
            part = family.contribution(parameters[:size], effect, Observations(kind, time, left, data.weight[rows]))
            if width == size:
                return Evaluation(part.loglik, part.base_slope, -part.base_curvature)
            cross = np.array([design.total(row) for row in part.cross])
            curvature = np.block([[part.base_curvature, cross], [cross.T, design.gram(part.curvature)]])
            return Evaluation(part.loglik, np.append(part.base_slope, design.total(part.slope)), -curvature)

        loglik = -data.weight[: data.bounds[1]].sum() * np.log(family.unit)  # densities are per unit of the user's time
        score, information = np.zeros(width), np.zeros((width, width))
        for part in in_order(contribution, chunks):
            loglik += part.loglik
            score += part.score
            information += part.information
        return Evaluation(float(loglik), score, information)
