"""Warnings about a source, a cohort or an analysis."""

from dataclasses import field
from typing import Any

from riskset.frozen import frozen
from riskset.language import Phrase, joined, phrase, phrase_count


@frozen
class Columns:
    """Columns that a notice names. The log has them as the config spells them, and the report by their labels."""

    names: tuple[str, ...]
    joiner: str = "or"

    def __str__(self) -> str:
        return (" or " if self.joiner == "or" else ", ").join(self.names)


@frozen
class Level:
    """The same for one value of a column."""

    column: str
    value: str

    def __str__(self) -> str:
        return self.value


@frozen
class Identifier:
    """The same for a name of our own that a table's key holds, such as a distribution's."""

    key: str
    value: str

    def __str__(self) -> str:
        return self.value


Group = tuple[tuple[str, Any], ...]  # each `by` column, with its value


@frozen
class Groups:
    """The same for the groups that a notice concerns."""

    text: str
    first: tuple[Group, ...] = field(compare=False)
    more: int = field(compare=False)

    def __str__(self) -> str:
        return self.text


@frozen
class Notice:
    """A warning for the log, the report and the manifest.

    `message` holds no count or value of a person, even in a slot that it does not print. Those go in `people` and
    `detail`, which disclosure control rounds and drops.
    """

    code: str
    message: Phrase
    people: float | None = None
    detail: Phrase | None = None
    mistake: bool = False  # the estimates are probably wrong, so the report says it among its main points too
    counts_rows: bool = False  # `people` is a number of rows, of which a person may have several
    groups: Groups | None = None

    @property
    def concerns(self) -> Phrase | None:
        return phrase("This concerns {groups}.", groups=self.groups) if self.groups else None

    @property
    def asides(self) -> Phrase:
        if self.people is None:
            return joined(self.detail)
        rows = phrase_count("{n:,.12g} row", "{n:,.12g} rows", self.people)
        people = phrase_count("{n:,.12g} person", "{n:,.12g} people", self.people)
        return joined(self.detail, rows if self.counts_rows else people, between="; ")

    def __str__(self) -> str:
        return with_asides(str(joined(self.message, self.concerns)), self.asides)


def with_asides(text: str, asides: str) -> str:
    return f"{text.removesuffix('.')} ({asides})." if asides else text
