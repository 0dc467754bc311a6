"""Read a term as a point in time: a date, or a number on the cohort's clock."""

from riskset.cohort.compact_dates import require_compact_dates
from riskset.cohort.terms import Term
from riskset.cohort.values import as_day, as_duration, as_number
from riskset.config.model import CohortSettings
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.statements.quoting import Dialect
from riskset.statements.render import spelling
from riskset.statements.types import ColumnType


@frozen
class Moment:
    term: Term
    sql: str  # a date without its time of day, or a number; null where missing or unreadable
    is_date: bool
    finite: str  # the same, and null too where that is infinite
    order: str  # a number that sorts as the term does, with its time of day

    @property
    def kind(self) -> str:
        return "dates" if self.is_date else "numbers"


def as_moment(term: Term, settings: CohortSettings, dialect: Dialect) -> Moment:
    """Its type says which it is. Text that no reader has typed is taken for what the cohort's own times are."""
    reading = term.column.reading if term.column else None
    if term.type == ColumnType.TEXT:
        is_date = reading.type == ColumnType.DATE if reading else settings.form == "dates"
    else:
        is_date = not term.type.is_number or (settings.form == "dates" and has_compact_dates(term))
    if term.is_duration:
        is_date = False
    return date_moment(term, dialect) if is_date else number_moment(term, settings, dialect)


def date_moment(term: Term, dialect: Dialect) -> Moment:
    spell = spelling(dialect)
    if not term.type.is_date:
        day = as_day(term, term.sql, dialect).sql
        return Moment(term, spell.day_date(day), True, spell.day_date(day), day)
    date = term.sql if term.type == ColumnType.DATE else f"cast({term.sql} as date)"
    order = spell.day_number(date) if term.type == ColumnType.DATE else spell.second_number(term.sql)
    return Moment(term, date, True, f"case when {spell.is_real_date(date)} then {date} end", order)


def number_moment(term: Term, settings: CohortSettings, dialect: Dialect) -> Moment:
    if term.is_duration:
        value = as_duration(term, term.sql, settings.days_per_unit)
    else:
        value = as_number(term, term.sql, dialect)
    if not value.infinite:
        return Moment(term, value.sql, False, value.sql, value.sql)
    # Every engine sorts NaN above all numbers, where it would be within any window that has it for an end.
    number = f"case when not {spelling(dialect).is_nan(value.sql)} then {value.sql} end"
    return Moment(term, number, False, f"case when not ({value.infinite}) then {value.sql} end", value.sql)


def require_alike(moment: Moment, other: Moment) -> None:
    if moment.is_date != other.is_date:
        raise InputError(
            f"'{other.term.name}' holds {other.kind}, and cannot be compared with '{moment.term.name}', "
            f"which holds {moment.kind}.",
            "Make both dates, or both numbers. A date plus a number of days is a date, as in `started + 30`.",
            place=other.term.place,
        )


def has_compact_dates(term: Term) -> bool:
    """It is a stored column of numbers such as 20150131."""
    if not (term.column and term.column.probe and term.column.probe.first_values):
        return False
    try:
        require_compact_dates(term)
    except InputError:
        return False
    return True
