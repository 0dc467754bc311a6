"""How few is too few."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from riskset.config.model import DisclosureSettings
from riskset.frozen import frozen
from riskset.release.rounding import round_number
from riskset.release.values import Floats


@frozen
class Threshold:
    least: float
    round_to: int

    @classmethod
    def of(cls, settings: DisclosureSettings) -> Self:
        """`min_events`, raised where "fewer than that" beside a rounded count would leave just one number."""
        least, step = settings.fewest_events, settings.round_to
        most = math.ceil(least) - 1
        if most > 1 and round_number(most - 1, step) < round_number(most, step):
            least = most + 2
        return cls(least, step)

    def at_ends(self, counts: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether each count is the lowest, and the highest, that a reader of its rounded value has to allow for."""
        place = (counts + self.round_to // 2) % self.round_to
        return (place == 0) | (counts == 0), (place == self.round_to - 1) | (counts == math.ceil(self.least) - 1)
