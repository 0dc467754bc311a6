"""Counts add, so the cache keeps those of each file of a source, and only a new or changed file is read.

They are whole numbers, so their sum is exactly what one statement over all files gives. That sum is kept too, with the
list of its files: adding a month to twenty years then opens one entry, and not 240.
"""

from collections.abc import Callable

import polars as pl

from riskset.cache.store import Store
from riskset.counts.measures import EXITS, WEIGHT_SUMS
from riskset.counts.memory import RowBudget
from riskset.counts.plan import Plan
from riskset.frozen import frozen
from riskset.system.progress import counting_off

Statement = Callable[[Plan], str]

# Counts that are longer than this hardly merge any rows, and adding them up here would cost more than a scan.
MOST_ROWS = 5_000_000
SUMS = {"source_rows", *(f"{name}{piece}" for name in (*EXITS, *WEIGHT_SUMS) for piece in ("", "_whole", "_part"))}


@frozen
class Reuse:
    reused: bool  # no row was counted again
    files_reused: int | None = None  # both None where the source was counted whole
    files_counted: int | None = None


def count_rows(plan: Plan, budget: RowBudget, plain: Statement, fastest: Statement) -> tuple[pl.DataFrame, Reuse]:
    """`plain` writes a statement of sql/risk_sets.sql, and `fastest` one with the same counts."""
    engine = plan.cohort.engine
    if not (store := engine.memo.store):
        return budget.fetch(engine, fastest(plan)), Reuse(False)
    if added := _by_file(plan, store, min(budget.most or MOST_ROWS, MOST_ROWS), plain, fastest):
        return added
    sql = fastest(plan)
    before = store.tally["run"]
    return budget.fetch(engine, sql), Reuse(store.tally["run"] == before)


def _by_file(
    plan: Plan, store: Store, most: int, plain: Statement, fastest: Statement
) -> tuple[pl.DataFrame, Reuse] | None:
    engine, parts = plan.cohort.engine, plan.cohort.by_file
    files = {key: part for part in parts if (key := engine.memo.key(part.sql))}
    # Two converted copies of the same rows have one key, and are two files all the same.
    if not parts or len(files) < len(parts) or not (statement := engine.memo.key(plain(plan.over(parts[0])))):
        return None
    held, frames = _earlier_sum(store, statement, set(files))
    others, counted = [part for key, part in files.items() if key not in held], 0
    for part in counting_off(others):
        sql = f"select * from ({fastest(plan.over(part))}) as counted limit {most + 1}"
        before = store.tally["run"]
        frames.append(engine.fetch(sql))
        counted += store.tally["run"] - before
        if "source_rows" not in frames[-1] or len(frames[-1]) > most:
            return None
        if sum(map(len, frames[1:])) > max(len(frames[0]), most // 4):
            frames = [_added(frames)]
            if len(frames[0]) > most:
                return None
    if len(total := _added(frames) if others else frames[0]) > most:
        return None
    if others:
        engine.memo.keep(store.key(statement, sorted(files)), total, plan.cohort.binder.relation.sql)
        store.put(store.key(statement, "files"), pl.DataFrame({"file": sorted(files)}))
    return total, Reuse(not counted, len(parts) - counted, counted)


def _earlier_sum(store: Store, statement: str, files: set[str]) -> tuple[set[str], list[pl.DataFrame]]:
    """The files that were last added up for this statement, and their sum, if all of them are still as they were."""
    listed = store.get(store.key(statement, "files"))
    held = set() if listed is None else set(listed["file"])
    if held and held <= files and (total := store.get(store.key(statement, sorted(held)))) is not None:
        store.tally["reused"] += 1
        return held, [total]
    return set(), []


def _added(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """One file's statement may give its keys in a narrower integer type than another's."""
    rows = pl.concat([frame.select(frames[0].columns) for frame in frames], how="vertical_relaxed")
    sums = [name for name in rows.columns if name in SUMS]
    return rows.group_by(name for name in rows.columns if name not in sums).agg(pl.col(sums).sum())
