"""Count the kinds of cell in each column. sql/sources/cell_kinds.sql defines the kinds."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from riskset.engines.base import Engine
from riskset.frozen import frozen
from riskset.sources.cells.grammar import Grammar
from riskset.statements.render import render

MISSING = ("empty", "listed", "marker")
MARKERS = ("NA", "N/A", "NULL", ".")  # as in sql/sources/grammar.sql
OTHER_MARKERS = ("\\N", "#NULL!", "#N/A", "<NA>", "NAN", "(NULL)", "#VALUE!", "#REF!", "#DIV/0!")  # only ever warned of
TABLES_AT_ONCE = 100


@frozen
class Tally:
    cells: int
    spellings: int  # different cells
    example: str  # as it stands in the file
    month_first_example: str | None  # a date such as 1/31/10, whose second number cannot be a month
    untidy: bool  # some are padded, or have accents in another form
    standard: bool  # all are spelt as SQL spells them
    code: bool  # some would lose zeros or digits as numbers
    fractional: bool  # reading the separator of 1.200 as a decimal mark
    ends_in_zero: bool
    largest: float  # for dates with the year first, the latest day of a month
    without_day: int  # cells such as 2015-03, under `unknown_day`


class Census(dict[str, Tally]):
    """One column's tallies, by kind."""

    @property
    def filled(self) -> list[str]:
        return [kind for kind in self if kind not in MISSING]

    def of(self, kinds: Iterable[str]) -> list[Tally]:
        return [self[kind] for kind in kinds if kind in self]

    def cells(self, kinds: Iterable[str]) -> int:
        return sum(tally.cells for tally in self.of(kinds))

    def example(self, kind: str) -> str:
        return quoted(self[kind].example)

    def with_whole_numbers(self) -> "Census":
        """The same, with 20100131 counted as a number and not as a date."""
        kinds = dict(self)
        if compact := kinds.pop("compact", None):
            whole = kinds.get("whole", replace(compact, cells=0, spellings=0))
            cells, largest = whole.cells + compact.cells, max(whole.largest, compact.largest)
            kinds["whole"] = replace(whole, cells=cells, largest=largest, standard=whole.standard and compact.standard)
        return Census(kinds)

    def without_codes(self) -> "Census":
        """The same, with 007 counted as 7."""
        return Census({kind: replace(tally, code=False) for kind, tally in self.items()})

    def is_mostly(self, kinds: Sequence[str]) -> bool:
        """By cells, or by different cells: a column of dates is still one if most of it says 'alive'."""
        these, others = self.of(kinds), self.of(kind for kind in self.filled if kind not in kinds)
        return bool(these) and (
            sum(tally.cells for tally in these) >= sum(tally.cells for tally in others)
            or sum(tally.spellings for tally in these) > 2 * sum(tally.spellings for tally in others)
        )


def take_census(engine: Engine, cells: str, positions: Sequence[int], grammar: Grammar) -> dict[int, Census]:
    return take_censuses(engine, [cells], positions, grammar)[0]


def take_censuses(
    engine: Engine, tables: Sequence[str], positions: Sequence[int], grammar: Grammar
) -> list[dict[int, Census]]:
    censuses = [{position: Census() for position in positions} for _ in tables]
    for first in range(0, len(tables) if positions else 0, TABLES_AT_ONCE):
        batch = tables[first : first + TABLES_AT_ONCE]
        sql = render("sources/cell_kinds.sql", tables=batch, positions=list(positions), **vars(grammar))
        for part, position, kind, *tally in engine.fetch(sql).iter_rows():
            censuses[first + part][position][kind] = Tally(*tally)
    return censuses


def quoted(cell: str) -> str:
    """A cell, short and harmless enough for a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in cell.strip()[:41])
    return f"'{text[:40]}...'" if len(text) > 40 else f"'{text}'"
