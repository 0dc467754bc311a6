"""A design matrix that is never written out: numbers are columns, and factors stay as codes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskset.estimators.arrays import Floats, Integers

# Factors are crossed into one code while that has no more values than this, as one pass then serves them all.
CELLS = 256


@dataclass(frozen=True)
class Covariate:
    """A number, or a factor whose values are positions in `levels`."""

    name: str
    levels: tuple[str, ...] | None = None
    reference: int = 0

    @property
    def contrasts(self) -> tuple[str | None, ...]:
        """The level of each of its coefficients."""
        if self.levels is None:
            return (None,)
        return self.levels[: self.reference] + self.levels[self.reference + 1 :]


def terms_of(covariates: Sequence[Covariate]) -> Integers:
    """For each coefficient, the position of its covariate."""
    return np.repeat(np.arange(len(covariates)), [len(covariate.contrasts) for covariate in covariates])


@dataclass(frozen=True)
class Block:
    """One factor, or several crossed. Row i of the design holds `indicators[codes[i]]` in `columns`."""

    codes: NDArray[Any]
    columns: Integers
    indicators: Floats


@dataclass(frozen=True)
class Design:
    """Numbers are centred and divided by `spread`, so that a coefficient of 1 is a large effect in every column."""

    numbers: Floats  # one row for each numeric column
    numeric: Integers  # their positions
    blocks: tuple[Block, ...]
    centre: Floats
    spread: Floats

    @property
    def width(self) -> int:
        return len(self.centre)

    def rows(self, rows: slice) -> "Design":
        blocks = tuple(replace(block, codes=block.codes[rows].astype(np.intp)) for block in self.blocks)
        return replace(self, numbers=self.numbers[:, rows], blocks=blocks)

    def times(self, coefficients: Floats) -> Floats:
        """X b."""
        product: Floats = np.dot(coefficients[self.numeric], self.numbers)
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

    def totals(self, weight: Floats, lengths: Integers) -> Floats:
        """X' w for each run of rows."""
        count = len(lengths)
        totals = np.empty((count, self.width))
        totals[:, self.numeric] = np.add.reduceat(self.numbers * weight, np.cumsum(lengths) - lengths, axis=1).T
        for block in self.blocks:
            size = len(block.indicators)
            cell = np.repeat(np.arange(0, count * size, size), lengths)
            cell += block.codes
            totals[:, block.columns] = np.bincount(cell, weight, count * size).reshape(count, size) @ block.indicators
        return totals

    def gram(self, weight: Floats) -> Floats:
        """X' diag(w) X."""
        gram = np.empty((self.width, self.width))

        def put(rows: Integers, columns: Integers, part: Floats) -> None:
            gram[rows[:, None], columns] = part
            gram[columns[:, None], rows] = part.T

        weighted = self.numbers * weight
        put(self.numeric, self.numeric, weighted @ self.numbers.T)
        for block in self.blocks:
            sums = np.array([np.bincount(block.codes, row, len(block.indicators)) for row in (weight, *weighted)])
            put(block.columns, block.columns, (block.indicators.T * sums[0]) @ block.indicators)
            put(self.numeric, block.columns, sums[1:] @ block.indicators)
        for first, second in combinations(self.blocks, 2):
            height, size = len(first.indicators), len(second.indicators)
            table = np.bincount(first.codes * size + second.codes, weight, height * size).reshape(height, size)
            put(first.columns, second.columns, first.indicators.T @ table @ second.indicators)
        return gram


def design_of(
    covariates: Sequence[Covariate], values: Sequence[NDArray[Any]], order: Integers, cells: int = CELLS
) -> Design:
    """The design whose rows are `values` taken in `order`."""
    terms = terms_of(covariates)
    numeric = np.flatnonzero([covariates[term].levels is None for term in terms])
    numbers = np.empty((len(numeric), len(order)))
    centre, spread = np.zeros(len(terms)), np.ones(len(terms))
    for row, column in zip(numbers, numeric, strict=True):
        row[:] = _narrow(values[terms[column]]).take(order)
        centre[column], spread[column] = _standardise(row)

    blocks: list[Block] = []
    for term, covariate in enumerate(covariates):
        if covariate.levels is None or not covariate.contrasts:
            continue
        size = len(covariate.levels)
        indicators = np.delete(np.eye(size), covariate.reference, axis=1)
        block = Block(values[term].astype(np.uint16), np.flatnonzero(terms == term), indicators)
        if blocks and len(blocks[-1].indicators) * size <= min(cells, CELLS):
            block = _cross(blocks.pop(), block)
        blocks.append(block)
    ordered = tuple(replace(block, codes=_narrow(block.codes).take(order)) for block in blocks)
    return Design(numbers, numeric, ordered, centre, spread)


def _narrow(values: NDArray[Any]) -> NDArray[Any]:
    """Small whole numbers as bytes: gathering is bound by the cache, which then holds the whole column."""
    small = values.dtype.kind in "iu" and values.min(initial=0) >= 0 and values.max(initial=0) < 256
    return values.astype(np.uint8) if small else values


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
    return Block(first.codes * size + second.codes, np.concatenate([first.columns, second.columns]), indicators)
