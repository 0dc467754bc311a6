"""Who left a cohort at which step, and the refusals that follow from it."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from riskset import limits
from riskset.cohort.model import Cohort, Step
from riskset.counts.event_codes import refuse_event_codes
from riskset.counts.levels import level_text
from riskset.counts.plan import ATTRITION_BY
from riskset.counts.scan import Scan, fetch
from riskset.errors import InputError
from riskset.results.steps import INVALID, PEOPLE, ROWS

# Rows without a usable end are often just those without an event, so leaving them out would bias.
OPEN_ENDS = {
    "end": "If an empty or infinite end means 'still followed', give the cohort `close`.",
    "time": "If an empty or infinite time means 'no event yet', give the time at which that person was last seen.",
    "right": "If a word stands for 'no event yet', list it under the source's `missing`.",
}


def attrition(scan: Scan, each: tuple[Any, ...]) -> pl.DataFrame:
    """step, removed, remaining: in people, except that a cohort with `id` counts its rows."""
    steps = scan.part(scan.steps, each)
    return _flow(scan, steps, set(steps["step"]))


def attrition_by(scan: Scan, each: tuple[Any, ...]) -> Iterator[tuple[str | None, pl.DataFrame]]:
    """The same for each value of the cohort's `attrition_by`, in order. All have the same steps."""
    steps = scan.part(scan.steps, each)
    for (value,), rows in steps.sort(ATTRITION_BY, nulls_last=True).partition_by(ATTRITION_BY, as_dict=True).items():
        yield None if value is None else level_text(value), _flow(scan, rows, set(steps["step"]))


def _flow(scan: Scan, steps: pl.DataFrame, met: Collection[int]) -> pl.DataFrame:
    removed = dict(steps.group_by("step").agg(pl.col("people").sum()).iter_rows())
    shown = [
        (INVALID + step.label if step.stage == "invalid" else str(step.label), removed.get(number, 0))
        for number, step in enumerate(scan.cohort.steps, 1)
        if step.stage not in ("invalid", "propensity") or number in met
    ]
    opening = ROWS if scan.cohort.source_repeats_ids else PEOPLE
    table = pl.DataFrame([(str(opening), 0), *shown], {"step": pl.String, "removed": pl.Int128}, orient="row")
    remaining = pl.lit(sum(removed.values()), dtype=pl.Int128) - pl.col("removed").cum_sum()
    return table.select("step", scan.as_float(pl.col("removed")), scan.as_float(remaining).alias("remaining"))


def refuse_unusable(scan: Scan) -> None:
    """Stop at events in another coding, at invalid rows, and at a cohort that is left with nobody."""
    cohort = scan.cohort
    rows = dict(scan.steps.group_by("step").agg(pl.col("source_rows").sum()).iter_rows())
    failing = {n: step for n, step in enumerate(cohort.steps, 1) if step.stage == "invalid" and n in rows}
    if any(step.key == "event" and step.label.endswith("unreadable") for step in failing.values()):
        refuse_event_codes(cohort)
    if failing and cohort.settings.invalid_rows == "stop":
        raise _invalid_rows(cohort, failing, rows)
    if cohort.attrition_by and scan.steps[ATTRITION_BY].n_unique() > limits.ATTRITION_VALUES:
        found = f"this column has more values than the limit of {limits.ATTRITION_VALUES:,}."
        raise InputError(found, "Cut it into bands under the cohort's `columns`.", place=cohort.attrition_by.place)
    table = attrition(scan, ())
    if table["remaining"][-1] == 0:
        if table["remaining"][0] == 0:
            raise InputError("the cohort is empty: its source holds nobody.", "Check the source.", place=cohort.place)
        step, removed, _ = table.filter(pl.col("remaining") == 0).row(0)
        found = f"the cohort is empty: the step '{step}' left out the last {removed:,.12g}."
        raise InputError(found, "Check that step against the values in the data.", place=cohort.place)


def lacks_end(step: Step) -> bool:
    return step.key in OPEN_ENDS and step.label.endswith(("missing", "unreadable", "not a number"))


def _invalid_rows(cohort: Cohort, failing: Mapping[int, Step], rows: Mapping[int, int]) -> InputError:
    by_id = bool(cohort.settings.link)  # a join does not keep the rows' order
    numbered = cohort.dialect == "duckdb" and not by_id
    row_name = "id" if by_id else "row" if numbered else ""
    sql = cohort.sql("invalid_rows.sql", {}, failing=failing, numbered=numbered, by_id=by_id)
    examples = fetch(cohort, sql, "finding the invalid rows")
    lines = []
    for number, step in failing.items():
        shown = [
            " ".join(filter(None, [row_name and f"{row_name} {row}", found and f"('{found[:40]}')"]))
            for _, row, found in examples.filter(pl.col("step") == number).iter_rows()
        ]
        where = f": {', '.join(shown)}{', ...' if rows[number] > len(shown) else ''}" if any(shown) else ""
        lines.append(f"\n    {step.label} in {rows[number]:,} {'row' if rows[number] == 1 else 'rows'}{where}")
    return InputError(
        f"the source '{cohort.settings.source}' has invalid rows"
        + (" (row 1 is its first row of data):" if numbered else ":")
        + "".join(lines),
        " ".join(["Correct them.", *dict.fromkeys(OPEN_ENDS[step.key] for step in failing.values() if lacks_end(step))])
        + " Only if their faults have nothing to do with the outcome, leave them out with `where`, or set "
        "`invalid_rows: exclude` to count them as attrition.",
        place=cohort.place,
    )
