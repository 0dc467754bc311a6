"""What is counted, and how it is kept exact.

There are three measures of the same rows: people, the sum of their sampling weights, and the sum of those weights'
squares. Each is a whole number until an estimator takes it, so that sums and differences do not depend on their order.
"""

from typing import Literal, Self

import polars as pl

from riskset.cohort.weight_units import WeightUnits
from riskset.frozen import frozen

Measure = Literal["people", "weighted", "squared"]

EXITS = ("events", "censored")
COUNTS = (*EXITS, "entered")
SAMPLED: tuple[Measure, ...] = ("weighted", "squared")
WEIGHT_SUMS = tuple(f"{measure}_{name}" for measure in SAMPLED for name in EXITS)
WEIGHT = "read_sampling_weight"  # as a key of the scan: rows that have it need no sums of weights from SQL
FRACTION_BITS = 60  # as in sql/exact_sums.sql
LEAVING = pl.col("events") + pl.col("censored")


def total(name: str) -> pl.Expr:
    """A sum that is only read, and never added to, from the two columns in which SQL gives it."""
    whole, part = (pl.col(f"{name}_{piece}").cast(pl.Float64) for piece in ("whole", "part"))
    return (whole + part * 2.0**-FRACTION_BITS).alias(name)


@frozen
class Measures:
    """People count in ones, or in 2^-60ths where some frequencies are fractions. Sampling weights count in `units`."""

    fractional: bool = False
    units: WeightUnits | None = None

    @classmethod
    def of(cls, counted: pl.DataFrame, units: WeightUnits | None = None) -> Self:
        return cls(any((counted[part] > 0).any() for name in EXITS if (part := f"{name}_part") in counted), units)

    def exact(self, name: str) -> pl.Expr:
        """A sum of frequencies, from the two columns in which SQL gives it."""
        return _joined(name, self.fractional)

    def as_float(self, exact: pl.Expr, measure: Measure = "people") -> pl.Expr:
        if measure != "people" and self.units:
            return exact.cast(pl.Float64) * (1 / self._scale(measure))
        return exact.cast(pl.Float64) * 2.0**-FRACTION_BITS if self.fractional else exact.cast(pl.Float64)

    def exits(self, rows: pl.DataFrame, measure: Measure) -> list[pl.Expr]:
        """The exact events and censored of a scan's rows. Without sampling weights, every measure is that of people."""
        if measure == "people" or not self.units:
            return [pl.col(name) for name in EXITS]
        if WEIGHT not in rows:
            return [pl.col(f"{measure}_{name}").alias(name) for name in EXITS]
        each = (pl.col(WEIGHT) if measure == "weighted" else pl.col(WEIGHT) * pl.col(WEIGHT)) * self._scale(measure)
        each = each if self.units.has_parts else each.round()
        if self.fractional:
            return [(self.as_float(pl.col(name)) * each).cast(pl.Int128) for name in EXITS]
        return [pl.col(name).cast(pl.Int128) * each.cast(pl.Int128) for name in EXITS]

    def rolled_up(self, rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        """A scan's rows by fewer keys, in every measure."""
        if not self.units or WEIGHT in keys:
            return rows.group_by(keys).agg(pl.col(EXITS).sum())
        exits = (exits for measure in SAMPLED for exits in self.exits(rows, measure))
        sums = [exits.alias(name) for name, exits in zip(WEIGHT_SUMS, exits, strict=True)]
        measured = rows.lazy().select(*keys, *EXITS, *sums)
        return measured.group_by(keys).agg(pl.col(*EXITS, *WEIGHT_SUMS).sum()).collect(engine="streaming")

    def decode(self, counted: pl.DataFrame) -> pl.DataFrame:
        """Give a scan's rows `source_rows` and the exits. SQL leaves out those that follow from the others."""
        if "source_rows" not in counted:
            counted = counted.with_columns(source_rows=pl.lit(1, pl.Int8))
        counted = counted.with_columns(
            *(_joined(name, True) for name in WEIGHT_SUMS if f"{name}_whole" in counted),
            *(pl.col(name).cast(pl.Int128) for name in WEIGHT_SUMS if name in counted),
        )
        if "events_whole" in counted:
            return counted.with_columns(map(self.exact, EXITS))
        events = pl.col("events").fill_null(0)
        return counted.with_columns(events, censored=pl.col("source_rows") - events)

    def _scale(self, measure: Measure) -> float:
        assert self.units
        scale = self.units.weighted if measure == "weighted" else self.units.squared
        return scale * 2.0**FRACTION_BITS if self.units.has_parts else scale


def _joined(name: str, with_part: bool) -> pl.Expr:
    whole, part = (pl.col(f"{name}_{piece}").cast(pl.Int128).fill_null(0) for piece in ("whole", "part"))
    return (whole * 2**FRACTION_BITS + part if with_part else whole).alias(name)
