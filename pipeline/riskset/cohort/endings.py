"""`outcomes` and `censor`: follow-up ends at the earliest of them, which gives its end, its event and its cause."""

from collections.abc import Iterator
from dataclasses import replace

from riskset.cohort.binder import Binder
from riskset.cohort.model import Step
from riskset.cohort.moments import date_moment, has_compact_dates, number_moment
from riskset.cohort.terms import Term, time_noise
from riskset.cohort.values import as_day, as_number
from riskset.config.model import CohortSettings
from riskset.config.place import Place
from riskset.errors import InputError, collecting, raise_together
from riskset.language import phrase
from riskset.results.steps import UNREADABLE
from riskset.statements.quoting import Dialect
from riskset.statements.render import macros
from riskset.statements.types import ColumnType


class Endings:
    """`terms` stand in for the cohort's `end` or `time`, `event` and `cause`."""

    def __init__(self, settings: CohortSettings, binder: Binder, place: Place) -> None:
        self._dialect: Dialect = binder.relation.engine.dialect
        self._are_dates = settings.form == "dates"
        written = [(text, place / "outcomes" / name) for name, text in settings.outcomes.items()]
        written += [(text, place / "censor" / index) for index, text in enumerate(settings.censor)]
        errors: list[InputError] = []
        self._endings, times = [], []
        for text, here in written:
            with collecting(errors):
                self._endings.append(binder.term(text, here))
                times.append(self._time(self._endings[-1], settings))
        raise_together(errors)

        is_whole = all(term.type == ColumnType.INTEGER and not term.is_duration for term in self._endings)
        type_ = ColumnType.DATE if self._are_dates else ColumnType.INTEGER if is_whole else ColumnType.DOUBLE
        end = Term(
            ", ".join(term.name for term in self._endings),
            "",
            type_,
            place / "outcomes",
            noise=max(term.noise for term in self._endings),
            reads=frozenset().union(*(term.reads for term in self._endings)),
        )
        outcomes = dict(zip(settings.outcomes, times, strict=False))
        noise = max(map(time_noise, self._endings)) if type_.is_float else 0
        sql = macros("endings.sql", self._dialect)
        self.terms = {
            "end" if self._are_dates else "time": replace(end, sql=sql.earliest(times)),
            "event": replace(end, name="event", sql=sql.event(outcomes, times, type_, noise), type=ColumnType.BOOLEAN),
            "cause": replace(end, name="cause", sql=sql.cause(outcomes, times, noise), type=ColumnType.TEXT),
        }

    def unreadable(self) -> Iterator[tuple[Term, Step]]:
        """A word among the dates is not the same as no date, so its row is invalid. Each gets a key of its own."""
        for number, term in enumerate(self._endings, 1):
            if term.is_duration:
                continue
            key = f"ending_{number}"
            value = (as_day if self._are_dates else as_number)(term, f"raw_{key}", self._dialect)
            if value.unreadable:
                condition = f"not {value.missing} and {value.unreadable}"
                yield term, Step(phrase(UNREADABLE, what=term.name), "invalid", condition, key)

    def _time(self, term: Term, settings: CohortSettings) -> str:
        if self._are_dates:
            if term.type.is_number and not has_compact_dates(term):
                remedy = "With `start`, every ending is a date. For a number of days, write `started + 365`."
                raise InputError(f"'{term.name}' holds numbers, not dates.", remedy, place=term.place)
            return date_moment(term, self._dialect).sql
        if term.type.is_date:
            remedy = "Give the cohort `start`, the date on which follow-up begins."
            raise InputError(f"'{term.name}' holds dates, not lengths of time.", remedy, place=term.place)
        return number_moment(term, settings, self._dialect).sql
