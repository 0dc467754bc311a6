"""What a reader hands on: a SELECT, and what is known about its columns."""

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskset.config.model import SourceSettings
from riskset.config.place import Place
from riskset.engines.base import Engine
from riskset.engines.duckdb import DuckDB
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.language import Phrase
from riskset.results import Notice
from riskset.statements.types import ColumnType

if TYPE_CHECKING:
    from riskset.sources.probe import Probe


@frozen
class Reading:
    """How to read a text column that is numbers or dates but for some stray words.

    Where the column is asked for as a time, date or weight, those rows are invalid and the others are used.
    """

    type: ColumnType  # DOUBLE or DATE
    value: Callable[[str], str]  # the cell's SQL -> SQL of its value, null where missing or unreadable
    is_missing: Callable[[str], str]  # the cell's SQL -> an SQL condition, never null
    strays: Phrase  # for messages: "'unknown' in row 500,001"
    has_strays: bool = True  # false where the cells are text only because they are stored so, or are codes
    has_codes: bool = False  # such as 007
    sorts_as_text: bool = False  # its dates are all written yyyy-mm-dd
    lacks_day: Callable[[str], str] | None = None  # the cell's SQL -> whether `unknown_day` gave it its day


@frozen
class Column:
    name: str  # without outer spaces; no other column of the relation has it, ignoring case
    type: ColumnType
    reading: Reading | None = None
    refusal: InputError | None = None  # raised if the column is used: its dates could be read two ways, say
    label: str | None = None
    value_labels: Mapping[str, str] = field(default_factory=dict)  # by the value's text: "1", not "1.0"
    categories: tuple[Any, ...] = field(default=(), compare=False)  # of a frame's column, where their order is chosen
    is_duration: bool = False  # an interval, or a number of seconds
    ticks_per_second: int | None = None  # of the count that Parquet stores for a duration
    is_saved_weight: bool = False  # its file says that the rows are weighted by it
    day_flag: str | None = None  # the column that is true where `unknown_day` gave this one its day
    # For messages, the cells that are one number but may be two codes: "'162.1' and '162.10'". It reads the file.
    merged_codes: Callable[[], Phrase] | None = field(default=None, compare=False)
    is_plain_text: bool = False  # it is declared as text, or has no dates and is not mostly numbers
    probe: "Probe | None" = field(default=None, compare=False)  # given by the catalog


@frozen
class Parts:
    """A SELECT over several files, as one for each. They read the columns in use exactly as `whole` does."""

    whole: str
    each: Callable[[], list[str]]

    def within(self, sql: str) -> "Parts":
        """`sql` selects from `whole`, and sees one row at a time."""
        return Parts(sql, lambda: [sql.replace(self.whole, part) for part in self.each()])


@frozen
class Relation:
    engine: Engine
    sql: str  # a SELECT in the engine's dialect that returns `columns`, in the order of the file's rows
    columns: tuple[Column, ...]
    files: tuple[Path, ...] = ()  # the user's files, exactly as `sql` names those that it reads
    facts: Mapping[str, Any] = field(default_factory=dict)  # for the manifest: format, encoding, skipped_lines, ...
    notices: tuple[Notice, ...] = ()
    # The types come from a sample, and `sql` fails on any cell that contradicts them. After such a failure the
    # source is opened again, on a new engine, with `thorough`.
    provisional: bool = False
    has_ranges: bool = False  # the number of rows and each column's range are known without a scan
    parts: Parts | None = field(default=None, compare=False)

    @cached_property
    def by_file(self) -> list["Relation"]:
        """Its rows, one file at a time, if what is found in each can be kept. New SQL does not inherit the parts."""
        if not (self.engine.memo.store and self.parts and self.parts.whole == self.sql):
            return []
        each = self.parts.each()
        return [replace(self, sql=sql, parts=None) for sql in each] if len(set(each)) == len(each) > 1 else []


@frozen
class FileRequest:
    """A file source to open. `path` is the absolute form of `settings.path`, which may be a glob or a folder."""

    path: Path
    settings: SourceSettings
    engine: DuckDB
    place: Place
    wanted: Callable[[str], bool] = lambda name: True  # false for a column that the config cannot be using
    thorough: bool = False  # decide types from every row, and give a relation that is not provisional
