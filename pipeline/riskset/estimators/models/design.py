"""A design matrix that is never written out: numbers are columns, and factors stay as codes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskset.estimators.arrays import Flags, Floats, Integers
from riskset.estimators.models.parallel import gather
from riskset.estimators.models.terms import Factor, Inputs, ModelTerm, Offset, term_positions, without_offset
from riskset.frozen import frozen

# Covariates are crossed into one code while that has no more values than this, as one pass then serves them all.
CELLS = 255
# A value is extreme if it lies this many times the bulk's spread from the bulk.
EXTREME = 30


@frozen
class Block:
    """Factors and small whole numbers, crossed. Row i of the design holds `indicators[codes[i]]` in `columns`."""

    codes: NDArray[Any]
    columns: Integers
    indicators: Floats


@frozen
class Design:
    """Numbers are centred and divided by `spread`, so that a coefficient of 1 is a large effect in every column."""

    terms: Sequence[ModelTerm]
    numbers: Floats  # one row for each numeric column
    numeric: Integers  # their positions
    blocks: tuple[Block, ...]
    centre: Floats
    spread: Floats
    extreme: Flags  # the columns that hold extreme values, which their centre and spread ignore
    offset: Floats | None = None  # for each row
    offset_input: str | None = None

    @property
    def width(self) -> int:
        return len(self.centre)

    def matrix(self, frame: Inputs) -> Floats:
        """The terms' columns for any frame, written out and in their own units."""
        return np.array([column for term in self.terms for column in term.columns(frame)], dtype=np.float64).T

    def offset_of(self, frame: Inputs) -> Floats | float:
        return frame[self.offset_input].astype(np.float64) if self.offset_input else 0.0

    def without_columns(self) -> "Design":
        columns = (self.centre[:0], self.spread[:0], self.extreme[:0])
        return Design((), self.numbers[:0], self.numeric[:0], (), *columns, self.offset, self.offset_input)

    def rows(self, rows: slice | Integers) -> "Design":
        blocks = tuple(replace(block, codes=block.codes[rows].astype(np.intp)) for block in self.blocks)
        offset = None if self.offset is None else self.offset[rows]
        return replace(self, numbers=self.numbers[:, rows], blocks=blocks, offset=offset)

    def written_out(self) -> "Design":
        """The same with every column as numbers."""
        numbers = np.empty((self.width, self.numbers.shape[1]))
        numbers[self.numeric] = self.numbers
        for block in self.blocks:
            numbers[block.columns] = block.indicators.T.take(block.codes, axis=1)
        return replace(self, numbers=numbers, numeric=np.arange(self.width), blocks=())

    def predictor(self, coefficients: Floats) -> Floats:
        """X b, and the offset."""
        return self.times(coefficients) if self.offset is None else self.times(coefficients) + self.offset

    def times(self, coefficients: Floats) -> Floats:
        """X b."""
        slopes = coefficients[self.numeric]
        product: Floats = slopes[0] * self.numbers[0] if len(slopes) == 1 else np.dot(slopes, self.numbers)
        for block in self.blocks:
            product += (block.indicators @ coefficients[block.columns]).take(block.codes)
        return product

    def total(self, weight: Floats) -> Floats:
        """X' w."""
        total = np.empty(self.width)
        total[self.numeric] = self.numbers @ weight
        for block in self.blocks:
            total[block.columns] = np.bincount(block.codes, weight, len(block.indicators)) @ block.indicators
        return total

    def moments(self, weight: Floats, lengths: Integers, multipliers: Floats) -> tuple[Floats, Floats]:
        """X' w for each run of rows; and X' diag(w m) X for each row of `multipliers`, which hold an m for each run."""
        count, starts = len(lengths), lengths.cumsum() - lengths
        weighted = self.numbers * weight
        totals = np.empty((count, self.width))
        totals[:, self.numeric] = np.add.reduceat(weighted, starts, axis=1).T
        for block in self.blocks:
            size = len(block.indicators)
            cell = np.repeat(np.arange(0, count * size, size), lengths)
            cell += block.codes
            table = np.bincount(cell, weight, count * size).reshape(count, size)
            totals[:, block.columns] = table @ block.indicators
            if len(self.blocks) == 1 and table.size <= 2 * len(weight) and len(multipliers):
                # Sums by run and cell then serve every multiplier at little cost.
                tables = [table, *(np.bincount(cell, row, table.size).reshape(count, size) for row in weighted)]
                by_cell = np.stack([multipliers @ each for each in tables], axis=1)
                if len(weighted) == 1:
                    squares = (multipliers @ np.add.reduceat(weighted[0] * self.numbers[0], starts))[:, None, None]
                else:
                    squares = np.array([(weighted * row.repeat(lengths)) @ self.numbers.T for row in multipliers])
                return totals, np.array([self._gram(*sums) for sums in zip(squares, by_cell[:, None], strict=True)])
        return totals, np.array([self.gram(row.repeat(lengths) * weight) for row in multipliers])

    def gram(self, weight: Floats) -> Floats:
        """X' diag(w) X."""
        weighted = self.numbers * weight
        if not self.blocks:
            return weighted @ self.numbers.T
        by_cell = [
            np.array([np.bincount(block.codes, row, len(block.indicators)) for row in (weight, *weighted)], np.float64)
            for block in self.blocks
        ]
        gram = self._gram(weighted @ self.numbers.T, by_cell)
        for first, second in combinations(self.blocks, 2):
            height, size = len(first.indicators), len(second.indicators)
            table = np.bincount(first.codes * size + second.codes, weight, height * size).reshape(height, size)
            _put(gram, first.columns, second.columns, first.indicators.T @ table @ second.indicators)
        return gram

    def _gram(self, squares: Floats, by_cell: Iterable[Floats]) -> Floats:
        """All but the products of two blocks, from the numbers' own and each block's sums of w and w times a number."""
        gram = np.empty((self.width, self.width))
        _put(gram, self.numeric, self.numeric, squares)
        for block, sums in zip(self.blocks, by_cell, strict=True):
            _put(gram, block.columns, block.columns, (block.indicators.T * sums[0]) @ block.indicators)
            _put(gram, self.numeric, block.columns, sums[1:] @ block.indicators)
        return gram


