"""Faster statements for the same counts, where a large Parquet source's footers show that they apply."""

from typing import Any

import polars as pl

from riskset import limits
from riskset.cohort.model import Cohort
from riskset.counts.plan import EXIT, Plan
from riskset.frozen import frozen
from riskset.statements.render import render
from riskset.statements.types import ColumnType

FEWEST_ROWS = 500_000
MOST_UNTIED_ROWS = 20_000_000
SAMPLE = 200_000
LONG_CURVE_ROWS = 2_000_000
SHARING_GROUPS = 20  # more groups need more rows, as each piece has a cost of its own
# DuckDB counts in an array if the keys fit in the 22 bits that engines/duckdb.py allows.
MOST_CELLS = 2**21 - 1000
SEES_NAN = "can_have_nan = true,"  # as in sql/sources/parquet.sql, where it keeps DuckDB from reading ranges of doubles


@frozen
class Digit:
    key: str
    lowest: int
    size: int
    stride: int
    has_nulls: bool
    type: str  # in which it is unpacked, so that the tables' types do not depend on the statement


def scan_sql(plan: Plan) -> str:
    """The statement that counts a cohort: sql/risk_sets.sql, or one of sql/parquet/."""
    cohort, relation = plan.cohort, plan.cohort.binder.relation
    is_plain = len(plan.sets) == 1 and EXIT in plan.sets[0] and not (cohort.weighted or cohort.has_entry or plan.bins)
    if not is_plain or (plan.sums_weights and cohort.survey.units.has_parts) or not relation.has_ranges:
        return plan.sql()
    keys = sorted(plan.sets[0])
    terms = {key: plan.keys.terms.get(key) or (cohort.terms.get("time") if key == EXIT else None) for key in keys}
    integers = {
        key: term.sql for key, term in terms.items() if term and term.column and term.type == ColumnType.INTEGER
    }
    event = cohort.terms.get("event")
    flag = {"event": event.sql} if event and event.column and event.type == ColumnType.INTEGER else {}
    extent = cohort.engine.fetch(render("parquet/extent.sql", source=relation.sql, columns=integers | flag))
    rows = extent["source_rows"].item()
    if rows < FEWEST_ROWS:
        return plan.sql()
    moves_times = cohort.settings.landmark or cohort.settings.max_time or cohort.settings.resolution
    if len(integers) == len(keys) and not (plan.each or moves_times):
        digits = _digits(keys, extent)
        cells = digits[-1].stride * digits[-1].size if digits else 0
        if 0 < cells <= min(MOST_CELLS, rows):
            packing = {"digits": digits, "checks": _open_checks(cohort, extent.row(0, named=True))}
            return cohort.sql("parquet/packed.sql", plan.keys.terms, sums_weights=plan.sums_weights, **packing)
    if rows <= MOST_UNTIED_ROWS and not (cohort.settings.where or plan.sums_weights):
        ties = cohort.engine.fetch(cohort.sql("parquet/ties.sql", plan.keys.terms, keys=keys, sample=SAMPLE)).item()
        # A sample of n from k equally likely keys has about n² / 2k ties.
        if 2 * ties * rows < SAMPLE**2:
            return cohort.sql("parquet/untied.sql", plan.keys.terms, keys=keys)
    return plan.sql()


def has_long_curves(plan: Plan) -> bool:
    """Whether the curves that can come in pieces would have millions of rows."""
    cohort, relation = plan.cohort, plan.cohort.binder.relation
    if not (plan.can_sort_exits and relation.has_ranges) or cohort.whole_times or cohort.settings.resolution:
        return False
    rows = cohort.engine.fetch(render("parquet/extent.sql", source=relation.sql, columns={})).item()
    if rows < LONG_CURVE_ROWS:
        return False
    terms = {key: plan.keys.terms[key] for key in plan.piece_keys}
    once, twice, cells = cohort.engine.fetch(cohort.sql("parquet/rare_times.sql", terms, sample=SAMPLE)).row(0)
    # Chao's estimate of the times that the sample missed, which cannot outnumber the rows that might hold them.
    times = min(once**2 / (2 * twice + 1), once / min(SAMPLE, rows) * rows)
    return bool(times >= LONG_CURVE_ROWS * max(1, cells / SHARING_GROUPS))


def weight_range(cohort: Cohort) -> tuple[float, float] | None:
    """The smallest and the largest sampling weight, where they are those of a whole column and so in the footers."""
    term, relation = cohort.terms["sampling_weight"], cohort.binder.relation
    takes_all = cohort.settings.invalid_rows == "stop" and all(step.stage != "where" for step in cohort.steps)
    if not (relation.has_ranges and takes_all and term.column and term.type.is_number) or cohort.weighted:
        return None
    source = relation.sql.replace(SEES_NAN, "")  # a weight that is NaN stops the run anyway
    extent = cohort.engine.fetch(render("parquet/extent.sql", source=source, columns={"weight": term.sql}))
    if extent[0, "known_weight"] < extent[0, "source_rows"]:
        return None
    smallest, largest = (float(extent[0, name] or 0) for name in ("lowest_weight", "highest_weight"))
    return (smallest, largest) if 1 / limits.SAMPLING_WEIGHT <= smallest <= largest <= limits.SAMPLING_WEIGHT else None


def _open_checks(cohort: Cohort, extent: dict[str, Any]) -> dict[int, str] | None:
    """The conditions of the steps that the footers cannot rule out, by number. None where every row needs all steps."""
    cleared = {"time", "event", *(["sampling_weight"] if cohort.is_sampled and weight_range(cohort) else [])}
    if "known_event" not in extent or any(step.stage != "invalid" or step.key not in cleared for step in cohort.steps):
        return None
    is_known = extent[f"known_{EXIT}"] == extent["known_event"] == extent["source_rows"]
    if not (is_known and min(extent[f"lowest_{EXIT}"], extent["lowest_event"]) >= 0 and extent["highest_event"] <= 1):
        return None
    nan = cohort.values["sampling_weight"].infinite if cohort.is_sampled else None  # a range says nothing of NaN
    return {number: step.condition for number, step in enumerate(cohort.steps, 1) if step.condition == nan}


def _digits(keys: list[str], found: pl.DataFrame) -> list[Digit]:
    digits, stride, extent = [], 1, found.row(0, named=True)
    for key in keys:
        lowest, highest = extent[f"lowest_{key}"], extent[f"highest_{key}"]
        if lowest is None or max(-lowest, highest) > 2**30:
            return []
        has_nulls = extent[f"known_{key}"] < extent["source_rows"]
        type_ = "integer" if found[f"lowest_{key}"].dtype == pl.Int32 else "bigint"
        digits.append(Digit(key, lowest, highest - lowest + 1 + has_nulls, stride, has_nulls, type_))
        stride *= digits[-1].size
    return digits
