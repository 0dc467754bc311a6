"""An analysis's rows with their sampling weights and clusters, from which robust errors are made."""

from functools import cached_property

import polars as pl

from riskset.counts.measures import COUNTS, EXITS, LEAVING, SAMPLED, WEIGHT, Measure
from riskset.counts.plan import CLUSTER, PERSON, Grouping
from riskset.counts.selection import Selection


class WeightedRows:
    """`units` keeps independent units apart. It is the selection's own grouping where sums of weights are enough."""

    def __init__(self, selection: Selection, units: Grouping) -> None:
        self._selection, self._units, self._measures = selection, units, selection.subset.scan.measures
        self.has_units = bool(units.keys & {CLUSTER, PERSON})

    def records(self, *, counting_people: bool = False) -> pl.DataFrame:
        """As estimators/robust.py describes them. Those made from sums give the number of people only if asked."""
        rows = self._unit_rows
        if self._measures.units and "sampling_weight" not in rows:
            return self._stand_ins() if counting_people else self._records_of_sums()
        weight = pl.col("sampling_weight") if self._measures.units else pl.lit(1.0)
        counts = {name: self._measures.as_float(pl.col(name)) * weight for name in COUNTS}
        if not (rows["entered"] > 0).any():
            counts["entered"] = pl.lit(0.0)  # a constant takes no memory
        return rows.with_columns(**counts, sampling_weight=weight)

    def effective_shares(self) -> pl.DataFrame:
        """group, share: Kish's effective size, (Σw)² / Σw², over the number of rows."""
        keyed = self._unit_rows.rename({"sampling_weight": WEIGHT}, strict=False)

        def totals(measure: Measure) -> pl.Series:
            if WEIGHT in keyed or measure == "people":
                rows = keyed.lazy().select("group", *self._measures.exits(keyed, measure))
            else:
                rows = self._selection.in_measure(measure).rows.lazy()
            sums = rows.group_by("group").agg(pl.col(EXITS).sum()).sort("group").collect(engine="streaming")
            return sums.select(self._measures.as_float(LEAVING, measure)).to_series()

        share = totals("weighted") ** 2 / totals("squared") / totals("people")
        return keyed.select(pl.col("group").unique().sort(), share=share)

    def clusters(self) -> pl.DataFrame | None:
        """group, clusters: their number, where they were counted apart."""
        rows = self._unit_rows
        return rows.group_by("group").agg(clusters=pl.col("cluster").n_unique()) if "cluster" in rows else None

    @cached_property
    def _unit_rows(self) -> pl.DataFrame:
        own = self._selection
        return own.rows if self._units == own.grouping else Selection(own.subset, own.variables, self._units).rows

    def _records_of_sums(self) -> pl.DataFrame:
        """The events of a row, and its censored, become a record each, whose weight is Σw² / Σw."""
        weighted, squared = map(self._sums, SAMPLED)
        parts = (
            weighted.with_columns(pl.lit(0.0).alias(other), sampling_weight=squared[own] / pl.col(own))
            for own, other in (EXITS, EXITS[::-1])
        )
        return pl.concat(parts).filter(LEAVING > 0)

    def _stand_ins(self) -> pl.DataFrame:
        """A row's n events, and its censored, become one heavy person and n - 1 light ones, of the same Σw and Σw².

        No estimate or robust error depends on more of their weights than that.
        """
        people, weighted, squared = map(self._sums, ("people", *SAMPLED))
        parts = []
        for own, other in (EXITS, EXITS[::-1]):
            n, mean = people[own], weighted[own] / people[own]
            spread = ((squared[own] / n - mean**2).clip(0) / (n - 1).clip(1)).sqrt()
            light = (mean - spread).clip(1e-16 * mean)
            for count, weight in ((n.clip(upper_bound=1), mean + (n - 1) * spread), (n - 1, light)):
                part = people.with_columns(
                    (count * weight).alias(own), pl.lit(0.0).alias(other), sampling_weight=weight
                )
                parts.append(part.filter(count > 0))
        return pl.concat(parts)

    def _sums(self, measure: Measure) -> pl.DataFrame:
        rows = self._selection.in_measure(measure).rows
        keys = [name for name in rows.columns if name not in COUNTS]
        return rows.group_by(keys).agg(self._measures.as_float(pl.col(COUNTS).sum(), measure)).sort(keys)
