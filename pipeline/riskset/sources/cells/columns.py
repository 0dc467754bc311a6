"""Turn a table of text cells into a relation with typed columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from riskset.frozen import frozen
from riskset.language import Phrase, both, joined, phrase, phrase_list
from riskset.results import Notice
from riskset.sources.cells.census import Census, quoted, take_census
from riskset.sources.cells.conversion import AmbiguousColumn, Conversion
from riskset.sources.cells.dates import DATES, holds_dates
from riskset.sources.cells.decisions import Decision, as_text, decide, holds_codes
from riskset.sources.cells.grammar import Grammar
from riskset.sources.cells.numbers import NUMBERS
from riskset.sources.relation import Column, FileRequest, Reading, Relation
from riskset.statements.names import fold
from riskset.statements.render import render
from riskset.statements.types import ColumnType

SAMPLE_ROWS = 4_000
LEAST_EXCEL_DAY = 10_000  # in 1927. A column of dates has a later one, and a column of ages or years has none.


@frozen
class Cells:
    sql: str  # a SELECT of the text columns c0, c1, ...
    names: Sequence[str]
    origin: str  # for messages: the file's name
    delimiter: str | None = None


class SampleUndecided(Exception):
    """The first rows leave a question open that the whole file may answer."""


def typed_relation(
    cells: Cells, request: FileRequest, *, provisional: bool = False, keep_text: bool = False
) -> Relation:
    """With `provisional`, the types come from the first rows. With `keep_text`, numbers and dates get a reading."""
    grammar = Grammar.of(request.settings, request.place)
    if provisional and grammar.unknown_day:  # such dates are counted
        raise SampleUndecided
    seen = f"select * from ({cells.sql}) limit {SAMPLE_ROWS}" if provisional else cells.sql
    declared = declared_types(cells.names, request)
    wanted = [position for position, name in enumerate(cells.names) if request.wanted(name)]
    censuses = _censuses(request, seen, wanted, grammar, declared)

    @cache
    def neighbours() -> list[Census]:
        others = [position for position in range(len(cells.names)) if position not in censuses]
        return [*censuses.values(), *_censuses(request, seen, others, grammar, declared).values()]

    decisions = {
        position: Decision(as_text(census))
        if declared.get(position) == "text"
        else decide(census, grammar, cells.delimiter, neighbours, keep_text=keep_text)
        for position, census in censuses.items()
    }
    if provisional and any(each.ambiguous or not censuses[at].filled for at, each in decisions.items()):
        raise SampleUndecided
    strays = _strays(request, seen, censuses, decisions)
    options = vars(grammar) | {"provisional": provisional}
    columns, conversions, day_flags = [], [], {}
    for position, name in enumerate(cells.names):
        decision = decisions.get(position, Decision(Conversion("text", standard=True)))
        conversion = decision.conversion
        column = Column(name, ColumnType("text" if conversion.type in ("yes_no", "empty") else conversion.type))
        if decision.reading:
            column = replace(column, reading=_reading(decision.reading, censuses[position], strays[position], options))
        elif conversion.type == "text":
            lacks_dates = position in censuses and not censuses[position].cells(DATES)
            column = replace(column, is_plain_text=declared.get(position) == "text" or lacks_dates)
        elif conversion.mark and not (provisional and conversion.type == "integer"):
            column = replace(column, merged_codes=cache(partial(_merged_codes, request, cells.sql, position)))
        elif conversion.unknown_day and fold(flag := f"{name}_day_unknown") not in map(fold, cells.names):
            column, day_flags[position] = replace(column, day_flag=flag), flag
        if decision.ambiguous:
            column = replace(column, refusal=AmbiguousColumn(decision.ambiguous, name, cells.origin, request.place))
        columns.append(column)
        conversions.append((name, replace(conversion, sampled=provisional and position in censuses)))
    columns += [Column(flag, ColumnType.BOOLEAN) for flag in day_flags.values()]
    layout = {"cells": cells.sql, "columns": conversions, "day_flags": day_flags, "fullest": _fullest(censuses)}
    sql = render("sources/typed_cells.sql", **layout, **options)
    notices = tuple(_date_notices(cells, grammar, censuses, decisions))
    return Relation(request.engine, sql, tuple(columns), notices=notices, provisional=provisional)


def declared_types(names: Sequence[str], request: FileRequest) -> dict[int, str]:
    types = {fold(name): type_ for name, type_ in (request.settings.types or {}).items()}
    return {position: types[fold(name)] for position, name in enumerate(names) if fold(name) in types}


def _censuses(
    request: FileRequest, cells: str, positions: Sequence[int], grammar: Grammar, declared: Mapping[int, str]
) -> dict[int, Census]:
    """Numbers that could be dates are counted as numbers, unless their column is one of dates."""
    censuses = take_census(request.engine, cells, positions, grammar)

    def are_numbers(position: int, census: Census) -> bool:
        if grammar.format and grammar.format.is_excel and (days := census.get("formatted")):
            return position in declared or days.largest < LEAST_EXCEL_DAY or not holds_dates(census)
        return position in declared

    again = [position for position, census in censuses.items() if are_numbers(position, census)]
    plain = take_census(request.engine, cells, again, replace(grammar, format=None, unknown_day=None))
    censuses |= {position: census.with_whole_numbers() for position, census in plain.items()}
    return {at: census.without_codes() if at in declared else census for at, census in censuses.items()}


def _reading(conversion: Conversion, census: Census, strays: Phrase, options: dict[str, object]) -> Reading:
    def asking(asked: str, cell: str) -> str:
        return render("sources/stray_cell.sql", conversion=conversion, cell=cell, asked=asked, **options)

    return Reading(
        ColumnType(conversion.type),
        partial(asking, "value"),
        partial(asking, "is_missing"),
        strays,
        has_strays=any(kind not in conversion.kinds for kind in census.filled),
        has_codes=holds_codes(census, conversion),
        sorts_as_text=conversion.type == "date" and conversion.standard,
        lacks_day=partial(asking, "lacks_day") if conversion.unknown_day else None,
    )


def _strays(
    request: FileRequest, cells: str, censuses: dict[int, Census], decisions: dict[int, Decision]
) -> dict[int, Phrase]:
    """For each column with a reading, a cell that keeps it from having that type."""
    texts, examples = {}, {}
    for position, decision in decisions.items():
        if decision.reading:
            census = censuses[position]
            strays = census.of(kind for kind in census.filled if kind not in decision.reading.kinds)
            codes = any(tally.code for tally in census.of(NUMBERS))
            texts[position] = phrase("codes with leading zeros or very many digits") if codes else phrase("strings")
            if strays:
                examples[position] = strays[0].example
                texts[position] = joined(quoted(strays[0].example))
    findable = {position: cell for position, cell in examples.items() if "\0" not in cell}
    if findable:
        rows = request.engine.fetch(render("sources/first_rows.sql", cells=cells, examples=findable)).row(0)
        for position, row in zip(findable, rows, strict=True):
            texts[position] = phrase("{cell} in row {row:,}", cell=texts[position], row=row)
    return texts


def _merged_codes(request: FileRequest, cells: str, position: int) -> Phrase:
    pairs = request.engine.fetch(render("sources/merged_codes.sql", cells=cells, position=position)).rows()
    return phrase_list((both(quoted(short), quoted(long)) for short, long in pairs), 3)


def _date_notices(
    cells: Cells, grammar: Grammar, censuses: dict[int, Census], decisions: dict[int, Decision]
) -> Iterator[Notice]:
    formatted = [f"'{cells.names[at]}'" for at, each in decisions.items() if "formatted" in each.meaning.date_styles]
    if formatted and grammar.format and (last := grammar.format.last_year):
        message = phrase(
            "Years of two digits in {file} were read as {first} to {last}. The source's `last_year` moves that.",
            file=cells.origin,
            first=last - 99,
            last=last,
        )
        yield Notice("two_digit_years", message)
    if formatted and grammar.format and grammar.format.is_excel:
        yield Notice(
            "excel_days",
            phrase("Excel's day numbers were read as dates in {columns}.", columns=phrase_list(formatted, 20)),
        )
    for position, decision in decisions.items():
        if decision.meaning.unknown_day:
            count = sum(tally.without_day for tally in censuses[position].of(decision.meaning.kinds))
            message = phrase(
                "Dates in '{column}' that have no day were given day {day}, or the nearest day of that month that "
                "keeps a person's dates in order.",
                column=cells.names[position],
                day=grammar.unknown_day,
            )
            yield Notice("unknown_days", message, count)


def _fullest(censuses: dict[int, Census]) -> list[int]:
    """The two columns with the fewest empty cells. Of equals, those with few values, which are the cheapest to read."""

    def rank(position: int) -> tuple[int, int]:
        census = censuses[position]
        return census.cells(["empty"]), sum(tally.spellings for tally in census.values())

    return sorted(censuses, key=rank)[:2] or [0]
