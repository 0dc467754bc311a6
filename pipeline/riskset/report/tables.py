"""Set a released table for print: footnotes for its empty cells, a cap on its rows, and no column off the page."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, pairwise
from string import ascii_lowercase

import polars as pl

from riskset.language import said, tr
from riskset.report import metrics, notes
from riskset.report.columns import PrintedColumn, Said
from riskset.report.exhibits import Cell, Link, PrintedTable, Rows, Sheet
from riskset.report.subject import Row
from riskset.results.notes import RELIABILITY_CODES, notes_in

MOST_ROWS = 150
KEPT_TOGETHER = 12  # rows
UNDER_A_HEADING = 24
EMPTY = "–"
# These mirror report.css, in ems of a table's type: the text width of an A4 page, and a cell's padding.
PAGE_WIDTH = 57.5
PADDING = 1
SMALLEST_SCALE = 0.84
LONGEST_WORD = 14  # ems; a longer one may be broken
WRAPPED_TEXT = 8  # a column of words can be wrapped to this width


class Footnotes:
    def __init__(self) -> None:
        self.letters: dict[str, str] = {}
        self.flags: dict[str, None] = {}

    def mark(self, texts: Sequence[str]) -> str:
        for text in texts:
            rounds, letter = divmod(len(self.letters), 26)
            self.letters.setdefault(text, ascii_lowercase[letter] * (rounds + 1))
        return ",".join(self.letters[text] for text in texts)

    def listed(self) -> list[tuple[str, str]]:
        reasons = reduce(lambda first, last: tr("{first}, or {last}", first=first, last=last), self.flags or [""])
        flag = [(notes.FLAG, tr("Treat with caution: {reasons}.", reasons=reasons))] if reasons else []
        return [*flag, *((letter, text) for text, letter in self.letters.items())]


def printed(
    caption: str,
    rows: pl.DataFrame | Sequence[Row],
    stubs: Sequence[PrintedColumn],
    columns: Sequence[PrintedColumn],
    *,
    total: int = 0,
    link: Link | None = None,
    heading: Callable[[Row], str] | None = None,
    remarks: Sequence[str] = (),
    most: int = MOST_ROWS,
    name: str = "",
) -> PrintedTable | None:
    """`stubs` name each row. `heading` names the run of rows that a row belongs to, on a line of its own.

    A list of `rows` may be the first of `total`. One that is set side by side holds its parts under `_parts`.
    """
    if isinstance(rows, pl.DataFrame):
        total, rows = rows.height, rows.head(most).to_dicts()
    if not rows:
        return None
    footnotes = Footnotes()
    every = [replace(column, header=said(column.header)) for column in (*stubs, *columns)]  # a constant's is a phrase
    cells = [_cells(row, every, len(stubs), footnotes) for row in rows]
    headings = [heading(row) if heading else "" for row in rows]
    cut = total > len(rows)
    if cut:
        remarks = [*remarks, tr("The first {shown} of {total:,} rows are shown.", shown=len(rows), total=total)]
    sheets = [
        _sheet([every[i] for i in chosen], [_cut(line, chosen) for line in cells], headings, len(stubs))
        for chosen in _fitted(every, cells, len(stubs))
    ]
    return PrintedTable(caption, sheets, footnotes.listed(), list(filter(None, remarks)), link if cut else None, name)


def side_by_side(
    caption: str,
    frame: pl.DataFrame,
    keys: Sequence[str],
    across: str,
    stubs: Sequence[PrintedColumn],
    columns: Sequence[PrintedColumn],
    *,
    link: Link | None = None,
    remarks: Sequence[str] = (),
    name: str = "",
) -> PrintedTable | None:
    """One printed row for each value of `keys`. A column's `part` picks among that row's values of `across`."""
    numbered = frame.with_columns(_run=starts_a_run(keys).cum_sum())
    rows: list[Row] = []
    for _, run in groupby(numbered.filter(pl.col("_run") <= MOST_ROWS).to_dicts(), lambda row: row["_run"]):
        parts = {row[across]: row for row in run}
        rows.append({**next(iter(parts.values())), "note": None, "_parts": parts})
    return printed(
        caption, rows, stubs, columns, total=numbered["_run"].n_unique(), link=link, remarks=remarks, name=name
    )


def starts_a_run(columns: Sequence[str]) -> pl.Expr:
    """True on the first row, and on each that differs from the row above in one of `columns`."""
    changes = [pl.col(column).ne_missing(pl.col(column).shift()) for column in columns]
    return pl.any_horizontal(pl.int_range(pl.len()) == 0, *changes)


def _cells(row: Row, columns: Sequence[PrintedColumn], stubs: int, footnotes: Footnotes) -> list[Cell]:
    cells: list[Cell] = []
    for part, neighbours in groupby(columns, lambda column: column.part):
        source = row if part is None else row["_parts"].get(part)
        own = list(neighbours)
        if source is None:
            cells += [Cell("")] * len(own)
        else:
            cells += _noted(source, own, footnotes, stubs if not cells else 0)
    return cells


def _noted(row: Row, columns: Sequence[PrintedColumn], footnotes: Footnotes, stubs: int) -> list[Cell]:
    """The row's notes go on its first empty cell or, where it has none, on its first estimate."""
    values = [column.text(row) for column in columns]
    cells = [
        Cell(value.text if isinstance(value, Said) else EMPTY if value is None else value, style=column.style)
        for value, column in zip(values, columns, strict=True)
    ]
    estimates = [i for i, column in enumerate(columns) if column.estimate and isinstance(values[i], str) and values[i]]
    empty = [i for i, value in enumerate(values) if not isinstance(value, str)]
    found = notes.split(row.get("note"), empty=bool(empty))
    if estimates and notes.fails_a_rule(row.get("note")):
        footnotes.flags |= {said(text): None for code, text in notes_in(row["note"]) if code in RELIABILITY_CODES}
        found = [(code, text) for code, text in found if code not in RELIABILITY_CODES]
        for i in estimates:
            cells[i] = cells[i]._replace(marks=notes.FLAG)
    if found:
        i = (empty or estimates or [min(stubs, len(cells) - 1)])[0]
        cells[i] = cells[i]._replace(marks=cells[i].marks + footnotes.mark([text for _, text in found]))
    return cells


