"""Put rows in an order that depends only on what they hold, so that sums over them are the same in every run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskset.estimators.arrays import Flags, Floats, Integers, opens_run
from riskset.estimators.models.parallel import fill, in_order, slices

# An odd multiplier near 2**64 over the golden ratio, which spreads any change into the high bits.
SPREAD = np.uint64(0x9E3779B97F4A7C15)


def arrange(lead: NDArray[Any], columns: Sequence[NDArray[Any]], weight: NDArray[Any]) -> tuple[Integers, Floats]:
    """The rows by ascending `lead`, then by a hash of `columns`, and their weights. Equal rows become one.

    Sorting by several columns is slow. So the lead, as much of the hash as fits and the row's number are packed into
    one integer, and only the few rows which that leaves tied are compared in full.
    """
    count = len(lead)
    row_bits = max(1, (count - 1).bit_length())
    lead_bits = max(1, int(lead.max(initial=0)).bit_length())
    if row_bits + lead_bits > 64:
        return arrange(np.unique(lead, return_inverse=True)[1], columns, weight)
    row_mask = np.uint64((1 << row_bits) - 1)

    def packed(rows: slice) -> NDArray[np.uint64]:
        key = _hash([column[rows] for column in columns], rows.stop - rows.start)
        key >>= np.uint64(lead_bits)
        key |= lead[rows].astype(np.uint64) << np.uint64(64 - lead_bits)
        key &= ~row_mask
        key |= np.arange(rows.start, rows.stop, dtype=np.uint64)
        return key

    def tied_with_next(rows: slice) -> Integers:
        return np.flatnonzero((keys[rows] ^ keys[rows.start + 1 : rows.stop + 1]) <= row_mask) + int(rows.start)

    keys = fill(np.empty(count, dtype=np.uint64), packed)
    keys.sort()
    tied = np.zeros(count, dtype=bool)
    for pairs in in_order(tied_with_next, slices(count - 1)):
        tied[pairs] = tied[pairs + 1] = True
    keys &= row_mask
    order = keys.view(np.intp)
    places = np.flatnonzero(tied)
    if not len(places):
        return order, _weights(weight, order)

    doubtful = order[places]
    contents = [column[doubtful] for column in columns]
    parts = [lead[doubtful], _hash(contents, len(doubtful)), *contents, weight[doubtful]]
    frame = pl.DataFrame({str(index): part for index, part in enumerate(parts)})
    settled = frame.select(pl.arg_sort_by(frame.columns)).to_series().to_numpy()
    order[places] = doubtful[settled]
    distinct = np.logical_or.reduce([opens_run(part[settled]) for part in parts[:-1]])
    merged = np.add.reduceat(weight[order[places]].astype(np.float64), np.flatnonzero(distinct))
    if not distinct.all():
        tied[places[distinct]] = False
        order = _without(order, tied)
    weights = _weights(weight, order)
    weights[(places - np.cumsum(~distinct))[distinct]] = merged
    return order, weights


def _weights(weight: NDArray[Any], order: Integers) -> Floats:
    is_constant = len(weight) and weight.min() == weight.max()
    return fill(np.empty(len(order)), lambda rows: weight[:1] if is_constant else weight.take(order[rows]))


def _without(values: Integers, dropped: Flags) -> Integers:
    """In place, as new memory costs more than the move."""
    end = 0
    for rows in slices(len(values)):
        kept = values[rows][~dropped[rows]]
        values[end : end + len(kept)] = kept
        end += len(kept)
    return values[:end]


def _hash(columns: Sequence[NDArray[Any]], count: int) -> NDArray[np.uint64]:
    mixed = np.zeros(count, dtype=np.uint64)
    for column in columns:
        mixed ^= np.add(column, 0.0, dtype=np.float64).view(np.uint64)  # adding 0 makes -0 the same as 0
        mixed ^= mixed >> np.uint64(32)
        mixed *= SPREAD
    return mixed
