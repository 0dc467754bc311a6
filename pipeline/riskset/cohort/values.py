"""Read a term as a number, a date or an event, and say on which rows that cannot be done."""

import math

from riskset.cohort.compact_dates import require_compact_dates
from riskset.cohort.terms import Term
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.statements.quoting import Dialect, literal
from riskset.statements.render import render, spelling
from riskset.statements.types import ColumnType

MISSING_WORDS = "('', 'na', 'n/a', 'null', '.')"


@frozen
class Value:
    """SQL about the column that holds a term's raw value. A condition is None where the type rules it out."""

    sql: str
    missing: str
    unreadable: str | None = None
    infinite: str | None = None
    whole: bool = False


def as_number(term: Term, cell: str, dialect: Dialect) -> Value:
    spell = spelling(dialect)
    if term.type == ColumnType.INTEGER:
        return Value(cell, f"{cell} is null", whole=True)
    if term.type.is_number:
        number = spell.double(cell)
        return Value(number, f"{cell} is null", infinite=f"not {spell.is_finite(number)}")
    if term.type != ColumnType.TEXT or term.bands:
        remedy = "For dates, give the cohort `start` and `end`." if term.type.is_date else "Name a column of numbers."
        if term.type == ColumnType.OTHER:
            remedy += " For a duration, `epoch(duration) / 86400` is its length in days."
        raise InputError(f"'{term.name}' holds {_kind(term)}, not numbers.", remedy, place=term.place)
    number, missing = _read_text(term, cell, ColumnType.DOUBLE, spell.try_number(cell))
    return Value(number, missing, f"({number}) is null", f"not {spell.is_finite(number)}")


def as_duration(term: Term, cell: str, days_per_unit: float | None) -> Value:
    """A column that its file marks as durations, in the cohort's unit. SPSS and SAS store them as seconds."""
    if not days_per_unit and not term.type.is_number:
        remedy = "Give the cohort the `unit` to show them in: days, weeks, months or years."
        raise InputError(f"'{term.name}' holds durations, and the cohort has no unit.", remedy, place=term.place)
    seconds = f"cast({cell} as double)" if term.type.is_number else f"epoch({cell})"
    return Value(f"({seconds} / {86_400 * days_per_unit!r})" if days_per_unit else seconds, f"{cell} is null")


def as_bound(term: Term, cell: str, dialect: Dialect, *, is_left: bool) -> Value:
    """An end of an interval. An infinite one on its own side is open, as a missing one is."""
    value = as_number(term, cell, dialect)
    if term.type == ColumnType.TEXT:
        words = "'-inf', '-infinity'" if is_left else "'inf', '+inf', 'infinity', '+infinity'"
        is_open = f"coalesce(lower(trim({cell})) in ({words}), false)"
    elif value.infinite:
        is_open = f"coalesce({value.sql} = {literal(-math.inf if is_left else math.inf, dialect)}, false)"
    else:
        return value
    number, missing = f"case when not {is_open} then {value.sql} end", f"({value.missing} or {is_open})"
    return Value(number, missing, value.unreadable, f"not {spelling(dialect).is_finite(number)}")


def as_day(term: Term, cell: str, dialect: Dialect) -> Value:
    """A date as a count of days, without its time of day."""
    spell = spelling(dialect)
    if term.type.is_date:
        day = f"cast({cell} as date)"
        return Value(spell.day_number(day), f"{cell} is null", infinite=f"not {spell.is_real_date(day)}", whole=True)
    day = render("compact_date.sql", dialect, cell=cell, is_number=term.type.is_number)
    if term.type.is_number:
        require_compact_dates(term)
        missing = f"{cell} is null"
    elif term.type == ColumnType.TEXT and not term.bands:
        day, missing = _read_text(term, cell, ColumnType.DATE, day)
    else:
        remedy = "Name a column of dates. A length of follow-up belongs under `time`."
        raise InputError(f"'{term.name}' holds {_kind(term)}, not dates.", remedy, place=term.place)
    return Value(spell.day_number(f"({day})"), missing, f"({day}) is null", whole=True)


def as_event(term: Term, cell: str, dialect: Dialect) -> Value:
    """1 or 0. `unreadable` holds for any other code."""
    if term.type == ColumnType.BOOLEAN:
        return Value(f"cast({cell} as integer)", f"{cell} is null", whole=True)
    if term.type == ColumnType.INTEGER:
        return Value(cell, f"{cell} is null", f"({cell} < 0 or {cell} > 1)", whole=True)
    if term.type.is_number:
        event = f"case when {cell} = 1 then 1 when {cell} = 0 then 0 end"
        return Value(event, f"({cell} is null or {spelling(dialect).is_nan(cell)})", f"({event}) is null", whole=True)
    if term.type != ColumnType.TEXT or term.bands:
        remedy = "Write a condition that is true for an event. For a bit, cast it to an integer in a `query` source."
        if term.type.is_date:
            remedy = f"If only those with the event have this date, write `event: {term.name} is not null`."
        raise InputError(f"'{term.name}' holds {_kind(term)}, not events.", remedy, place=term.place)
    word = f"lower(trim({cell}))"
    event = (
        f"case when {word} in ('1', '1.0', 'true', 'yes') then 1 when {word} in ('0', '0.0', 'false', 'no') then 0 end"
    )
    _, missing = _read_text(term, cell, ColumnType.DOUBLE, "")
    return Value(event, missing, f"({event}) is null", whole=True)


def _read_text(term: Term, cell: str, type_: ColumnType, plain: str) -> tuple[str, str]:
    reading = term.column.reading if term.column else None
    if reading and reading.type == type_:
        return reading.value(cell), reading.is_missing(cell)
    return plain, f"({cell} is null or lower(trim({cell})) in {MISSING_WORDS})"


def _kind(term: Term) -> str:
    if term.bands:
        return "bands"
    if term.type.is_number or term.type.is_date:
        return "numbers" if term.type.is_number else "dates"
    return "true and false" if term.type == ColumnType.BOOLEAN else "values of another type"
