"""Open CSV files and their kin.

DuckDB reads a regular file where it lies. Any other is streamed through Python's parser into a tidy copy, and that is
also where a broken line is found and named.
"""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TypeVar

from riskset import limits
from riskset.errors import InputError, QueryError
from riskset.sources.cells.columns import SampleUndecided
from riskset.sources.files.paths import path_for_sql
from riskset.sources.files.scan import CsvLayout, TextTable, cells_of, open_tables, write_rows
from riskset.sources.files.text.decoding import CHUNK_BYTES, long_line, plain_text
from riskset.sources.files.text.records import NAMED_DELIMITERS, BadQuote, Layout, find_layout, records
from riskset.sources.layout.header import SEARCHED_RECORDS, Record, is_blank, usual_width
from riskset.sources.layout.margins import TableBody, is_note, is_units, may_be_totals
from riskset.sources.layout.names import distinct_names
from riskset.sources.relation import FileRequest, Relation
from riskset.statements.render import render

T = TypeVar("T")

# Below this size, looking at every cell costs less than the risk of starting over.
SAMPLED_FROM_BYTES = 4_000_000
SMALL_BLOCKS_UP_TO_BYTES = 32_000_000
HEAD_RECORDS = 2_000
HEAD_CHARACTERS = 5_000_000  # so that very long lines cannot fill the memory
LINE_END = re.compile(rb"\r\n|\r|\n")


def open_delimited(paths: Sequence[Path], request: FileRequest) -> Relation:
    size = sum(path.stat().st_size for path in paths)
    if not request.thorough and size >= SAMPLED_FROM_BYTES:
        with suppress(SampleUndecided, QueryError):
            tables = [_TextFile(path, request, whole=False).table() for path in paths]
            if size < SMALL_BLOCKS_UP_TO_BYTES and not any(table.scan.quote for table in tables):
                tables = [replace(table, scan=replace(table.scan, small_blocks=True)) for table in tables]
            return open_tables(tables, request, provisional=True)
    return open_tables([_TextFile(path, request, whole=True).table() for path in paths], request)


