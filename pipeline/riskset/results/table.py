"""A released table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from riskset.frozen import frozen
from riskset.results.roles import Role

POOLED = "(all)"


def level_text(value: object) -> str:
    """A value as a table's CSV shows it, so that 2 and 2.0 are one."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


@frozen
class Pieces:
    """The rows of a curve that is too long to hold, computed anew whenever they are read."""

    rows: int
    read: Callable[[], Iterator[pl.DataFrame]]


@frozen
class Table:
    """Rows in display order: `by` columns first, `note` last, and null wherever there is no value."""

    frame: pl.DataFrame  # as it is published, with its notes in words
    notes: pl.Series  # the same notes as codes, for the report
    roles: Mapping[str, Role]  # by column; an estimate's error and limits have no entry of their own
    keys: tuple[str, ...]  # the columns that identify a row, `by` columns included
    by: tuple[str, ...]  # a column that is called `n` in the data is `by_n` here
    origins: Mapping[str, str]  # table column -> the data column whose values it holds
    levels: Mapping[str, Sequence[Any]]  # the values of those columns, in order
    name: str = ""
    long: Pieces | None = None  # where this is given, `frame` is only an outline that is fine enough for a figure

    @property
    def rows(self) -> int:
        return self.long.rows if self.long else self.frame.height

    def pieces(self) -> Iterator[pl.DataFrame]:
        """All the rows, in at least one frame."""
        return self.long.read() if self.long else iter([self.frame])

    def whole(self) -> pl.DataFrame:
        return pl.concat(self.pieces()) if self.long else self.frame

    def key_from(self, column: str) -> str | None:
        """The key that holds the values of a data column."""
        wanted = column.strip().casefold()
        return next((key for key in self.keys if self.origins.get(key, "").strip().casefold() == wanted), None)

    def where(self, *conditions: pl.Expr, **values: Any) -> "Table":
        """Some of the rows. This and `with_columns` are for presenters, whose frames hold the notes as codes."""
        return replace(self, frame=self.frame.filter(*conditions, **values))

    def with_columns(self, *columns: pl.Expr, **named: pl.Expr) -> "Table":
        return replace(self, frame=self.frame.with_columns(*columns, **named))
