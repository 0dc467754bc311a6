"""Each file of a glob has its own decimal mark and order of dates.

Where they differ, each file's numbers and dates are rewritten in one spelling before the columns are typed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby

from riskset.errors import InputError
from riskset.language import phrase, phrase_list
from riskset.results import Notice
from riskset.sources.cells.census import Census, take_censuses
from riskset.sources.cells.columns import SAMPLE_ROWS, Cells, SampleUndecided, declared_types
from riskset.sources.cells.conversion import Ambiguous, AmbiguousColumn, Conversion
from riskset.sources.cells.dates import DATES, ORDERS, date_conversion, holds_dates
from riskset.sources.cells.grammar import Grammar
from riskset.sources.cells.numbers import NUMBERS, marks_shown, number_conversion
from riskset.sources.relation import FileRequest
from riskset.statements.render import render

FEWEST_SAMPLE_ROWS = 200


@dataclass
class Unified:
    cells: Cells
    refusals: dict[str, InputError] = field(default_factory=dict)  # by column
    notices: list[Notice] = field(default_factory=list)
    rewritten: bool = False


def unified(count: int, cells_of: Callable[[range], Cells], request: FileRequest, *, provisional: bool) -> Unified:
    """`cells_of` gives the cells of a run of the `count` files, each time with the columns of all."""
    result = Unified(cells_of(range(count)))
    if count == 1:
        return result
    files = _Files([cells_of(range(at, at + 1)) for at in range(count)], request, provisional)
    conversions = {position: files.conversions(position, result) for position in files.wanted}
    mixed_delimiters = len({file.delimiter for file in files.cells}) > 1
    differ = any(files.differ(position, each) for position, each in conversions.items())
    if provisional and (differ or mixed_delimiters or result.refusals or result.notices):
        raise SampleUndecided
    if not (differ or mixed_delimiters):
        return result
    parts = []
    for own, alike in groupby(range(count), lambda at: {position: each[at] for position, each in conversions.items()}):
        run = list(alike)
        parts.append((cells_of(range(run[0], run[-1] + 1)).sql, own))
    sql = render("sources/unified_cells.sql", parts=parts, width=len(result.cells.names), **vars(files.grammar))
    return replace(result, cells=replace(result.cells, sql=sql), rewritten=True)


class _Files:
    def __init__(self, cells: Sequence[Cells], request: FileRequest, provisional: bool) -> None:
        self.cells, self._request = cells, request
        self.grammar = Grammar.of(request.settings, request.place)
        if self.grammar.format and self.grammar.format.is_excel:  # day numbers are settled for the whole source
            self.grammar = replace(self.grammar, format=None)
        names, rows = cells[0].names, max(FEWEST_SAMPLE_ROWS, SAMPLE_ROWS // len(cells))
        seen = [f"select * from ({file.sql}) limit {rows}" if provisional else file.sql for file in cells]
        texts = [position for position, type_ in declared_types(names, request).items() if type_ == "text"]
        self.wanted = [position for position, name in enumerate(names) if request.wanted(name)]
        others = [position for position in range(len(names)) if position not in self.wanted]
        self._censuses = take_censuses(request.engine, seen, self.wanted, self.grammar)
        self._others = cache(lambda: take_censuses(request.engine, seen, others, self.grammar))
        self.wanted = [position for position in self.wanted if position not in texts]

    def conversions(self, position: int, result: Unified) -> list[Conversion | None]:
        """How each file writes this column's numbers or dates. Refusals and warnings are added to `result`."""
        censuses, name = [each[position] for each in self._censuses], self.cells[0].names[position]
        dates = any(map(holds_dates, censuses))
        kinds = DATES if dates else NUMBERS
        conversions: list[Conversion | None] = [None] * len(censuses)
        if not any(census.is_mostly(kinds) for census in censuses):
            return conversions
        unsettled, borrowers = {}, []
        for at, census in enumerate(censuses):
            if census.cells(kinds):
                try:
                    conversions[at], borrowed = self._conversion(at, position, dates)
                    borrowers += [self.cells[at].origin] if borrowed else []
                except Ambiguous as error:
                    unsettled[self.cells[at].origin] = error
        what = phrase("order of day and month") if dates else phrase("decimal mark")
        for origin, ambiguous in list(unsettled.items())[:1]:
            refusal: InputError = AmbiguousColumn(ambiguous, name, origin, self._request.place)
            if any(map(_convention, conversions)) and not (dates and self.grammar.format):
                remedy = (
                    f"{ambiguous.remedy} That key holds for every file, so if the others have another {what}, make "
                    "this file a source of its own, and join the sources with `union all by name` in a `query`."
                )
                refusal = InputError(refusal.found, remedy, place=self._request.place)
            result.refusals[name] = refusal
        if borrowers:
            key = "date_format" if dates else "decimal"
            message = phrase(
                "Nothing in {files} shows the {convention} of '{column}', so that of the other files was used. If all "
                "are written alike, give the source's `{key}`.",
                files=phrase_list(borrowers, 3),
                convention=what,
                column=name,
                key=key,
            )
            result.notices.append(Notice("convention_assumed", message))
        return conversions

    def differ(self, position: int, conversions: Sequence[Conversion | None]) -> bool:
        if len({_convention(each) for each in conversions} - {None}) > 1:
            return True
        # A stray word keeps the column text, in which one file's 1 and another's 1.0 would be two values.
        marks = {each.mark for each in conversions if each and each.type != "date"}
        return len(marks) > 1 and any("word" in each[position] for each in self._censuses)

    def _conversion(self, at: int, position: int, dates: bool) -> tuple[Conversion, bool]:
        """Also whether it rests on the other files."""
        census, delimiter = self._censuses[at][position], self.cells[at].delimiter

        def own() -> list[Census]:
            return [*self._censuses[at].values(), *self._others()[at].values()]

        def alike() -> list[Census]:
            files = zip(self.cells, self._censuses, strict=True)
            return [each for file, all_ in files if dates or file.delimiter == delimiter for each in all_.values()]

        def convert(neighbours: Callable[[], list[Census]]) -> Conversion:
            if dates:
                full = date_conversion(census, self.grammar, neighbours)
                return Conversion("date", date_styles=full.date_styles, unknown_day=full.unknown_day)
            return Conversion(
                "double", mark=number_conversion(census, self.grammar.decimal, delimiter, neighbours).mark
            )

        try:
            conversion = convert(own)
        except Ambiguous:
            if not dates and marks_shown(own()):
                raise
            return convert(alike), True
        # What the delimiter alone suggests must not go against what the files with that delimiter show.
        return (conversion if dates else convert(lambda: own() if marks_shown(own()) else alike())), False


def _convention(conversion: Conversion | None) -> str | None:
    if conversion is None:
        return None
    return conversion.mark or next((order for order in ORDERS if order in conversion.date_styles), None)
