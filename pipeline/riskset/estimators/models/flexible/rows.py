"""One group's records as the rows of a flexible likelihood."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskset.estimators.arrays import Floats
from riskset.estimators.models.design import Design, design_of
from riskset.estimators.models.order import arrange
from riskset.estimators.models.terms import ModelTerm, inputs_of
from riskset.frozen import frozen

TIME_SLOTS = 2**20 - 1


@frozen
class FlexibleRows:
    """The events, and then the censorings and entries. An entry's weight is negative. Equal times lie together."""

    design: Design
    time: Floats
    weight: Floats
    rate: Floats  # the population's, for each of the events; 0 unless the hazard is an excess

    def every(self, step: int) -> "FlexibleRows":
        these = slice(None, None, step)
        return FlexibleRows(self.design.rows(these), self.time[these], self.weight[these], self.rate[these])


def flexible_rows(records: pl.DataFrame, terms: Sequence[ModelTerm]) -> FlexibleRows:
    """`records` has time, events, censored, entered, rate and the terms' inputs. No event is at time 0."""
    records = records.with_columns(pl.col(pl.Int128).cast(pl.Float64))
    time, rate = records["time"].to_numpy(), records["rate"].to_numpy()
    inputs = {name: records[name].to_numpy() for name in inputs_of(terms)}
    orders, weights = [], []
    for name, sign in (("events", 1), ("censored", 1), ("entered", -1)):
        count = records[name].to_numpy()
        own = np.flatnonzero((count != 0) & (time > 0))
        columns = [values[own] for values in (time, *inputs.values(), *([rate] if name == "events" else []))]
        slot = (columns[0] * (TIME_SLOTS / columns[0].max(initial=1e-300))).astype(np.int32)
        order, weight = arrange(slot, columns, count[own])
        del columns
        orders.append(own[order])
        weights.append(sign * weight)
    events, order = rate[orders[0]], np.concatenate(orders)
    del orders
    return FlexibleRows(design_of(terms, inputs, order), time[order], np.concatenate(weights), events)
