"""Questions about a column's values that are asked only if the config uses it in a way that depends on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from riskset.engines.base import Engine
from riskset.engines.duckdb import DuckDB
from riskset.errors import QueryError
from riskset.language import Phrase, phrase
from riskset.results import Notice
from riskset.sources.cells.census import MARKERS, OTHER_MARKERS, Census, take_census
from riskset.sources.cells.grammar import Grammar
from riskset.sources.relation import Relation
from riskset.statements.render import render

FIRST_ROWS = 1_000
MOST_VALUES = 200_000
BLANKS = ("", *MARKERS, *OTHER_MARKERS)


@dataclass
class Probe:
    """It reads the source that stores the column, never a `query` over it. Its warnings become that source's."""

    name: str
    relation: Relation
    local: DuckDB  # classifies the values that a warehouse sends
    merged_codes: Callable[[], Phrase] | None = None
    used_as_codes: bool = False
    warnings: list[Notice] = field(default_factory=list)

    @property
    def engine(self) -> Engine:
        return self.relation.engine

    @property
    def provisional(self) -> bool:
        return self.relation.provisional

    @cached_property
    def first_values(self) -> list[Any]:
        """Of the first rows that have one."""
        found: list[Any] = []
        for part in self.relation.by_file or [self.relation]:
            if (values := self._fetch(part, rows=FIRST_ROWS)) is None:
                return []
            if len(found := found + values) >= FIRST_ROWS:
                break
        return found[:FIRST_ROWS]

    @cached_property
    def values(self) -> list[str | None] | None:
        """The different values of a text column, the shortest first. None if the source has to be opened again."""
        return self._distinct()

    @cached_property
    def blanks(self) -> list[str | None] | None:
        """Those of them that are null, empty or a word for missing."""
        return self._distinct(words=BLANKS)

    def census(self, cells: list[Any]) -> Census:
        lent = self.local.lend(pl.DataFrame({"c0": cells}, {"c0": pl.String}))
        return take_census(self.local, lent, [0], Grammar())[0]

    def notices(self) -> Iterator[Notice]:
        yield from dict.fromkeys(self.warnings)
        if self.used_as_codes and self.merged_codes and (pairs := self.merged_codes()):
            message = phrase(
                "Some values of '{column}' differ only by zeros at the end, and count as one number. If they are "
                "different codes, give the source `types: {{column}: text}`.",
                column=self.name,
            )
            yield Notice("merged_codes", message, detail=pairs)

    def _distinct(self, **asked: object) -> list[str | None] | None:
        found: set[str | None] = set()
        for part in self.relation.by_file or [self.relation]:
            if (values := self._fetch(part, most=MOST_VALUES, **asked)) is None or part is self.relation:
                return values
            found.update(values)
            if len(found) > 2 * MOST_VALUES:
                found = set(_shortest(found))
        return _shortest(found)

    def _fetch(self, relation: Relation, **asked: object) -> list[Any] | None:
        sql = render("sources/values.sql", self.engine.dialect, name=self.name, source=relation.sql, **asked)
        try:
            return self.engine.fetch(sql).to_series().to_list()
        except QueryError:
            if not self.provisional:
                raise
            return None  # counting meets the same cell, and starts over


def _shortest(values: set[str | None]) -> list[str | None]:
    """In the order of sql/sources/values.sql."""
    return sorted(values, key=lambda value: (len(value or ""), value is None, value or ""))[:MOST_VALUES]
