"""What a file's columns are called and what they hold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from riskset.frozen import frozen
from riskset.sources.relation import Column, Relation
from riskset.statements.quoting import identifier
from riskset.statements.render import render
from riskset.statements.types import ColumnType

FEW_LEVELS = 12
PERSON_ID = (
    r"(u?subj(ect)?|pat(ient)?|p|person|participant|case|(cases? )?submitter)? ?id|patient|subject|bcr patient barcode"
)
# How TCGA and cBioPortal write a missing value.
ABSENCE_MARKERS = ("'--", "--", "[Not Available]", "[Not Applicable]", "[Not Evaluated]", "[Unknown]", "[Discrepancy]")


@frozen
class ColumnProfile:
    column: Column
    type: ColumnType  # of its reading, if it has one
    value: str  # SQL for its value in that type
    empty: int
    filled: int
    least: float | None  # dates as days since 1970
    most: float | None
    mean: float | None
    levels: tuple[str, ...] = ()  # empty if there are many
    has_repeats: bool = False  # known only for an id

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def name_words(self) -> str:
        return _words(self.name)

    @property
    def is_id(self) -> bool:
        return _is_id(self.column)

    def says(self, pattern: str) -> bool:
        """Whether a word of its name or its label fits the pattern."""
        return re.search(rf"\b(?:{pattern})\b", _words(f"{self.name} {self.column.label or ''}")) is not None


def best_of(profiles: Sequence[ColumnProfile], rank: Callable[[ColumnProfile], Any]) -> list[ColumnProfile]:
    """Those that share the highest rank."""
    highest = max(map(rank, profiles), default=None)
    return [each for each in profiles if rank(each) == highest]


def absence_markers(relation: Relation) -> list[str]:
    names = [column.name for column in relation.columns if column.type == ColumnType.TEXT and not column.refusal]
    sql = render("sources/absence_markers.sql", names=names, markers=ABSENCE_MARKERS, source=relation.sql)
    return (names and relation.engine.fetch(sql).row(0)[0]) or []


def profile_columns(relation: Relation) -> tuple[int, list[ColumnProfile]]:
    """The number of rows, and a profile of each column that could be used."""
    usable = [c for c in relation.columns if (c.type != ColumnType.OTHER or c.is_duration) and not c.refusal]
    types = [ColumnType.DOUBLE if c.is_duration else c.reading.type if c.reading else c.type for c in usable]
    values = [_value(column) for column in usable]
    measured = [
        (value, _measure(value, type_), _is_id(c)) for c, value, type_ in zip(usable, values, types, strict=True)
    ]
    rows, *summaries = relation.engine.fetch(render("sources/profile.sql", values=measured, source=relation.sql)).row(0)
    level_counts = [summary.pop("levels") for summary in summaries]
    profiles = [
        ColumnProfile(column, type_, value, empty=rows - summary["filled"], **summary)
        for column, type_, value, summary in zip(usable, types, values, summaries, strict=True)
    ]
    # The count of levels is an estimate, so it only chooses which columns to list.
    if few := [at for at, count in enumerate(level_counts) if count <= 2 * FEW_LEVELS]:
        sql = render("sources/levels.sql", values=[identifier(usable[at].name) for at in few], source=relation.sql)
        for at, levels in zip(few, relation.engine.fetch(sql).row(0), strict=True):
            if levels and len(levels) <= FEW_LEVELS:
                whole = (level.removesuffix(".0") if usable[at].type.is_number else level for level in levels)
                profiles[at] = replace(profiles[at], levels=tuple(whole))
    return rows, [profile for profile in profiles if profile.filled]


def sql_name(name: str) -> str:
    """A column's name for an expression that a person will read: quoted, unless it cannot be a word of SQL."""
    plain = re.fullmatch(
        r"(?!current_|session_)[a-z]+[_\d]\w*|status|cause|paramcd|param|etype|cnsr|cens|censor|dead|event|censored|outcome",
        name,
        re.A | re.I,
    )
    return name if plain else identifier(name)


def _words(text: str) -> str:
    """In lower case, with a space between words: 'fuDays_1' gives 'fu days 1'."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def _is_id(column: Column) -> bool:
    return re.fullmatch(PERSON_ID, _words(column.name)) is not None


def _value(column: Column) -> str:
    cell = identifier(column.name)
    if column.is_duration:
        return f"({cell} / 86400)" if column.type.is_number else f"(epoch({cell}) / 86400)"
    return f"({column.reading.value(cell)})" if column.reading else cell


def _measure(value: str, type_: ColumnType) -> str:
    if type_.is_date:
        return f"case when isfinite({value}) then epoch({value}) / 86400 end"
    return f"case when isfinite({value}::double) then {value}::double end" if type_.is_number else "null::double"
