"""The bootstrap standard error of a survival curve, by resampling people as a multinomial draw on the counts."""

import numpy as np
import polars as pl

from riskset.estimators.curves.product_limit import Estimator

CELLS_AT_ONCE = 2_000_000


def bootstrap_se(curve: pl.DataFrame, estimator: Estimator, replicates: int, seed: int) -> pl.Series:
    """Each group starts from the same seed, so that its result does not depend on which other groups there are."""
    parts = [
        _one_group(group, estimator, replicates, seed)
        for group in curve.select("group", "events", "censored", "survival").partition_by("group")
    ]
    return pl.Series("se", np.concatenate([np.empty(0), *parts]))


def _one_group(curve: pl.DataFrame, estimator: Estimator, replicates: int, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    cells = curve.select("events", "censored").to_numpy().ravel(order="C")
    occupied = np.flatnonzero(cells)
    people, estimate = round(cells.sum()), curve["survival"].to_numpy()
    total, squares = np.zeros(len(curve)), np.zeros(len(curve))
    batch = max(1, CELLS_AT_ONCE // len(cells))
    for done in range(0, replicates, batch):
        drawn = np.zeros((min(batch, replicates - done), len(cells)))
        drawn[:, occupied] = random.multinomial(people, cells[occupied] / people, size=len(drawn))
        events = drawn[:, 0::2]
        at_risk = np.cumsum((events + drawn[:, 1::2])[:, ::-1], axis=1)[:, ::-1]
        # A replicate that has run out of people keeps its last value.
        hazard = events / np.maximum(at_risk, 1)
        survival = (
            np.cumprod(1 - hazard, axis=1) if estimator == "product_limit" else np.exp(-np.cumsum(hazard, axis=1))
        )
        total += (survival - estimate).sum(axis=0)
        squares += ((survival - estimate) ** 2).sum(axis=0)
    se: np.ndarray = np.sqrt(np.maximum(squares - total**2 / replicates, 0) / (replicates - 1))
    return se
