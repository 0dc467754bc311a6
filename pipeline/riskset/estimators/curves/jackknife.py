"""The infinitesimal jackknife of curves, for weighted and clustered rows, as in R's `survfit(robust = TRUE)`.

A row's influence on a curve is a sum over times of c dM, where dM is its event less the hazard while it is at risk.
A cluster's influence at t is then A - B g(t), where A and B change only when one of its rows enters or leaves. So the
variance at every time follows from running sums of A², A B and B², with no value for each cluster and time.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from riskset.estimators.arrays import Flags, Floats, opens_run, per, remaining_sum, running_sum
from riskset.estimators.robust import has_units, units_of
from riskset.frozen import frozen

CANCELLED = 1e-14  # a variance below this share of its parts is rounding noise


@frozen
class Integral:
    """A sum of c dM: `jump` is what each exit adds by its own event, and `steps` what each time takes from all."""

    jump: Floats
    steps: Floats

    def __add__(self, other: "Integral") -> "Integral":
        return Integral(self.jump + other.jump, self.steps + other.steps)


class Jackknife:
    """Weighted risk sets, sorted by group and time, and the exits of the same weighted records placed among them."""

    def __init__(self, risk_sets: pl.DataFrame, records: pl.DataFrame) -> None:
        self.risk_sets, self.is_clustered = risk_sets, has_units(records)
        self.group, self.time = risk_sets["group"].to_numpy(), risk_sets["time"].to_numpy()
        self.at_risk, self.events = risk_sets["at_risk"].to_numpy(), risk_sets["events"].to_numpy()
        self.opens = opens_run(self.group)
        rows = risk_sets.select("group", "time", exit_row=pl.int_range(pl.len()))
        exits = units_of(records).join(rows, ["group", "time"], maintain_order="left")
        if "entry" in exits:
            rows = rows.rename({"time": "entry", "exit_row": "entry_row"})
            exits = exits.join(rows, ["group", "entry"], "left", maintain_order="left")
        self.exits = exits.sort("group", "unit", maintain_order=True)
        self._size, self._exit = self.exits["size"].to_numpy(), self.exits["exit_row"].to_numpy()
        entry = self.exits.get_column("entry_row", default=self.exits["exit_row"].clear(len(self.exits)))
        self._late, self._entry = entry.is_not_null().arg_true().to_numpy(), entry.drop_nulls().to_numpy()
        self._opens_unit = opens_run(self.exits["group"].to_numpy()) | opens_run(self.exits["unit"].to_numpy())
        self._unit = np.cumsum(self._opens_unit) - 1

    @cached_property
    def units(self) -> pl.DataFrame:
        """group, unit: a row for each value that `influence` gives."""
        return self.exits.select("group", "unit").filter(self._opens_unit)

    @cached_property
    def lone(self) -> Flags:
        """For each time, whether its group is one cluster, whose influence is always 0."""
        sizes = np.bincount(self.units["group"].to_numpy(), minlength=self.group.max(initial=0) + 1)
        return np.asarray((sizes[self.group] < 2) & self.is_clustered)

    def integral(self, weight: Floats, events: Floats | None = None, counted: Flags | None = None) -> Integral:
        """Of all events, or of those `events` at each time whose exits are `counted`."""
        events = self.events if events is None else events
        counted = self.exits["event"].to_numpy() if counted is None else counted
        return Integral(weight[self._exit] * counted, weight * per(events, self.at_risk))

    def influence(self, integral: Integral) -> Floats:
        """Each unit's integral over all times."""
        exposed = running_sum(integral.steps, self.opens)
        values = integral.jump - exposed[self._exit]
        values[self._late] += exposed[self._entry]
        return np.asarray(np.bincount(self._unit, self._size * values, len(self.units)), dtype=np.float64)

    def se(self, terms: Sequence[tuple[Floats | float, Integral]]) -> Floats:
        """At each time, of the sum of the integrals up to it, each times its factor at that time."""
        order, row, opens = self._changes
        size, count = self._size, len(self.time)

        def changes(at_entry: Floats, at_exit: Floats) -> Floats:
            return np.asarray(np.concatenate([size[self._late] * at_entry, size * at_exit])[order])

        def after(change: Floats) -> Floats:
            """Summed from the end, where it is 0, so that heavy rows that have left leave no noise behind."""
            by_time = np.bincount(row, change, count).astype(np.float64)
            return -remaining_sum(np.where(np.roll(self.opens, -1), 0, np.roll(by_time, -1)), self.opens)

        b_change = changes(np.ones(len(self._late)), -np.ones(len(size)))
        b_old = -remaining_sum(b_change, opens)
        b_new = b_old + b_change
        g, sums = np.zeros(count), []
        for factor, integral in terms:
            exposed = running_sum(integral.steps, self.opens)
            g += factor * exposed
            a_new = running_sum(changes(exposed[self._entry], integral.jump - exposed[self._exit]), opens)
            sums.append((factor, np.where(opens, 0, np.roll(a_new, 1)), a_new))
        gross = g**2 * after(b_new**2 - b_old**2)
        variance = gross.copy()
        for factor, old, new in sums:
            variance -= 2 * factor * g * after(new * b_new - old * b_old)
            for other, other_old, other_new in sums:
                products = np.bincount(row, new * other_new - old * other_old, count).astype(np.float64)
                part = factor * other * running_sum(products, self.opens)
                variance, gross = variance + part, gross + np.abs(part)
        se: Floats = np.sqrt(np.where(variance > CANCELLED * gross, variance, 0))
        se[self.lone] = np.nan
        return se

    @cached_property
    def _changes(self) -> tuple[np.ndarray, np.ndarray, Flags]:
        """The order of the entries and exits by unit and time, their rows, and where each unit begins."""
        unit, row = np.concatenate([self._unit[self._late], self._unit]), np.concatenate([self._entry, self._exit])
        order = np.argsort(unit * len(self.time) + row, kind="stable")
        return order, row[order], opens_run(unit[order])