class _TextFile:
    """With `whole`, every line is checked now. Without it, the lines past the first are left for DuckDB to refuse."""

    def __init__(self, path: Path, request: FileRequest, *, whole: bool) -> None:
        self._name = path.name
        self._request = request
        self._whole = whole
        self._plain = plain_text(path, request, whole=whole)
        layout = self._layout()
        self._delimiter = layout.delimiter
        self._header_line, self._header = layout.header
        with closing(self._below()) as below:
            self._head = _first(below, HEAD_RECORDS, lambda record: len(record[1]) + sum(map(len, record[1])))
            self._is_short = next(below, None) is None
        self._named = max(at for at, cell in enumerate(self._header) if not is_blank([cell])) + 1
        # Some programs end each row with a delimiter, or only the header.
        usual = usual_width([layout.header, *self._head])
        fits = all(is_blank(cells[len(self._header) :]) for _, cells in self._head)
        self._width = usual if usual >= self._named and fits and len(self._head) > 1 else len(self._header)

    def table(self) -> TextTable:
        header = self._header[: self._width]
        while len(header) > self._named and all(is_blank(cells[len(header) - 1 :]) for _, cells in self._head):
            header.pop()
        names = distinct_names(header)
        facts = {"format": "csv", **self._plain.facts, "delimiter": self._delimiter}
        skipped = self._header_line - 1
        table = TextTable(self._name, "", CsvLayout(self._width), names, facts, tuple(self._plain.notices))
        if scan := self._scan_in_place():
            path = path_for_sql(self._plain.path, self._request.engine)
            in_place = replace(table, path=path, scan=scan, facts=facts | {"skipped_lines": skipped})
            if not self._whole or self._filled_rows(in_place) == self._expected_rows(scan):
                return in_place
        body = TableBody(self._below, self._name)
        path = write_rows(map(self._checked, body), self._request.engine)
        notices = (*table.notices, *body.notices)
        return replace(table, path=path, facts=facts | {"skipped_lines": skipped + body.skipped}, notices=notices)

    def _lines(self) -> Generator[str, None, None]:
        with self._plain.path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            for number, line in enumerate(iter(lambda: stream.readline(limits.TEXT_LINE_BYTES), ""), 1):
                if len(line) >= limits.TEXT_LINE_BYTES:
                    raise long_line(self._name, number, self._request)
                yield line

    def _layout(self) -> Layout:
        settings = self._request.settings
        delimiter = NAMED_DELIMITERS.get(settings.delimiter or "", settings.delimiter)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum()):
            found, remedy = f"'{delimiter}' cannot be a delimiter.", 'Give one character in quotes, as ";", or `tab`.'
            raise InputError(found, remedy, place=self._request.place / "delimiter")
        skip = settings.skip or 0
        with closing(self._lines()) as every:
            lines = _first(islice(every, skip, None), SEARCHED_RECORDS, len)
        if hint := re.fullmatch(r'"?sep=([^\w"\r\n\0])"?[,;\t]*\s*', lines[0] if lines else "", re.I):
            delimiter, lines, skip = delimiter or hint[1], lines[1:], skip + 1
        if is_blank(lines):
            found = f"{self._name} is empty" + (f" after its first {skip:,} lines." if settings.skip else ".")
            raise InputError(found, "It needs a line of column names, and then the rows.", place=self._request.place)
        pinned = settings.skip is not None
        if layout := find_layout(lines, skip + 1, delimiter, self._request.wanted, pinned=pinned):
            return layout
        remedy = "Add one. If it is there, set the source's `skip` to the number of lines above it, or its `delimiter`."
        found = f"{self._name} has no line of column names above its first row of values."
        raise InputError(found, remedy, place=self._request.place)

    def _below(self) -> Generator[Record, None, None]:
        with closing(self._lines()) as every:
            lines = islice(every, self._header_line - 1, None)
            try:
                yield from islice(records(lines, self._delimiter, self._header_line), 1, None)
            except BadQuote as error:
                found = "a quote opens here and is not closed at the end of its cell."
                remedy = 'Close it or remove it. Inside a quoted cell, a quote is written twice: "5"" nail".'
                raise self._error(error.line, found, remedy) from None

    def _checked(self, record: Record) -> list[str]:
        line, cells = record
        width, named = self._width, len(self._header)
        if len(cells) == width and (width <= named or is_blank(cells[named:])):
            return cells
        if len(cells) == named and not is_blank([cells[self._named - 1]]) and is_blank(cells[width:]):
            return (cells + [""] * width)[:width]
        count = "1 cell" if len(cells) == 1 else f"{len(cells):,} cells"
        expected = f"the header has {named:,}" if len(cells) != named else f"the other rows have {width:,}"
        remedy = f"Correct the line. A cell that holds {self._delimiter!r} must be in double quotes."
        raise self._error(line, f"this row has {count}, and {expected}.", remedy)

    def _scan_in_place(self) -> CsvLayout | None:
        """How DuckDB can read the file itself, if its start and its end are regular."""
        rows = [cells for _, cells in self._head if cells or self._width == 1]
        named = len(self._header)
        if not rows or self._delimiter == " " or not self._delimiter.isascii() or is_units(rows[0]):
            return None
        if any(len(cells) != self._width or is_blank(cells) for cells in rows):
            return None
        with self._plain.path.open("rb") as stream:
            start = stream.read(CHUNK_BYTES)
            stream.seek(max(0, self._plain.path.stat().st_size - 65_536))
            last = stream.read().rstrip(b"\r\n").splitlines()[-1:]
        foot = next(records([line.decode(errors="replace") for line in last], self._delimiter, strict=False), (0, []))
        if is_blank(foot[1]) or is_note(foot[1]) or may_be_totals(foot[1]):
            return None
        *above, body = LINE_END.split(start, maxsplit=self._header_line)
        misread = not _has_one_line_end(start.removesuffix(b"\r")) or _has_padded_quotes(start) or b"\1" in start
        if misread or len(above) < self._header_line:
            return None
        if any(line.count(b'"') % 2 for line in above) or any(b'"' in line for line in above[:-1]):
            return None
        # Where the first rows have no quotes, a later stray pair of them must not be able to hide the rows between.
        quote = '"' if self._whole or b'"' in body else ""
        return CsvLayout(self._width, len(above), self._delimiter, quote, False, tuple(range(named, self._width)))

    def _expected_rows(self, scan: CsvLayout) -> int | None:
        """The rows that DuckDB must find. A long file has its lines counted, so one with empty lines is copied."""
        if self._is_short:
            return sum(bool(cells) for _, cells in self._head)
        lines = trailing = 0
        with self._plain.path.open("rb") as stream:
            end = b"\n" if b"\n" in stream.read(CHUNK_BYTES) else b"\r"
            stream.seek(0)
            before = b""
            while chunk := stream.read(CHUNK_BYTES):
                if _has_padded_quotes(before + chunk):
                    return None
                lines += chunk.count(end)
                filled = len(chunk.rstrip(b"\r\n"))
                trailing = chunk.count(end, filled) + (0 if filled else trailing)
                before = chunk[-2:]
        return lines - trailing + 1 - scan.skip

    def _filled_rows(self, table: TextTable) -> int:
        """As DuckDB counts them, or -1 if it refuses a line."""
        sql = render("sources/filled_rows.sql", cells=cells_of([table]).sql, width=len(table.names))
        try:
            return int(self._request.engine.fetch(sql).item())
        except QueryError:
            return -1

    def _error(self, line: int, found: str, remedy: str) -> InputError:
        return InputError(f"{self._name}, line {line:,}: {found}", remedy, place=self._request.place)


def _first(items: Iterator[T], most: int, size: Callable[[T], int]) -> list[T]:
    first, characters = [], 0
    for item in islice(items, most):
        first.append(item)
        if (characters := characters + size(item)) > HEAD_CHARACTERS:
            break
    return first


def _has_one_line_end(text: bytes) -> bool:
    returns, feeds = text.count(b"\r"), text.count(b"\n")
    return not returns or not feeds or returns == feeds == text.count(b"\r\n")


def _has_padded_quotes(text: bytes) -> bool:
    """DuckDB keeps the quotes of a cell that has two spaces before them."""
    return b'"' in text and b'  "' in text
