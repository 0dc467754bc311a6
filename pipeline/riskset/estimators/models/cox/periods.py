"""A coefficient for each stretch (a, b] of follow-up.

Risk sets at different times share nothing, so each period can be a stratum that holds everybody, and in which only
that period's events count.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskset.estimators.models.terms import Inputs, ModelTerm
from riskset.estimators.robust import are_weighted
from riskset.frozen import frozen

COUNTS = ("events", "censored", "entered")


@frozen
class InPeriod(ModelTerm):
    """A term's columns in one period, and 0 in the others."""

    term: ModelTerm
    period: int

    @classmethod
    def of(cls, term: ModelTerm, period: int) -> "InPeriod":
        return cls(term.name, (*term.inputs, "period"), term, period)

    @property
    def labels(self) -> tuple[str | None, ...]:
        return self.term.labels

    def columns(self, frame: Inputs) -> Sequence[NDArray[Any]]:
        within = (frame["period"] == self.period).astype(np.uint8)
        return [column * within for column in self.term.columns(frame)]


def split_records(records: pl.DataFrame, cuts: Sequence[float]) -> pl.DataFrame:
    """The records once for each `period`, which is made part of their `stratum`."""
    if are_weighted(records) and not {"cluster", "person"} & {*records.columns}:
        records = _with_persons(records)
    late_entry, time = (records["entered"] != 0).any(), pl.col("time")
    stratum = pl.col("stratum").cast(pl.Int64) if "stratum" in records else pl.lit(0)
    parts = []
    for period, (start, end) in enumerate(pairwise([-np.inf, *cuts, np.inf])):
        counted = (time > start) & (time <= end)
        # Entries are counted apart from their exits, so neither can go without the other.
        part = records if late_entry else records.filter(time > start)
        parts.append(
            part.with_columns(
                events=pl.when(counted).then("events").otherwise(0),
                censored=pl.col("censored") + pl.when(counted).then(0).otherwise("events"),
                period=pl.lit(period, pl.UInt8),
                stratum=stratum * (len(cuts) + 1) + period,
            )
        )
    return pl.concat(parts)


def _with_persons(records: pl.DataFrame) -> pl.DataFrame:
    """A robust error must know which records are the same people in another period."""
    apart = (
        records.filter(pl.col(own) != 0).with_columns(pl.lit(0.0).alias(other) for other in COUNTS if other != own)
        for own in COUNTS
    )
    return pl.concat(apart).sort(pl.all()).with_row_index("person")
