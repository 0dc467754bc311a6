"""Decide whether a column's points and commas mark decimals or thousands."""

from collections.abc import Callable, Iterable

from riskset.sources.cells.census import Census
from riskset.sources.cells.conversion import Ambiguous, Conversion

WHOLE = ("whole", "compact")
CERTAIN = {".": "point", ",": "comma"}  # 1.5 and 1,5
AMBIGUOUS = {".": "point_or_thousands", ",": "comma_or_thousands"}  # 1.200 and 1,200
NUMBERS = (*WHOLE, *CERTAIN.values(), *AMBIGUOUS.values())
# Files have semicolons between their cells because they have commas in their numbers.
USUAL_MARK = {",": ".", ";": ","}


def number_conversion(
    census: Census, given: str | None, delimiter: str | None, neighbours: Callable[[], Iterable[Census]]
) -> Conversion:
    mark = None
    if census.cells([*CERTAIN.values(), *AMBIGUOUS.values()]):
        mark = given or _own_mark(census) or _inferred_mark(census, delimiter, neighbours)
    decimals = (CERTAIN[mark], AMBIGUOUS[mark]) if mark else ()
    kinds = (*WHOLE, *AMBIGUOUS.values(), *decimals[:1])
    fractional = any(tally.fractional for tally in census.of([*WHOLE, *decimals]))
    standard = mark != "," and all(tally.standard for tally in census.of(census.filled))
    one_digit = not fractional and not mark and all(tally.largest <= 9 for tally in census.of(WHOLE))
    return Conversion("double" if fractional else "integer", standard, kinds, mark, one_digit)


def marks_shown(columns: Iterable[Census]) -> set[str]:
    return {mark for each in columns if each.is_mostly(NUMBERS) for mark, kind in CERTAIN.items() if kind in each}


def _own_mark(census: Census) -> str | None:
    points, commas = census.cells(["point"]), census.cells(["comma"])
    if points and commas and (kind := next((kind for kind in AMBIGUOUS.values() if kind in census), None)):
        examples = f"{census.example('point')} and {census.example('comma')}"
        raise _ambiguous(f"has both {examples}, so {census.example(kind)} could be read in two ways.")
    return None if not points and not commas else "." if points >= commas else ","


def _inferred_mark(census: Census, delimiter: str | None, neighbours: Callable[[], Iterable[Census]]) -> str:
    """Every number that has a separator has three digits after it."""
    separators = [separator for separator, kind in AMBIGUOUS.items() if kind in census]
    separator, kind = separators[0], AMBIGUOUS[separators[0]]
    usual = USUAL_MARK.get(delimiter or "")
    shown = marks_shown(neighbours())
    # No program writes decimals as 850 in one row and 1.200 in the next.
    whole = census.get("whole")
    looks_grouped = whole is not None and 100 <= whole.largest < 1000
    if len(separators) == 1:
        if len(shown) == 1 and (separator != usual or usual in shown):
            return shown.pop()
        if separator == usual and (usual in shown or not shown):
            if shown or not (looks_grouped and census[kind].ends_in_zero):
                return separator
        elif usual == "." and not shown and looks_grouped:
            return usual
    found = f"has numbers such as {census.example(kind)}, where '{separator}' could mark decimals or thousands."
    raise _ambiguous(found, usual)


def _ambiguous(found: str, usual: str | None = None) -> Ambiguous:
    marks = sorted(CERTAIN, key=lambda mark: mark != usual)
    return Ambiguous(found, "Name the decimal mark in the source: {}.", "decimal", marks)
