"""Decide in which order a column's dates have their day, month and year."""

import re
from collections.abc import Callable, Iterable

from riskset.sources.cells.census import Census
from riskset.sources.cells.conversion import Ambiguous, Conversion
from riskset.sources.cells.grammar import DateFormat, Grammar

ORDERS = ("day_first", "month_first")
PLAIN = ("formatted", "year_first", "named")
DATES = (*PLAIN, *ORDERS, "either_order", "same_either_way", "short_year")
# Whole numbers such as 20100131 are dates only if nearly all of them are in the calendar.
COMPACT_SHARE = 0.9


def holds_dates(census: Census) -> bool:
    return census.is_mostly(_date_kinds(census))


def date_conversion(census: Census, grammar: Grammar, neighbours: Callable[[], Iterable[Census]]) -> Conversion:
    given = grammar.format
    if "short_year" in census and not census.is_mostly([kind for kind in DATES if kind != "short_year"]):
        example = census["short_year"].month_first_example or census["short_year"].example.strip()
        found = f"has dates such as {census.example('short_year')}, with a year of two digits."
        remedy = "Say how to read them in the source, as in {}. If the year comes first, put %y first."
        raise Ambiguous(found, remedy, "date_format", _formats(example, "%y"))
    styles = [kind for kind in (*PLAIN, "compact") if kind in census and kind in _date_kinds(census)]
    kinds = list(styles)
    if order := _order(census, given, neighbours):
        styles.append(order)
        kinds += [order, "either_order", "same_either_way"]
    commonest = max(kinds, key=lambda kind: census.cells([kind]))
    example = census[commonest].example.strip()
    if given and given.digits:
        styles = ["formatted" if style == "compact" else style for style in styles]
    if given and "formatted" in styles:
        quick = "%Y-%m-%d" if given.last_year or given.digits or given.is_excel else given.pattern
    else:
        quick = _quick_format(example, commonest if commonest in styles else order)
    day = grammar.unknown_day if any(tally.without_day for tally in census.of(kinds)) else None
    standard = styles == ["year_first"] and census["year_first"].standard and not day
    return Conversion("date", standard, tuple(kinds), date_styles=tuple(styles), quick_format=quick, unknown_day=day)


def _date_kinds(census: Census) -> tuple[str, ...]:
    compact = census.cells(["compact"]) >= COMPACT_SHARE * census.cells(["compact", "whole"])
    return (*DATES, "compact") if compact else DATES


def _order(census: Census, given: DateFormat | None, neighbours: Callable[[], Iterable[Census]]) -> str | None:
    shown = [order for order in ORDERS if order in census]
    if not shown and "either_order" not in census:
        return "day_first" if "same_either_way" in census else None
    if given and given.order:
        against = next(order for order in ORDERS if order != given.order)
        if against in census and census[against].spellings >= 3 and 3 * census.cells([against]) > census.cells(DATES):
            found = f"has many dates such as {census.example(against)}, whose order is not that of `date_format`."
            remedy = (
                "Correct the key or the data, since those that fit both orders would be misread. "
                "Without the key, each file and column is read in the order that it shows."
            )
            raise Ambiguous(found, remedy, "date_format", _formats(census[against].example, "%Y"))
        return given.order
    if len(shown) == 2:
        examples = f"{census.example('day_first')} and {census.example('month_first')}"
        choices = _formats(census["day_first"].example, "%Y")
        remedy = (
            "Correct the data. Only if the few that do not fit are mistyped, give the source {}, which makes them "
            "invalid rows and reads 01/02 in the same order on every row."
        )
        found = f"has dates with the day first and with the month first, such as {examples}."
        raise Ambiguous(found, remedy, "date_format", choices)
    converted = census.get("year_first")
    if converted and converted.spellings >= 10 and converted.largest <= 12 and "either_order" not in census:
        found = (
            f"has dates such as {census.example(shown[0])} wherever the day is over 12, and such as "
            f"{census.example('year_first')} elsewhere. A spreadsheet may have swapped the day and month of the latter."
        )
        remedy = "Import them again as text. If they are right, give the source {}."
        raise Ambiguous(found, remedy, "date_format", _formats(census[shown[0]].example, "%Y")[:1])
    if not shown:
        shown = list({order for other in neighbours() if holds_dates(other) for order in ORDERS if order in other})
    if len(shown) != 1:
        found = f"has dates such as {census.example('either_order')}, which could have the day or the month first."
        choices = _formats(census["either_order"].example, "%Y")
        raise Ambiguous(found, "Say which in the source: {}.", "date_format", choices)
    return shown[0]


def _formats(example: str, year: str) -> list[str]:
    """The formats that a date could have, the likeliest first."""
    if named := re.match(r"\d+([-/. ]*)[^\W\d]+([-/. ]*)", example):
        return [f"%d{named[1]}%b{named[2]}{year}"]
    mark = _separator(example)
    formats = [f"%d{mark}%m{mark}{year}", f"%m{mark}%d{mark}{year}"]
    second = re.findall(r"\d+", example)[1]
    return formats[::-1] if int(second) > 12 else formats


def _quick_format(example: str, style: str | None) -> str:
    mark = _separator(example)
    time = " %H:%M:%S" if re.search(r" \d\d:\d\d:\d\d$", example) else ""
    formats = {
        "year_first": f"%Y{mark}%m{mark}%d",
        "compact": "%Y%m%d",
        "day_first": f"%d{mark}%m{mark}%Y",
        "month_first": f"%m{mark}%d{mark}%Y",
        "named": f"%d{mark}%b{mark}%Y",
    }
    return formats.get(style or "", "%Y-%m-%d") + time


def _separator(example: str) -> str:
    found = re.match(r"\s*\d+([-/. ]?)", example)
    return found[1] if found else ""