def _put(gram: Floats, rows: Integers, columns: Integers, part: Floats) -> None:
    gram[rows[:, None], columns] = part
    gram[columns[:, None], rows] = part.T


def design_of(terms: Sequence[ModelTerm], frame: Inputs, order: Integers, cells: int = CELLS) -> Design:
    """The design whose rows are those of `frame`, taken in `order`."""
    offset_input = next((term.inputs[0] for term in terms if isinstance(term, Offset)), None)
    offset = gather(frame[offset_input], order, np.empty(len(order))) if offset_input else None
    terms = without_offset(terms)
    positions, cells = term_positions(terms), min(cells, CELLS)
    centre, spread = np.zeros(len(positions)), np.ones(len(positions))
    blocks: list[Block] = []

    def fits(size: int) -> bool:
        return size * (len(blocks[-1].indicators) if blocks else 1) <= cells

    def add(codes: NDArray[Any], columns: Integers, indicators: Floats) -> None:
        block = Block(codes.astype(np.min_scalar_type(len(indicators))), columns, indicators)
        blocks.append(_cross(blocks.pop(), block) if blocks and fits(len(indicators)) else block)

    others: dict[int, NDArray[Any]] = {}
    for position, term in enumerate(terms):
        columns = np.flatnonzero(positions == position)
        if not isinstance(term, Factor):
            others.update(zip(columns, term.columns(frame), strict=True))
        elif term.labels:
            add(frame[term.inputs[0]], columns, np.delete(np.eye(len(term.levels)), term.reference, axis=1))
    numeric, extreme = [], np.zeros(len(positions), dtype=bool)
    for column, values in others.items():
        whole = values.dtype.kind in "iu" and len(order) > 0
        low, high = (int(values.min()), int(values.max())) if whole else (0, cells)
        if not terms[positions[column]].bounded and (bulk := _bulk(values, order)):
            extreme[column], (centre[column], spread[column]) = True, bulk
            numeric.append(column)
        elif low < high and fits(high - low + 1):
            # Any centre near the data will do, and the middle of so short a range costs no sweep.
            centre[column], spread[column] = (low + high) / 2, (high - low) / 2
            add(values - low, np.array([column]), np.linspace(-1, 1, high - low + 1)[:, None])
        else:
            numeric.append(column)

    numbers = np.empty((len(numeric), len(order)))
    for row, column in zip(numbers, numeric, strict=True):
        gather(others[column], order, into=row)
        if extreme[column]:
            row[:] = (row - centre[column]) / spread[column]
        else:
            centre[column], spread[column] = _standardise(row)
    ordered = tuple(replace(block, codes=gather(block.codes, order)) for block in blocks)
    return Design(
        terms, numbers, np.array(numeric, dtype=np.intp), ordered, centre, spread, extreme, offset, offset_input
    )


def _bulk(values: NDArray[Any], order: Integers) -> tuple[float, float] | None:
    """The centre and spread of the densest quarter of the distinct values, if some value is extreme beside them.

    One such value, as a code for missing, would set a mean and a deviation. The other rows would then seem to hold no
    information, and their coefficient to be infinite.
    """
    distinct = np.unique(values[order[:: 1 + len(order) // 4096]]).astype(np.float64)
    if len(distinct) < 2:
        return None
    gaps = max(1, len(distinct) // 4)
    # Values that differ only by rounding are no bulk.
    widths = distinct[gaps:] - distinct[:-gaps] + 1e-6 * np.abs(distinct[gaps:])
    first = int(widths.argmin())
    centre, spread = float(np.clip(0, distinct[first], distinct[first + gaps])), 2 * float(widths[first])
    farthest = max(float(values.max()) - centre, centre - float(values.min()))
    return (centre, spread) if EXTREME < farthest / spread < 1e100 else None  # beyond that, squares overflow


def _standardise(values: Floats) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if low == high:
        values[:] = 0
        return low, 1.0
    size = max(-low, high)
    values /= size  # so that no square overflows
    mean = float(values.mean())
    values -= mean
    deviation = float(np.sqrt(values @ values / len(values)))
    values /= deviation
    return mean * size, deviation * size


def _cross(first: Block, second: Block) -> Block:
    height, size = len(first.indicators), len(second.indicators)
    indicators = np.hstack([np.repeat(first.indicators, size, axis=0), np.tile(second.indicators, (height, 1))])
    return Block(
        first.codes * np.uint8(size) + second.codes, np.concatenate([first.columns, second.columns]), indicators
    )
