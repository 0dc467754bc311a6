"""Count the pairs in which an event follows a lower value, each for the product of its two weights.

A sequence is cut into blocks. The pairs within a block are the same problem on a shorter sequence. Those between blocks
come from a table of blocks by values, if the values are few. If not, the two change places: a pair between blocks is
one whose block rises in the order of the values, and the blocks are few.

A `code` is twice a value, plus 1 unless it is an event. Each row of an array is a sequence.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskset.estimators.arrays import Floats

Codes = NDArray[Any]

WORD = 64
BLOCKS = (WORD, WORD**2, WORD**4)  # each is the square of the last, so there are no more blocks than places in one
FEW = 512  # so short a sequence has all its pairs compared at once


def rising_pairs(codes: Codes, weight: Floats | None) -> float:
    """Weights of 1 are given as None, and are counted as bits."""
    if len(codes) > FEW:
        return _count(codes[None], None if weight is None else weight[None])
    events, weight = np.flatnonzero(~codes & 1), np.ones(len(codes)) if weight is None else weight
    rises = (codes < codes[events, None]) & (np.arange(len(codes)) < events[:, None])
    return float(weight[events] @ rises @ weight)


def _count(codes: Codes, weight: Floats | None) -> float:
    length = codes.shape[1]
    if length <= WORD:
        return _as_bits(codes) if weight is None else _place_by_place(codes, weight)
    block = max(size for size in BLOCKS if size < length)
    if padding := -length % block:  # at the end, and no event, so it is in no pair
        codes = np.pad(codes, [(0, 0), (0, padding)], constant_values=1)
        weight = None if weight is None else np.pad(weight, [(0, 0), (0, padding)])
    within = _count(codes.reshape(-1, block), None if weight is None else weight.reshape(-1, block))
    if (values := int(codes.max()) // 2 + 1) <= 4 * block:
        return within + _between(codes, weight, block, values)
    back, no_event = _in_order(codes)
    places = codes.shape[1] - 1 - back
    weight = None if weight is None else np.take_along_axis(weight, places, axis=1)
    return within + _count(places // block * 2 + no_event, weight)


def _in_order(codes: Codes) -> tuple[Codes, Codes]:
    """By ascending code, and last first: the distance from the sequence's end, and whether it is no event."""
    bits = (codes.shape[1] - 1).bit_length()
    keys = np.left_shift(codes, bits, dtype=np.int32 if int(codes.max()).bit_length() + bits < 32 else np.int64)
    keys |= np.arange(codes.shape[1] - 1, -1, -1, dtype=keys.dtype)
    keys.sort()
    return keys & 2**bits - 1, keys & 2**bits != 0


def _between(codes: Codes, weight: Floats | None, block: int, values: int) -> float:
    size = 2 * values * codes.size // block
    cells = codes.reshape(-1, block) + np.arange(0, size, 2 * values)[:, None]
    table = np.bincount(cells.ravel(), None if weight is None else weight.ravel(), size)
    events, others = (table[kind::2].reshape(len(codes), -1, values) for kind in (0, 1))
    below = events[:, :-1, :-1] + others[:, :-1, :-1]
    below.cumsum(axis=2, out=below).cumsum(axis=1, out=below)
    return float(np.einsum("ijk,ijk", below, events[:, 1:, 1:]))


def _as_bits(codes: Codes) -> float:
    """A word has a bit for each place whose turn has come, and the earlier places are its higher bits."""
    back, no_event = _in_order(codes)
    back = back.astype(np.uint64)
    words = np.uint64(1) << back
    words.cumsum(axis=1, out=words)
    words >>= back
    return float(((np.bitwise_count(words) - 1) * ~no_event).sum(dtype=np.int64))


def _place_by_place(codes: Codes, weight: Floats) -> float:
    codes, weight = codes.T.copy(), weight.T.copy()
    below = np.zeros_like(weight)
    for place in range(1, len(codes)):
        np.einsum("ij,ij->j", codes[:place] < codes[place], weight[:place], out=below[place])
    return float((below * weight * (~codes & 1)).sum())
