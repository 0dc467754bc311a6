"""What `riskset diff` prints."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskset.publish.diff import compare, compare_reports, explained
from riskset.publish.folder import open_output
from riskset.publish.snapshot import Snapshot
from riskset.results.changes import Changes, Move
from riskset.results.table import level_text

MOST_LINES = 50


def diff_folders(old_folder: Path, new_folder: Path, most_moves: int) -> tuple[list[str], bool]:
    """The lines to show, and whether anything changed."""
    old, new = open_output(old_folder), open_output(new_folder)
    changes = compare(Snapshot.of(old), Snapshot.of(new), most_moves)
    reports = list(compare_reports(old, new))
    if reports and not changes.found:
        changes = explained(changes, old.manifest, new.manifest)
    return list(_lines(changes, reports)), changes.found or bool(reports)


def _lines(changes: Changes, reports: Sequence[str]) -> Iterator[str]:
    for kind in ("definition", "data", "version"):
        causes = [f"{cause.subject}: {cause.change}" for cause in changes.causes if cause.kind == kind]
        yield from _section(f"The {kind} changed", causes)
    if changes.causes and not changes.tables and not reports:
        yield "The tables are the same."
    tables = [f"{t.analysis}/{t.table}: {t.detail or t.status}" for t in changes.tables]
    yield from _section("Tables", tables)
    for title, came in (("Groups that came", True), ("Groups that went", False)):
        yield from _section(title, [f"{g.analysis}: {_cells(g.group)}" for g in changes.groups if g.came == came])
    if changes.moves:
        yield "Estimates that moved, by the size of the move in standard errors (SE):"
        yield from (f"  {_move(move)}" for move in changes.moves)
        if changes.more_moves:
            yield f"  and {changes.more_moves:,} more; --top lists more of them"
    yield from _section("Reports", reports)
    yield from changes.remarks


def _section(title: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield f"{title}:"
        yield from (f"  {line}" for line in lines[:MOST_LINES])
    if len(lines) > MOST_LINES:
        yield f"  and {len(lines) - MOST_LINES:,} more"


def _move(move: Move) -> str:
    size = "no" if move.standard_errors is None else f"{move.standard_errors:.2f}"
    digits = next((digits for digits in range(4, 12) if f"{move.old:.{digits}g}" != f"{move.new:.{digits}g}"), 12)
    row = f" [{_cells(move.row)}]" if move.row else ""
    values = f"{move.old:.{digits}g} → {move.new:.{digits}g}"
    return f"{size:>6} SE  {move.analysis}/{move.table}{row} {move.column}: {values}"


def _cells(row: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {_cell(value)}" for name, value in row.items())


def _cell(value: Any) -> str:
    return "(empty)" if value is None else f"{value:.10g}" if isinstance(value, float) else level_text(value)
