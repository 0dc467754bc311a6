"""Warnings about data that is valid, and probably not what its owner meant."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import polars as pl

from riskset.counts.plan import EXIT
from riskset.counts.scan import Scan
from riskset.counts.view import Counts
from riskset.errors import listing
from riskset.results import Notice

FEWEST_TO_JUDGE = 10


def cohort_mistakes(scan: Scan, each: tuple[Any, ...], counts_are_secret: bool) -> Iterator[Notice]:
    steps = scan.part(scan.steps, each)
    # In one report of many, no events is no sign of a mistake, and saying so would give an exact count.
    if not (each and counts_are_secret) and not steps.filter(pl.col("step") == 0)["events"].sum():
        yield Notice("no_events", "Nobody in this cohort has an event. Check how `event` is coded.")
    invalid = [number for number, step in enumerate(scan.cohort.steps, 1) if step.stage == "invalid"]
    if excluded := steps.filter(pl.col("step").is_in(invalid)).select(scan.as_float(pl.col("people").sum())).item():
        yield Notice("invalid_rows", "Invalid rows are left out; the attrition table gives the reasons.", excluded)
    if any(EXIT in frame for frame in scan.sets):
        yield from _far_times(scan, scan.part(scan.rows([EXIT]), each))
    for key, term in scan.plan.keys.terms.items():
        levels = scan.rows([key])[key].dtype
        if isinstance(levels, pl.Enum) and not term.bands:
            spellings = defaultdict(list)
            for level in levels.categories:
                spellings["".join(level.split()).casefold()].append(f"'{level}'")
            if twins := [" and ".join(same) for same in spellings.values() if len(same) > 1]:
                yield Notice(
                    "similar_levels",
                    f"Some values of {term.name} differ only in case or spaces, and count as different: "
                    f"{listing(twins, 3)}. To merge them, use lower(trim({term.name})).",
                )


def analysis_mistakes(counts: Counts) -> Iterator[Notice]:
    groups = counts.groups
    if len(groups) >= FEWEST_TO_JUDGE and (groups["n"] <= 1).sum() > 0.7 * len(groups):
        yield Notice(
            "nearly_one_group_a_row",
            "Most groups hold one person: `by` may name an identifier or a measurement. "
            "Cut it into bands under the cohort's `columns`.",
        )


def _far_times(scan: Scan, rows: pl.DataFrame) -> Iterator[Notice]:
    time, size = pl.col(EXIT), pl.col("events") + pl.col("censored")
    largest = rows[EXIT].top_k(1000).unique().sort(descending=True).head(4).to_list()
    if len(largest) == 1:
        largest += rows.filter(time < largest[0])[EXIT].top_k(1).to_list()
    for far, rest in pairwise(largest):
        is_code = re.fullmatch(r"9{2,}[78]?(\.9+)?|8{3,}", f"{far:.7g}")
        if rest > 0 and far > rest * (1.5 if is_code else 10):
            beyond = rows.select(scan.as_float(size.filter(time >= far).sum())).item()
            others = rows.select(scan.as_float(size.filter(time < far).sum())).item()
            if others >= (3 if is_code else FEWEST_TO_JUDGE) and (is_code or beyond < others / 4):
                yield Notice(
                    "far_time",
                    "Some times lie far beyond the rest. If they are a code for 'unknown', list it under the "
                    "source's `missing`, or leave those rows out with `where`.",
                    beyond,
                    f"{far:.10g}, where the others end at {rest:.10g}",
                )
            return
