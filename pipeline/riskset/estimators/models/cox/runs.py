"""The records of one model, laid out so that a running sum gives every risk set.

Rows go by stratum, then from the last time to the first. At each time come those who entered, with a negative weight,
then the censored, then the events. A run is the rows of one stratum, time and kind, so the running sum at the end of a
run of events is over exactly those at risk.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskset.estimators.arrays import Flags, Floats, Integers, opens_run, running_sum
from riskset.estimators.models.design import Design, design_of
from riskset.estimators.models.order import arrange
from riskset.estimators.models.parallel import CHUNK, gather, in_order
from riskset.estimators.models.terms import ModelTerm, inputs_of
from riskset.estimators.robust import are_weighted
from riskset.frozen import frozen

ENTERED, CENSORED, EVENT = range(3)
WHOLE_TIMES = 1 << 16

# Descending times; the people of each run, if rows are weighted; and each row's lead, weight and inputs.
Rows = tuple[Floats, Floats | None, list[NDArray[Any]]]


@frozen
class Runs:
    design: Design
    weight: Floats  # for each row
    times: Floats  # every time that occurs, descending
    # For each run:
    bounds: Integers  # its first row, with the end of the last run appended
    stratum: Integers
    moment: Integers  # its place in `times`
    kind: Integers
    people: Floats  # the sum of its weights
    heads: Floats  # the same without sampling weights
    opens: Flags  # nobody is carried into it: a stratum begins, or the risk set was empty

    @property
    def late_entry(self) -> bool:
        return bool((self.kind == ENTERED).any())

    def find(self, records: pl.DataFrame, kind: int | Integers) -> Integers:
        """The run of this kind at each record's stratum and time."""
        stratum = records["stratum"].to_numpy().astype(np.intp) if "stratum" in records.columns else 0
        place = stratum * len(self.times) + np.searchsorted(self._negated_times, -records["time"].to_numpy())
        return np.searchsorted(self._leads, 3 * place + kind)

    @cached_property
    def _leads(self) -> Integers:
        return 3 * (self.stratum * len(self.times) + self.moment) + self.kind

    @cached_property
    def _negated_times(self) -> Floats:
        return -self.times

    def sample(self, step: int) -> "Runs":
        """Every `step`-th row. Only for data without late entry, whose rows stand alone."""
        bounds = -(-self.bounds // step)
        kept = np.flatnonzero(np.diff(bounds))
        bounds = np.append(bounds[kept], bounds[-1])
        weight = self.weight[::step].copy()
        design = self.design.rows(slice(None, None, step))
        design, people = replace(design, numbers=design.numbers.copy()), np.add.reduceat(weight, bounds[:-1])
        stratum, moment, kind = self.stratum[kept], self.moment[kept], self.kind[kept]
        heads = people if self.heads is self.people else np.ceil(people * (self.heads / self.people)[kept])
        return Runs(design, weight, self.times, bounds, stratum, moment, kind, people, heads, opens_run(stratum))


def runs_of(records: pl.DataFrame, terms: Sequence[ModelTerm]) -> Runs:
    """`records` has time, events, censored, entered, the terms' inputs, and maybe a whole-number stratum.

    They may be weighted records.
    """
    columns = inputs_of(terms)
    # Planning a query costs more than a small group's whole fit.
    small = len(records) <= CHUNK and not are_weighted(records)
    times, heads, (lead, weight, *values) = (_rows_at_once if small else _streamed_rows)(records, columns)
    order, weight = arrange(lead, values, weight)
    lead = gather(lead, order)
    starts = np.flatnonzero(opens_run(lead))
    slot, kind = np.divmod(lead[starts].astype(np.intp), 3)
    stratum, moment = np.divmod(slot, max(1, len(times)))
    people = np.add.reduceat(weight, starts)
    heads = people if heads is None else heads
    opens = opens_run(stratum)
    if (kind == ENTERED).any():
        rounding = np.minimum(1e-13 * running_sum(np.abs(heads), opens), 0.5)
        opens[1:] |= (running_sum(heads, opens) <= rounding)[:-1]
    design = design_of(terms, dict(zip(columns, values, strict=True)), order, 4 * len(order) // max(1, len(starts)))
    return Runs(design, weight, times, np.append(starts, len(order)), stratum, moment, kind, people, heads, opens)


def _rows_at_once(records: pl.DataFrame, columns: Sequence[str]) -> Rows:
    negated, place = np.unique(-records["time"].to_numpy(), return_inverse=True)
    if "stratum" in records.columns:
        place += records["stratum"].to_numpy().astype(np.intp) * len(negated)
    entered, censored, events = (records[name].to_numpy().astype(float) for name in ("entered", "censored", "events"))
    counts = np.array([-entered, censored, events])
    kind, row = counts.nonzero()
    values = (records[name].cast(_narrow_type(records[name])).to_numpy()[row] for name in columns)
    return -negated, None, [3 * place[row] + kind, counts[kind, row], *values]


def _streamed_rows(records: pl.DataFrame, columns: Sequence[str]) -> Rows:
    times, timed = _moments(records)
    strata = records.select(pl.col("stratum").max().fill_null(0) + 1).item() if "stratum" in records.columns else 1
    place = pl.col("moment") + (pl.col("stratum").cast(pl.Int64) * len(times) if strata > 1 else 0)
    lead_type = pl.UInt16 if 3 * strata * len(times) < 2**16 else pl.Int64
    counts = {EVENT: pl.col("events"), CENSORED: pl.col("censored"), ENTERED: -pl.col("entered")}
    largest = records.select(pl.max_horizontal(pl.col("events", "censored", "entered").max())).item() or 0
    weight_type = pl.Int8 if records["events"].dtype.is_integer() and largest < 128 else pl.Float64
    narrow = [pl.col(name).cast(_narrow_type(records[name])) for name in columns]
    parts = [(timed.filter(count != 0), pl.lit(kind), count) for kind, count in counts.items()]
    leaving = pl.col("events") + pl.col("censored")
    if (
        weight_type == pl.Int8
        and largest == 1
        and records.select(((leaving == 1) & (pl.col("entered") == 0)).all()).item()
    ):
        # A row for each person needs no parting by kind, which would copy every column.
        parts = [(timed, CENSORED + pl.col("events"), leaving)]
    rows = pl.concat(
        part.select((3 * place + kind).cast(lead_type).alias("lead"), count.cast(weight_type).alias("weight"), *narrow)
        for part, kind, count in parts
    ).collect(engine="streaming")
    arrays = list(in_order(_joined, [rows.drop_in_place(name).get_chunks() for name in rows.columns]))
    return times, _heads(timed, place, counts) if are_weighted(records) else None, arrays


def _joined(chunks: list[pl.Series]) -> NDArray[Any]:
    """numpy asks for huge pages, so its copy is the quicker. Each chunk is freed, as the list is emptied."""
    whole = np.concatenate([chunk.to_numpy() for chunk in chunks])
    chunks.clear()
    return whole


def _heads(timed: pl.LazyFrame, place: pl.Expr, counts: dict[int, pl.Expr]) -> Floats:
    """The people of each run. They are added as whole millionths, which gives the same sum in any order."""
    millionths = pl.concat(
        timed.filter(count != 0).select(
            lead=3 * place + kind, heads=(count / pl.col("sampling_weight") * 1e6).round().cast(pl.Int128)
        )
        for kind, count in counts.items()
    )
    heads = millionths.group_by("lead").agg(pl.col("heads").sum().cast(pl.Float64)).sort("lead")
    return np.asarray(heads.collect(engine="streaming")["heads"].to_numpy() / 1e6)


def _moments(records: pl.DataFrame) -> tuple[Floats, pl.LazyFrame]:
    """Descending times, and the records with their `moment` among them. Whole days need no look-up."""
    time = pl.col("time")
    last, whole = (
        records.lazy().select(time.max(), whole=(time == time.floor()).all()).collect(engine="streaming").row(0)
    )
    if whole and last is not None and last < min(WHOLE_TIMES, len(records)):
        return np.arange(last, -1, -1), records.lazy().with_columns(moment=(last - time).cast(pl.Int64))
    times = records["time"].unique().sort(descending=True).to_frame()
    return times["time"].to_numpy(), records.lazy().join(
        times.with_columns(moment=pl.int_range(pl.len())).lazy(), "time"
    )


def _narrow_type(column: pl.Series) -> pl.DataType:
    """Small whole numbers as bytes, which are far quicker to copy and to gather."""
    if not column.dtype.is_integer():
        return column.dtype
    low, high = cast(int | None, column.min()), cast(int, column.max())
    return pl.UInt8() if low is None or 0 <= low <= high < 256 else pl.Float64()
