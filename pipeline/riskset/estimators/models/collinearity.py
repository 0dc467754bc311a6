"""Which coefficients the data can tell apart."""

from collections.abc import Sequence

import numpy as np

from riskset.estimators.arrays import Flags, Floats
from riskset.estimators.models.terms import Factor, ModelTerm, term_positions
from riskset.frozen import frozen
from riskset.results.notes import coded

COLLINEAR_BELOW = 1e-10

CONSTANT = coded("constant_covariate", "it does not vary among the people who are compared")
ABSENT = coded("level_absent", "nobody at risk has this level")
COLLINEAR = coded("collinear", "it is a combination of the terms before it, and is left out of the model")
NO_REFERENCE = coded(
    "no_reference", "this level cannot be compared with the reference level; name another in `reference`"
)


@frozen
class Screening:
    free: Flags  # the columns that stay in the model
    notes: tuple[str | None, ...]  # why a column has no coefficient to show


def screen(terms: Sequence[ModelTerm], variation: Floats, size: Floats) -> Screening:
    """Leave out each column that those before it explain, by Gaussian elimination in the terms' order.

    `variation` is a matrix of centred sums of products, and `size` its diagonal before centring.
    """
    positions = term_positions(terms)
    free = np.zeros(len(positions), dtype=bool)
    notes: list[str | None] = [None] * len(positions)
    left = variation.copy()
    for column, term in enumerate(positions):
        floor = COLLINEAR_BELOW * abs(size[column])
        if min(left[column, column], size[column]) > floor:
            free[column] = True
            left[column:, column:] -= np.outer(left[column:, column], left[column, column:] / left[column, column])
        elif size[column] <= 0 and isinstance(terms[term], Factor):
            notes[column] = ABSENT
        elif variation[column, column] <= floor or not free.any():
            notes[column] = CONSTANT
        else:
            notes[column] = COLLINEAR
            # Levels that explain a fellow level are measured against that one, and no longer against the reference.
            kept = np.flatnonzero(free)
            shares = np.linalg.solve(variation[np.ix_(kept, kept)], variation[kept, column])
            fellows = kept[(positions[kept] == term) & (np.abs(shares) > 1e-6)]
            if len(fellows):
                alone = (positions[kept[np.abs(shares) > 1e-6]] == term).all()
                for fellow in (*fellows, column) if alone else fellows:
                    notes[fellow] = NO_REFERENCE
    return Screening(free, tuple(notes))
