"""The section "Changes since the last release"."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from riskset.frozen import frozen
from riskset.language import phrase, said, tr, tr_count
from riskset.report import columns, identifiers, metrics, notes, numbers, tables, words
from riskset.report.exhibits import PrintedTable
from riskset.report.labels import value_text
from riskset.report.subject import Subject
from riskset.results import Table
from riskset.results.changes import Changes, Move

Titled = Mapping[str, tuple[str, Subject]]

MOST_LISTED = 12
CAUSES = {"definition": phrase("Definition"), "data": phrase("Data"), "version": phrase("Software")}


@frozen
class ChangesShown:
    since: str
    nothing: bool
    tables: Sequence[PrintedTable | None]
    lines: Sequence[str]


def changes_shown(changes: Changes, analyses: Titled) -> ChangesShown:
    def title(name: str) -> str:
        return analyses[name][0] if name in analyses else tr("Who is included") if name == "cohorts" else name

    lines = []
    for came, opening in ((True, tr("New groups")), (False, tr("Groups that are gone"))):
        groups = [
            f"{_row(analyses, g.analysis, None, g.group)} ({title(g.analysis)})"
            for g in changes.groups
            if g.came == came
        ]
        lines.append(_listed(opening, groups))
    for status, opening in (("added", tr("New tables")), ("removed", tr("Tables that are gone"))):
        lines.append(_listed(opening, [f"{t.analysis}/{t.table}" for t in changes.tables if t.status == status]))
    changed = dict.fromkeys(title(table.analysis) for table in changes.tables if table.status == "changed")
    lines.append(_listed(tr("Results that changed"), list(changed)))
    return ChangesShown(
        words.day(changes.previous_created),
        not changes.found and changes.results_compared,
        [_causes(changes), _moves(changes, analyses)],
        [*filter(None, lines), *map(said, changes.remarks)],
    )


def _listed(opening: str, items: Sequence[str]) -> str:
    more = [tr("and {n:,} more", n=len(items) - MOST_LISTED)] if len(items) > MOST_LISTED else []
    return f"{opening}: {'; '.join([*items[:MOST_LISTED], *more])}." if items else ""


def _causes(changes: Changes) -> PrintedTable | None:
    rows = [
        (tr(CAUSES[cause.kind]), said(cause.subject), metrics.shortened(said(cause.change), 400))
        for cause in changes.causes
    ]
    frame = pl.DataFrame(rows, schema=["kind", "subject", "change"], orient="row")
    stubs = [columns.text(tr("Cause"), "kind"), columns.text(tr("What"), "subject")]
    change = columns.text(tr("Change"), "change")
    return tables.printed(tr("Why the results may differ"), frame, stubs, [change], most=40)


def _moves(changes: Changes, analyses: Titled) -> PrintedTable | None:
    """What moved in a cohort's own tables, such as its balance, is no result and is only counted."""
    rows = [_move(move, analyses) for move in changes.moves if move.analysis in analyses]
    frame = pl.DataFrame(rows, schema=["analysis", "estimate", "old", "new", "size"], orient="row")
    figures = [(tr("Before"), "old"), (tr("Now"), "new"), (tr("Move, in standard errors"), "size")]
    is_flagged, more = any(notes.FLAG in row[3] for row in rows), changes.more_moves + len(changes.moves) - len(rows)
    return tables.printed(
        tr("The estimates that moved most"),
        frame,
        [columns.text(tr("Analysis"), "analysis"), columns.text(tr("Estimate"), "estimate")],
        [columns.number(header, name, str) for header, name in figures],
        remarks=[
            tr("{flag} The estimate fails a reliability rule.", flag=notes.FLAG) if is_flagged else "",
            tr_count("{n:,} other estimate moved.", "{n:,} other estimates moved.", more) if more else "",
        ],
    )


def _move(move: Move, analyses: Titled) -> tuple[str, ...]:
    subject = analyses[move.analysis][1]
    table = _released(subject)[move.table]
    role = table.roles[move.column]
    form = numbers.percent if role.scale == "probability" else lambda value: numbers.plain(value, 4)
    heading, row = tr(role.heading), _row(analyses, move.analysis, table, move.row)
    return (
        analyses[move.analysis][0],
        f"{heading}: {row}" if row else heading,
        form(move.old),
        form(move.new) + (notes.FLAG if _is_flagged(move, table) else ""),
        "" if move.standard_errors is None else numbers.fixed(move.standard_errors, 2),
    )


def _released(subject: Subject) -> Mapping[str, Table]:
    """The tables under the column names that their files have, which are those of a change's rows."""
    return subject.release.analyses[subject.analysis.name].tables


def _is_flagged(move: Move, table: Table) -> bool:
    flagged = table.frame.with_columns(note=table.notes).filter(notes.failing_a_rule())
    wanted = [value_text(value) for value in move.row.values()]
    return any([value_text(row[name]) for name in move.row] == wanted for row in flagged.iter_rows(named=True))


def _row(analyses: Titled, analysis: str, table: Table | None, values: Mapping[str, Any]) -> str:
    if analysis not in analyses:
        return ", ".join(f"{name} {value_text(value)}" for name, value in values.items())
    subject = analyses[analysis][1]
    origins = {column: origin for one in _released(subject).values() for column, origin in one.origins.items()}
    parts = []
    for column, value in values.items():
        if column in origins or table is None:
            parts.append(subject.labels.level(origins.get(column, column), value))
        elif table.roles[column].scale == "time" and isinstance(value, int | float):
            parts.append(tr("at {time}", time=subject.span(value)))
        elif table.roles[column].scale == "band" and isinstance(value, int | float):
            band = words.running(tr(table.roles[column].heading))
            parts.append(tr("the {band} from {start}", band=band, start=numbers.ungrouped(value)))
        elif name := identifiers.worded(column, value):
            parts.append(name)
        elif column == "term":
            parts.append(subject.labels.mention(value))
        elif column == "level" and "term" in values and value is not None:
            parts.append(subject.labels.value(values["term"], value))
        elif value is not None:
            text = numbers.plain(value, 6) if isinstance(value, float) else value_text(value)
            parts.append(f"{words.running(tr(table.roles[column].heading))} {text}")
    return ", ".join(parts)