def _cut(line: Sequence[Cell], chosen: Sequence[int]) -> list[Cell]:
    """A row's share of one sheet. An empty cell takes the footnote that went to another sheet."""
    cells = [line[i] for i in chosen]
    empty = [i for i, cell in enumerate(cells) if cell.text == EMPTY]
    if empty and not any(cell.marks.strip(notes.FLAG) for cell in cells):
        marks = next((letters for cell in line if (letters := cell.marks.strip(notes.FLAG))), "")
        cells[empty[0]] = cells[empty[0]]._replace(marks=marks)
    return cells


def _fitted(columns: Sequence[PrintedColumn], cells: Sequence[Sequence[Cell]], stubs: int) -> list[list[int]]:
    """The columns of each sheet. A table is split only if it does not fit in the smallest type."""
    ems = _narrowest(columns, cells)
    sheets = [list(range(stubs))]
    for unit in _inseparable(columns, stubs):
        if len(sheets[-1]) > stubs and sum(ems[i] for i in sheets[-1] + unit) * SMALLEST_SCALE > PAGE_WIDTH:
            sheets.append(list(range(stubs)))
        sheets[-1] += unit
    return sheets


def _narrowest(
    columns: Sequence[PrintedColumn], cells: Sequence[Sequence[Cell]], wrap: float = WRAPPED_TEXT
) -> list[float]:
    widths = []
    for column, own in zip(columns, zip(*cells, strict=True), strict=True):
        header = metrics.BOLD * max(metrics.width(word, 1) for word in column.header.split(" "))
        widest = max(metrics.width(cell.text, 1) + 0.5 * len(cell.marks) for cell in set(own))
        if column.style == "text":
            word = max(header, _widest_word(cell.text for cell in set(own)))
            header, widest = min(word, LONGEST_WORD), min(widest, wrap)
        widths.append(PADDING + max(header, widest))
    return widths


