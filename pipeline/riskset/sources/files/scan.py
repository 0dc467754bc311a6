"""Tables on disk that DuckDB's CSV reader can be trusted with, and how to write one."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from riskset.engines.duckdb import DuckDB
from riskset.errors import EnvironmentFailure
from riskset.frozen import frozen
from riskset.language import phrase
from riskset.results import Notice
from riskset.sources.cells.columns import Cells, typed_relation
from riskset.sources.cells.conventions import unified
from riskset.sources.files.parts import lacking_columns, merged_facts
from riskset.sources.relation import FileRequest, Parts, Relation
from riskset.statements.render import render


@frozen
class CsvLayout:
    width: int
    skip: int = 0
    delimiter: str = ","
    quote: str = '"'
    is_copy: bool = True  # written by `write_rows`
    spare: tuple[int, ...] = ()  # fields that must be empty
    small_blocks: bool = False  # so that threads can share a file that one of DuckDB's usual blocks would hold


@frozen
class TextTable:
    origin: str  # for messages
    path: str  # the user's file, or a tidy copy
    scan: CsvLayout
    names: Mapping[int, str]  # by field
    facts: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


@contextmanager
def scratch_file(engine: DuckDB) -> Iterator[Path]:
    """A new path in the engine's private folder, to be written inside the block."""
    try:
        yield engine.scratch / f"{engine.new_name('table')}.csv"
    except OSError as error:
        if error.errno is None:  # not from the system: a decompressor's complaint
            raise
        remedy = "Free some disk space, or set `resources.temp_dir`."
        raise EnvironmentFailure(f"a temporary copy of the data could not be written: {error}.", remedy) from None


def write_rows(rows: Iterable[Sequence[str]], engine: DuckDB) -> str:
    """Stream rows to a file that `CsvLayout(width)` reads."""
    with scratch_file(engine) as path, path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(rows)
    return str(path)


def number_text(number: float) -> str:
    """A number that its file stores as one, spelt so that 1.125 cannot be taken for thousands."""
    text = repr(number)
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")


def cells_of(tables: Sequence[TextTable], names: Sequence[str] = ()) -> Cells:
    """The tables one after another, with their columns matched by name. By default, all their columns."""
    names = names or _names(tables)

    def layout(table: TextTable) -> tuple[CsvLayout, list[int | None]]:
        fields = {name.casefold(): field for field, name in table.names.items()}
        return table.scan, [fields.get(name.casefold()) for name in names]

    parts = [([table.path for table in alike], *shared) for shared, alike in groupby(tables, layout)]
    origin = tables[0].origin if len(tables) == 1 else phrase("{file} and the files beside it", file=tables[0].origin)
    delimiters = {table.facts.get("delimiter") for table in tables}
    sql = render("sources/delimited_cells.sql", parts=parts)
    return Cells(sql, names, origin, delimiters.pop() if len(delimiters) == 1 else None)


def open_tables(tables: Sequence[TextTable], request: FileRequest, *, provisional: bool = False) -> Relation:
    names = _names(tables)
    whole = unified(
        len(tables), lambda run: cells_of(tables[run.start : run.stop], names), request, provisional=provisional
    )
    relation = typed_relation(whole.cells, request, provisional=provisional)
    own = (
        replace(each, refusal=whole.refusals.get(each.name, each.refusal)) for each in relation.columns[: len(names)]
    )
    held = [(table.origin, table.names.values()) for table in tables]
    cells = Parts(whole.cells.sql, lambda: [cells_of([table], names).sql for table in tables])
    return replace(
        relation,
        parts=None if whole.rewritten else cells.within(relation.sql),
        columns=(*lacking_columns(own, held, request.place), *relation.columns[len(names) :]),
        facts=merged_facts([table.facts for table in tables]),
        notices=(*(notice for table in tables for notice in table.notices), *whole.notices, *relation.notices),
    )


def _names(tables: Sequence[TextTable]) -> list[str]:
    names: dict[str, str] = {}
    for table in tables:
        names |= {name.casefold(): name for name in table.names.values() if name.casefold() not in names}
    return list(names.values())
