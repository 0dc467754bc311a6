"""Split lines into records, and find the delimiter that does it best."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from riskset import limits
from riskset.sources.header import Record, find_header, is_blank, is_value, usual_width

# In order of preference. Commas turn up inside cells far more often than the others.
DELIMITERS = ("\t", ";", "|", ",")
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class BadQuote(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: Record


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

    def attempt(delimiter: str) -> tuple[tuple[float, ...], Layout] | None:
        rows = [row for row in records(lines, delimiter, first_line, strict=False) if not is_blank(row[1])]
        header = next(iter(rows), None) if pinned else find_header(rows, wanted)
        if not header:
            return None
        body = [cells for line, cells in rows if line > header[0]] or [header[1]]
        width = usual_width([(0, cells) for cells in body])
        agreement = sum(len(cells) == width for cells in body) / len(body)
        values = sum(map(is_value, body[0])) + sum(map(is_value, body[-1]))
        splits = len(header[1]) > 1
        rank = (
            splits and width > 1,
            splits,
            len(header[1]) == width,
            agreement > 0.8,
            min(values, 1),
            -header[0] if width == 1 else 0,
            width,
        )
        return rank, Layout(delimiter, header)

    present = [each for each in DELIMITERS if any(each in line for line in lines)]
    attempts = [found for each in ([delimiter] if delimiter else present) if (found := attempt(each))]
    best = max(attempts, key=lambda each: each[0], default=None)
    if delimiter or (best and best[0][1]):
        return best[1] if best else None
    spaced = attempt(" ")
    if spaced and spaced[0][0] and spaced[0][3] and spaced[0][4]:
        return spaced[1]
    # One column, unless a delimiter splits the rows and it is only the header that cannot be found.
    single = attempt(";")
    return single[1] if single and not any(each in "".join(single[1].header[1]) for each in DELIMITERS) else None


def _hides_rows(cells: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one cell of the rows between them."""
    if len(cells) < 3 or not any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in cells):
        return False
    lines = [line.split(delimiter) for line in re.split(r"\r\n|[\r\n]", delimiter.join(cells))]
    return all(len(line) == len(cells) and sum(map(is_value, line)) >= 2 for line in lines)