def _widest_word(texts: Iterable[str]) -> float:
    return max(metrics.width(word, 1) for text in texts for word in text.split(" "))


def _inseparable(columns: Sequence[PrintedColumn], stubs: int) -> list[list[int]]:
    units: list[list[int]] = []
    for i in range(stubs, len(columns)):
        if units and (columns[i].style == "limits" or (columns[i].over and columns[i].over == columns[i - 1].over)):
            units[-1].append(i)
        else:
            units.append([i])
    return units


def _sheet(columns: Sequence[PrintedColumn], cells: list[list[Cell]], headings: Sequence[str], stubs: int) -> Sheet:
    scale = min(1, PAGE_WIDTH / sum(_narrowest(columns, cells)))
    roomy = sum(_narrowest(columns, cells, wrap=PAGE_WIDTH)) + 3 * len(columns)
    share = next((share for share in (60, 80) if roomy <= PAGE_WIDTH * share / 100), 100)
    spanners = [(over, len(list(run))) for over, run in groupby(column.over for column in columns)]
    headers = [Cell(column.header, style=column.style) for column in columns]
    for i in (i for i, column in enumerate(columns) if column.style == "text"):
        style = _wrapping(columns[i].header, {line[i].text for line in cells})
        for line in (headers, *cells):
            line[i] = line[i]._replace(style=style)
    bodies: list[Rows] = []
    for heading, run in groupby(zip(headings, cells, strict=True), lambda pair: pair[0]):
        lines = [line for _, line in run]
        if heading:
            pieces = _even_pieces(lines, UNDER_A_HEADING)
            bodies += [
                Rows(_without_repeats(piece, stubs), tr("{title} (continued)", title=heading) if i else heading)
                for i, piece in enumerate(pieces)
            ]
        elif stubs < 2:
            bodies.append(Rows(lines, together=len(lines) <= KEPT_TOGETHER))
        else:
            bodies += [Rows(_without_repeats(chunk, stubs)) for chunk in _chunks(lines, 0, stubs)]
    return Sheet(spanners if any(over for over, _ in spanners) else [], headers, bodies, stubs, round(scale, 2), share)


def _wrapping(header: str, texts: set[str]) -> str:
    """Short names stay on one line. Words break only if they must: a browser squeezes such a column to one letter."""
    if _widest_word([header, *texts]) > LONGEST_WORD:
        return "text long"
    return "text" if any(metrics.width(text, 1) > WRAPPED_TEXT for text in texts) else "key"


def _chunks(lines: list[list[Cell]], depth: int, stubs: int) -> Iterator[list[list[Cell]]]:
    """Runs short enough to keep on a page, so that a name printed once is never a page away from its rows."""
    for _, same in groupby(lines, lambda line: line[depth].text):
        run = list(same)
        if len(run) > KEPT_TOGETHER and depth < stubs - 2:
            yield from _chunks(run, depth + 1, stubs)
        else:
            yield from _even_pieces(run, KEPT_TOGETHER)


def _even_pieces(lines: list[list[Cell]], most: int) -> list[list[list[Cell]]]:
    count = -(-len(lines) // most)
    return [lines[len(lines) * i // count : len(lines) * (i + 1) // count] for i in range(count)]


def _without_repeats(lines: list[list[Cell]], stubs: int) -> list[list[Cell]]:
    shown = [lines[0]]
    for above, line in pairwise(lines):
        same = next((i for i in range(stubs - 1) if line[i] != above[i]), max(stubs - 1, 0))
        shown.append([Cell("", style="text")] * same + line[same:])
    return shown
