"""Split lines into records, and find the delimiter that does it best."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from riskset import limits
from riskset.frozen import frozen
from riskset.sources.layout.header import Record, find_header, is_blank, is_value, usual_width

# In order of preference. Commas turn up inside cells far more often than the others.
DELIMITERS = ("\t", ";", "|", ",")
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class BadQuote(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


class DelimiterFit(NamedTuple):
    """How well a delimiter makes a table of some lines, from the strongest sign to the weakest."""

    splits_all: bool
    splits_header: bool
    matches_header: bool
    regular: bool
    has_values: bool
    width: int


@frozen
class Layout:
    delimiter: str
    header: Record
    fit: DelimiterFit


def records(lines: Iterable[str], delimiter: str, first_line: int = 1, *, strict: bool = True) -> Iterator[Record]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.TEXT_LINE_BYTES))
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    else:
        padded_quote = re.compile(f'" +(?={re.escape(delimiter)}|[\r\n]|$)')
        lines = (padded_quote.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for cells in reader:
            start, line = line, first_line + reader.line_num
            if strict and line > start + 1 and _hides_rows(cells, delimiter):
                raise BadQuote(start)
            yield start, cells
    except csv.Error:
        if strict:
            raise BadQuote(line) from None


def find_layout(
    lines: Sequence[str], first_line: int, delimiter: str | None, wanted: Callable[[str], bool], *, pinned: bool
) -> Layout | None:
    """With `pinned`, the header is the first line that holds anything."""

    def attempt(delimiter: str) -> Layout | None:
        rows = [row for row in records(lines, delimiter, first_line, strict=False) if not is_blank(row[1])]
        header = next(iter(rows), None) if pinned else find_header(rows, wanted)
        return header and Layout(delimiter, header, _fit(header, [row for row in rows if row[0] > header[0]]))

    if delimiter:
        return attempt(delimiter)
    layouts = [layout for each in DELIMITERS if any(each in line for line in lines) and (layout := attempt(each))]
    best = max(layouts, key=lambda layout: layout.fit, default=None)
    if best and best.fit.splits_all:
        return best
    spaced = attempt(" ")
    if spaced and spaced.fit.splits_all and spaced.fit.regular and spaced.fit.has_values:
        return spaced  # also where a title holds another delimiter
    if best and best.fit.splits_header:
        return best
    # One column, unless a delimiter splits the rows and it is only the header that cannot be found.
    single = attempt(";")
    return single if single and not any(each in "".join(single.header[1]) for each in DELIMITERS) else None


def _fit(header: Record, body: Sequence[Record]) -> DelimiterFit:
    body = body or [header]
    width, named = usual_width(body), len(header[1])
    return DelimiterFit(
        splits_all=named > 1 and width > 1,
        splits_header=named > 1,
        matches_header=named == width,
        regular=sum(len(cells) == width for _, cells in body) > 0.8 * len(body),
        has_values=any(map(is_value, [*body[0][1], *body[-1][1]])),
        width=width,
    )


def _hides_rows(cells: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one cell of the rows between them."""
    if len(cells) < 3 or not any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in cells):
        return False
    lines = [line.split(delimiter) for line in re.split(r"\r\n|[\r\n]", delimiter.join(cells))]
    return all(len(line) == len(cells) and sum(map(is_value, line)) >= 2 for line in lines)
