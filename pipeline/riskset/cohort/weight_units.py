"""The units in which sampling weights are whole numbers, so that their sums do not depend on the order of the rows."""

import math
from typing import Self

from riskset.frozen import frozen

NARROW = 2**12  # within this ratio, the smallest weight's square still has 37 bits of one 64-bit integer


@frozen
class WeightUnits:
    """What a weight and its square are multiplied by. Both are powers of 2, so the product is exact."""

    weighted: float = 1.0
    squared: float = 1.0
    has_parts: bool = True  # the product's fraction is kept too, as that of a frequency is

    @classmethod
    def spanning(cls, smallest: float, largest: float, frequency: float | None) -> Self:
        """`frequency` is the largest, where the cohort has any."""
        has_parts = frequency is not None or largest > NARROW * smallest
        top = 30 if has_parts else 62  # with 60 bits of fraction, 2^37 rows still add up within 128 bits
        weighted, squared = (2.0 ** (top - math.frexp(largest**power * (frequency or 1))[1]) for power in (1, 2))
        return cls(weighted, squared, has_parts)
