"""The covariance of a fit's parameters: the inverse of the information, or the sandwich."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from riskset.estimators.arrays import Flags, Floats, opens_run
from riskset.estimators.models.parallel import in_order
from riskset.estimators.robust import units_of
from riskset.frozen import frozen

RowScores = Callable[[pl.DataFrame], Floats]

CHUNK_ROWS = 1 << 14
PART_ROWS = 1 << 19  # the records are put in order one part at a time, which saves a copy of them all


@frozen
class Covariance:
    matrix: Floats  # of whatever is estimable
    unbounded: Floats  # as columns, the directions in which the likelihood has no maximum

    def estimable(self, gradients: Floats) -> Flags:
        """For each row, whether a quantity with that gradient is constant along every unbounded direction."""
        if not self.unbounded.size:
            return np.asarray(~np.isnan(gradients).any(axis=1))
        change = np.abs(gradients @ self.unbounded).max(axis=1, initial=0)
        return np.asarray(change <= 1e-3 * np.minimum(1, np.abs(gradients).max(axis=1, initial=0)))

    def se(self, gradients: Floats) -> Floats:
        """By the delta method, for each row."""
        return np.asarray(np.sqrt(np.maximum(((gradients @ self.matrix) * gradients).sum(axis=1), 0)))


def model_covariance(eigenvalues: Floats, directions: Floats, flat: float) -> Covariance:
    """The inverse of the information, over those of its eigenvectors in which it is not flat."""
    curved = np.abs(eigenvalues) > flat
    unbounded = directions[:, ~curved]
    matrix = (directions[:, curved] / eigenvalues[curved]) @ directions[:, curved].T
    return Covariance(matrix, unbounded / np.abs(unbounded).max(axis=0, initial=0))


def sandwich(model: Covariance, scores: Floats) -> Covariance:
    """V U'U V, with V the model's covariance and U'U from `score_covariance` (Lin and Wei, 1989)."""
    return replace(model, matrix=model.matrix @ scores @ model.matrix)


def score_covariance(row_scores: RowScores, records: pl.DataFrame) -> Floats:
    """U'U, where a row of U is the weighted score of one independent unit. `records` are weighted ones."""
    parts = 1 + len(records) // PART_ROWS
    splits_by = next(name for name in ("cluster", "person", "time") if name in records)
    part = (records[splits_by].hash() % parts).cast(pl.UInt16)
    products = (_products(row_scores, units_of(records.filter(part == index))) for index in range(parts))
    return np.asarray(sum(products))


def _products(row_scores: RowScores, units: pl.DataFrame) -> Floats | float:
    opens = np.append(np.flatnonzero(opens_run(units["unit"].to_numpy())), len(units))
    cuts = np.unique(np.append(np.searchsorted(opens, np.arange(0, len(units), CHUNK_ROWS)), len(opens) - 1))

    def product(index: int) -> Floats:
        own = opens[cuts[index] : cuts[index + 1] + 1]
        scores = unit_scores(row_scores, units[own[0] : own[-1]])
        scores = np.add.reduceat(scores, own[:-1] - own[0]) if len(own) <= len(scores) else scores
        return np.asarray(scores.T @ scores)

    return sum(in_order(product, range(len(cuts) - 1)), 0.0)


def unit_scores(row_scores: RowScores, units: pl.DataFrame) -> Floats:
    """A row's score is that of its exit and that of its entry."""
    size, event = pl.col("size"), pl.col("event")
    scores = row_scores(units.with_columns(events=size * event, censored=size * ~event, entered=0.0))
    if "entry" in units and len(late := units["entry"].is_not_null().arg_true()):
        entries = units[late].with_columns(time="entry", events=0.0, censored=0.0, entered=size)
        scores[late.to_numpy()] += row_scores(entries)
    return scores
