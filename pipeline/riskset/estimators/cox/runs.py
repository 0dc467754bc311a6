"""The records of one model, laid out so that a running sum gives every risk set.

Rows go by stratum, then from the last time to the first. At each time come those who entered, with a negative weight,
then the censored, then the events. A run is the rows of one stratum, time and kind, so the running sum at the end of a
run of events is over exactly those at risk.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskset.estimators.arrays import Flags, Floats, Integers, opens_run, running_sum
from riskset.estimators.regression.design import Covariate, Design, design_of
from riskset.estimators.regression.order import arrange

ENTERED, CENSORED, EVENT = range(3)


@dataclass(frozen=True)
class Runs:
    design: Design
    weight: Floats  # for each row
    times: Floats  # the distinct times, descending
    # For each run:
    bounds: Integers  # its first row, with the end of the last run appended
    stratum: Integers
    moment: Integers  # its place in `times`
    kind: Integers
    people: Floats
    opens: Flags  # nobody is carried into it: a stratum begins, or the risk set was empty

    @property
    def late_entry(self) -> bool:
        return bool((self.kind == ENTERED).any())

    def sample(self, step: int) -> "Runs":
        """Every `step`-th row. Only for data without late entry, whose rows stand alone."""
        bounds = -(-self.bounds // step)
        kept = np.flatnonzero(np.diff(bounds))
        bounds = np.append(bounds[kept], bounds[-1])
        weight = self.weight[::step].copy()
        design = self.design.rows(slice(None, None, step))
        return Runs(
            replace(design, numbers=design.numbers.copy()),
            weight,
            self.times,
            bounds,
            self.stratum[kept],
            self.moment[kept],
            self.kind[kept],
            np.add.reduceat(weight, bounds[:-1]),
            opens_run(self.stratum[kept]),
        )


def runs_of(records: pl.DataFrame, covariates: Sequence[Covariate], columns: Sequence[str]) -> Runs:
    """`records` has time, events, censored, entered, the covariates' `columns`, and maybe a whole-number stratum."""
    times = records["time"].unique().sort(descending=True)
    moments = times.to_frame().with_row_index("moment")
    lead = records.select("time").join(moments, on="time", how="left", maintain_order="left")["moment"].to_numpy()
    lead = lead.astype(np.intp)
    if "stratum" in records.columns:
        lead += records["stratum"].to_numpy().astype(np.intp) * len(times)
    lead *= 3
    values = [records[column].to_numpy() for column in columns]

    # A record stands for its events if it has any, and its other counts get rows of their own.
    events, censored, entered = (records[column].to_numpy() for column in ("events", "censored", "entered"))
    has_events, has_censored = events != 0, censored != 0
    has_exits = has_events | has_censored
    weight = np.where(has_events, events, censored)
    np.negative(entered, out=weight, where=~has_exits)
    also_censored = np.flatnonzero(has_events & has_censored)
    also_entered = np.flatnonzero(has_exits & (entered != 0))
    others = np.concatenate([lead[also_censored] + CENSORED, lead[also_entered] + ENTERED])
    lead += has_exits
    lead += has_events
    if len(others):
        lead = np.concatenate([lead, others])
        weight = np.concatenate([weight, censored[also_censored], -entered[also_entered]])
        values = [np.concatenate([column, column[also_censored], column[also_entered]]) for column in values]
    if not weight.all():
        counted = weight != 0
        lead, weight, values = lead[counted], weight[counted], [column[counted] for column in values]

    order, weight = arrange(lead, values, weight)
    lead = lead.astype(np.min_scalar_type(lead.max(initial=0))).take(order)
    starts = np.flatnonzero(opens_run(lead))
    place, kind = np.divmod(lead[starts].astype(np.intp), 3)
    stratum, moment = np.divmod(place, max(1, len(times)))
    people = np.add.reduceat(weight, starts)
    opens = opens_run(stratum)
    if (kind == ENTERED).any():
        rounding = np.minimum(1e-13 * running_sum(np.abs(people), opens), 0.5)
        opens[1:] |= (running_sum(people, opens) <= rounding)[:-1]
    design = design_of(covariates, values, order, cells=4 * len(order) // max(1, len(starts)))
    return Runs(design, weight, times.to_numpy(), np.append(starts, len(order)), stratum, moment, kind, people, opens)
