"""Compare two releases: for `riskset diff`, and for the report's "Changes since the last release"."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from riskset.errors import listing
from riskset.frozen import frozen
from riskset.language import phrase, phrase_list
from riskset.publish import tables
from riskset.publish.causes import find_causes, remaining_causes
from riskset.publish.folder import Manifest, Output, RoleEntry
from riskset.publish.migration import inferred_roles
from riskset.publish.moves import Matched, Moves, comparable
from riskset.publish.names import value_key
from riskset.publish.parts import in_parts
from riskset.publish.snapshot import Snapshot
from riskset.results import Release
from riskset.results.changes import Changes, GroupChange, Move, TableChange
from riskset.system.steps import log

MOVES_IN_REPORT = 15


def changes_for_report(previous: Output, description: Mapping[str, Any], release: Release) -> Changes:
    old, new = Snapshot.of(previous), Snapshot(Manifest.model_validate(description), in_memory=release.tables())
    if new.manifest.disclosure is None or new.manifest.disclosure == old.manifest.disclosure:
        return compare(old, new, MOVES_IN_REPORT, old.damaged_tables())
    # Its values, its groups and even whether a cell moved could each give away what the rules now hide.
    causes = find_causes(old.manifest, new.manifest, _left_out(old.manifest, new.manifest), with_values=False)
    remark = phrase(
        "The previous release was not made under the same disclosure rules, so its results are not compared."
    )
    return Changes(old.manifest.created, tuple(causes), remarks=(remark,), results_compared=False)


def compare(old: Snapshot, new: Snapshot, most_moves: int, damaged: Collection[str] = ()) -> Changes:
    left_out = _left_out(old.manifest, new.manifest)
    changed: list[TableChange] = []
    groups: dict[str, GroupChange] = {}
    moves: list[Move] = []
    count = 0
    for path in new.manifest.tables | old.manifest.tables:
        analysis, _, table = path.partition("/")
        if analysis in left_out or path in damaged:
            continue
        if path not in old.manifest.tables or path not in new.manifest.tables:
            changed.append(TableChange(analysis, table, "added" if path in new.manifest.tables else "removed"))
        elif difference := _compare_table(path, old, new, most_moves):
            changed.append(TableChange(analysis, table, "changed", difference.detail))
            groups |= {repr(group): group for group in difference.groups}
            moves += difference.moves
            count += difference.move_count
    moves.sort(key=lambda move: math.inf if move.standard_errors is None else -move.standard_errors)
    remarks = []
    if left_out:
        names = phrase_list(sorted(left_out), 20)
        remarks.append(phrase("Not compared, as --only left them out of a run: {analyses}.", analyses=names))
    if damaged:
        remarks.append(
            phrase(
                "Not compared, as they were edited or removed in the previous release: {tables}.",
                tables=phrase_list(damaged, 20),
            )
        )
        log.warning("%s", remarks[-1], extra={"event": "warning", "about": "--previous", "code": "previous_damaged"})
    changes = Changes(
        previous_created=old.manifest.created,
        causes=tuple(find_causes(old.manifest, new.manifest, left_out, with_values=True)),
        tables=tuple(changed),
        groups=tuple(groups.values()),
        moves=tuple(moves[:most_moves]),
        more_moves=max(0, count - most_moves),
        remarks=tuple(remarks),
    )
    return explained(changes, old.manifest, new.manifest) if changed else changes


def explained(changes: Changes, old: Manifest, new: Manifest) -> Changes:
    """Results differ, so something must have caused it."""
    if changes.causes:
        return changes
    if causes := remaining_causes(old, new):
        return replace(changes, causes=tuple(causes))
    remark = phrase("The definition, the data and the versions are the same, so the cause is not known.")
    return replace(changes, remarks=(*changes.remarks, remark))


def compare_reports(old: Output, new: Output) -> Iterator[str]:
    """A line for each `for_each` report that came, went or changed."""
    before, after = ({value_key(r.value): r for r in output.manifest.reports} for output in (old, new))
    for key, report in (before | after).items():
        if key not in before or key not in after:
            yield f"{report.folder}: {'added' if key in after else 'removed'}"
        elif changed := compare(Snapshot.of(old.report(before[key])), Snapshot.of(new.report(report)), 0).tables:
            yield f"{report.folder}: {len(changed):,} {'table differs' if len(changed) == 1 else 'tables differ'}"


def _left_out(old: Manifest, new: Manifest) -> set[str]:
    analyses = {path.partition("/")[0] for path in old.tables | new.tables} - {"cohorts"}
    return {name for name in analyses if any(m.only and name not in m.only for m in (old, new))}


@frozen
class _Difference:
    detail: str
    groups: tuple[GroupChange, ...] = ()
    moves: tuple[Move, ...] = ()
    move_count: int = 0


def _compare_table(path: str, old: Snapshot, new: Snapshot, most_moves: int) -> _Difference | None:
    old_digests, new_digests = old.digests(path), new.digests(path)
    if old_digests & new_digests:
        return None
    old_entry, entry = old.manifest.tables[path], new.manifest.tables[path]
    before, after = old.reader(path), new.reader(path)
    if before is None or after is None:
        digests = {tables.csv_digest(read(None)) for read in (before, after) if read}
        if digests & (old_digests if before is None else new_digests):
            return None
        return _Difference("its rows cannot be compared, as a release has it neither as CSV nor as Parquet")
    if set(old_entry.keys) != set(entry.keys):
        return _Difference(
            f"its rows are now for each {listing(entry.keys) or 'run'}, not {listing(old_entry.keys) or 'run'}"
        )
    analysis, names = path.partition("/")[0], entry.by + entry.levels
    # Which cohorts a partial run counts depends on its analyses.
    other_cohorts = analysis == "cohorts" and old.manifest.only != new.manifest.only
    if other_cohorts and _same_for_shared_cohorts(pl.concat(before(None)), pl.concat(after(None))):
        return None
    rows, moves, groups = Counter[str](), _moves(path, new.manifest, most_moves), []
    for part in in_parts(before, after, entry.keys, max(old_entry.rows, entry.rows)):
        matched = Matched(*part, entry.keys)
        rows.update(changed=matched.changed(), added=matched.added, removed=matched.removed)
        moves.add(matched)
        groups.append([tables.named(frame, names).unique(maintain_order=True) for frame in part])
    parts = [f"{count:,} {'row' if count == 1 else 'rows'} {what}" for what, count in rows.items() if count]
    for what, first, second in (("added", entry, old_entry), ("removed", old_entry, entry)):
        if columns := [name for name in first.columns if name not in second.columns]:
            parts.append(f"{'column' if len(columns) == 1 else 'columns'} {listing(columns)} {what}")
    if not parts:
        return None
    changes = tuple(_groups(analysis, *map(pl.concat, zip(*groups, strict=True)))) if names else ()
    return _Difference(", ".join(parts), changes, tuple(moves.listed(path)), moves.count)


def _moves(path: str, manifest: Manifest, most: int) -> Moves:
    analysis, entry = path.partition("/")[0], manifest.tables[path]
    estimates = {
        name: role for name, role in _roles(path, manifest).items() if role.role == "estimate" and not role.minor
    }
    curves = {other for other in manifest.tables if any(role.curve for role in _roles(other, manifest).values())}
    for other, sibling in manifest.tables.items():
        # A row for every time would crowd out all other moves, so a table of chosen times speaks for its curve.
        if path in curves and other not in curves and other.startswith(f"{analysis}/") and sibling.rows:
            estimates = {name: role for name, role in estimates.items() if name not in sibling.columns}
    confidence = manifest.config.get("analyses", {}).get(analysis, {}).get("confidence", 0.95)
    return Moves(entry.keys, estimates, confidence, most, entry.by + entry.levels if path in curves else None)


def _roles(path: str, manifest: Manifest) -> Mapping[str, RoleEntry]:
    entry = manifest.tables[path]
    return entry.roles or {name: RoleEntry(**role) for name, role in inferred_roles(path, entry.columns, entry.keys)}


def _same_for_shared_cohorts(old: pl.DataFrame, new: pl.DataFrame) -> bool:
    shared = pl.col("cohort").is_in(list(set(old["cohort"]) & set(new["cohort"])))
    return old.filter(shared).rows() == new.filter(shared).rows()


def _groups(analysis: str, old: pl.DataFrame, new: pl.DataFrame) -> Iterator[GroupChange]:
    old, new = (frame.unique(maintain_order=True) for frame in (old, new))
    before, after = comparable(old, new, new.columns)
    for came, frame, own, other in ((True, new, after, before), (False, old, before, after)):
        rows = own.with_row_index().join(other, on=own.columns, how="anti", nulls_equal=True)["index"].sort()
        yield from (GroupChange(analysis, group, came) for group in frame[rows].iter_rows(named=True))
