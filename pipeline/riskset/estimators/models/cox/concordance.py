"""Harrell's concordance, as R's `coxph` gives it.

A pair is an event and somebody of the same stratum who is at risk then and does not have the event at that time. It
counts for the product of their weights: in full if the event has the higher predictor, and by half if the two are
equal. A late entry is a row of negative weight, so it takes back the pairs in which its person was not yet at risk.

A row's `step` is the number of runs of events up to its own. So an event is paired with the rows of a lower step, and
what is left is to count such pairs in the order of the predictor.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskset.estimators.arrays import Flags, Floats, Integers, opens_run, running_sum
from riskset.estimators.models.cox.rising_pairs import rising_pairs
from riskset.estimators.models.cox.runs import EVENT, Runs
from riskset.estimators.models.parallel import CHUNK, fill, gather, in_order

# These low bits of a predictor are ignored, so that rounding does not part equal ones. About nine digits are left.
NOISE_BITS = 24


def concordance(runs: Runs, coefficients: Floats) -> float | None:
    """None if there is no pair."""
    events = runs.kind == EVENT
    if not (running_sum(runs.heads, runs.opens) > runs.heads * (1 + 1e-9))[events].any():
        return None
    pairs = runs.people[events] @ (running_sum(runs.people, runs.opens) - runs.people)[events]
    steps = int(events.sum()) + 1
    codes = (2 * np.cumsum(events) + ~events).astype(np.min_scalar_type(2 * steps))
    run_of = np.arange(len(codes), dtype=np.uint16 if len(codes) <= 2**16 else np.intp).repeat(np.diff(runs.bounds))
    repeats = _repeats(runs.weight)
    order, differs = _by_predictor(runs, coefficients, run_of, repeats)

    def count(rows: slice) -> tuple[float, Floats, Floats]:
        own = order[rows]
        run, weight = (run_of.take(own), runs.weight.take(own)) if repeats is None else (own, None)
        code = codes.take(run)
        totals = np.bincount(code, weight, 2 * steps).astype(np.float64, copy=False)
        within = rising_pairs(code, weight) - _ties(code, weight, differs[rows]) / 2
        return within, totals[::2] + totals[1::2], totals[::2]

    concordant, earlier = 0.0, np.zeros(steps)
    for within, everyone, dying in in_order(count, _whole_ties(differs, 2 * max(CHUNK, steps))):
        concordant += within + float(dying[1:] @ np.cumsum(earlier[:-1]))
        earlier += everyone
    return float(np.clip(concordant / pairs, 0, 1))


def _repeats(weight: Floats) -> Integers | None:
    """Each row once for every person beyond its first. Pairs of single people are the quickest to count."""
    several = np.flatnonzero(weight != 1)
    more = weight[several] - 1
    if (more > 0).all() and more.sum() < len(weight) and (more == more.round()).all():
        return several.repeat(more.astype(np.intp))
    return None


def _by_predictor(
    runs: Runs, coefficients: Floats, run_of: NDArray[Any], repeats: Integers | None
) -> tuple[Integers, Flags]:
    """The rows by ascending predictor and then step, and whether each one's predictor differs from that before it.

    With `repeats`, it is each person's run in place of a row, which spares a look-up in a long array.
    Strata go from the last to the first. No row then follows a lower step of another stratum.
    """
    count, more = len(runs.weight), 0 if repeats is None else len(repeats)
    row_mask = np.int64((1 << max(NOISE_BITS, count.bit_length())) - 1)

    def packed(rows: slice) -> NDArray[np.int64]:
        # Sorting integers that end in the row's number is several times quicker than an argsort.
        bits = (runs.design.rows(rows).predictor(coefficients) + 0.0).view(np.int64)
        bits ^= (bits >> 63) & np.iinfo(np.int64).max  # negative floats are stored in descending order
        return np.asarray(bits & ~row_mask | (np.arange(rows.start, rows.stop) if repeats is None else run_of[rows]))

    keys = np.empty(count + more, dtype=np.int64)
    fill(keys[:count], packed)
    keys[count:] = keys[repeats] if more else 0
    keys.sort()
    differs = np.ones(len(keys), dtype=bool)
    if stratified := runs.stratum[0] != runs.stratum[-1]:
        backwards = (runs.stratum[-1] - runs.stratum).astype(np.min_scalar_type(runs.stratum[-1]))
        strata = gather(backwards.take(run_of) if repeats is None else backwards, keys & row_mask)
        keys = gather(keys, np.argsort(strata, kind="stable"))
    fill(differs[1:], lambda rows: (keys[rows] ^ keys[1:][rows]) & ~row_mask != 0)
    if stratified:
        differs[np.bincount(strata).cumsum()[:-1]] = True
    keys &= row_mask
    return keys.view(np.intp), differs


def _whole_ties(differs: Flags, size: int) -> list[slice]:
    """Chunks of about `size` rows that part no equal predictors."""
    cuts = {start + int(differs[start:].argmax()) for start in range(0, len(differs), size)}
    starts = sorted(cut for cut in cuts if differs[cut])
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], len(differs)], strict=True)]


def _ties(code: NDArray[Any], weight: Floats | None, differs: Flags) -> float:
    """The part of the rising pairs in which the two predictors are equal."""
    if differs.all():
        return 0.0
    places, events = np.arange(len(code), dtype=np.uint32), np.flatnonzero(code & 1 == 0)
    tie, step = (np.maximum.accumulate(places * opens)[events] for opens in (differs, differs | opens_run(code)))
    if weight is None:
        return float((step - tie).sum(dtype=np.int64))
    before = weight.cumsum() - weight
    return float((before[step] - before[tie]) @ weight[events])
