"""A series of calendar periods, each with the approach that its follow-up allows."""

import re
from collections.abc import Mapping
from datetime import date

from riskset.cohort.terms import Term
from riskset.config.fields import sql_in
from riskset.config.model import AnalysisSettings, CohortSettings
from riskset.config.params import MENTION, Param, as_text
from riskset.config.place import Place
from riskset.config.series import APPROACH, PERIOD, Approach
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.statements.names import column_named, fold, uses_column
from riskset.statements.types import ColumnType

# What a row has for its period until sql/follow_up/series.sql gives it one. No expression of a user's is written so.
UNKNOWN = "cast(null as smallint)"
FIXED_DAY = re.compile(r"(?:date\s*)?'?(\d{4}-\d\d-\d\d)'?", re.IGNORECASE)
# Keys of an analysis that may name the period, or that name the columns of another source.
MAY_NAME_PERIOD = ("by", "totals", "trend", "mortality", "standard")


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


@frozen
class Period:
    label: str
    first_day: int
    last_day: int
    approach: Approach

    @property
    def is_window(self) -> bool:
        return self.approach == "period"

    def shares_follow_up(self, later: "Period", days: float) -> bool:
        """Whether a day of somebody's follow-up, up to `days` from their start, can count in both periods."""
        outlasts = days if (self.approach, later.approach) == ("cohort", "period") else 0
        return self.last_day + outlasts >= later.first_day


@frozen
class Series:
    periods: tuple[Period, ...]
    term: Term

    @classmethod
    def bind(cls, settings: CohortSettings, params: Mapping[str, Param], place: Place) -> "Series":
        assert settings.series
        needed = ((settings.landmark or 0) + (settings.max_time or 0)) * (settings.days_per_unit or 1)
        periods = []
        for first, last in settings.series.spans:
            first_day, last_day = day_number(date(first, 1, 1)), day_number(date(last, 12, 31))
            approach = settings.series.approach
            if approach is None:
                # Five calendar years may be a day short of five times 365.25 days.
                approach = "cohort" if last_day + needed - 1 <= _closing_day(settings, params, place) else "period"
            periods.append(Period(f"{first}-{last}" if first < last else str(last), first_day, last_day, approach))
        labels = tuple(period.label for period in periods)
        return cls(tuple(periods), Term(PERIOD, UNKNOWN, ColumnType.TEXT, place / "series", bands=labels))

    @property
    def enters_late(self) -> bool:
        return any(period.is_window for period in self.periods)

    @property
    def shares_people(self) -> bool:
        return self.enters_late or (len(self.periods) > 1 and self.periods[0].shares_follow_up(self.periods[1], 0))

    def check(self, analysis: AnalysisSettings, params: Mapping[str, Param], place: Place) -> None:
        """A person may be in several periods, so an analysis has to keep them apart."""

        def is_period(text: str) -> bool:
            return column_named(text, [PERIOD], params) is not None

        others = analysis.model_copy(update=dict.fromkeys(MAY_NAME_PERIOD))
        for text in (*sql_in(others), *(text for text in analysis.by if not is_period(text))):
            if uses_column(text, PERIOD, params):
                raise InputError(
                    f"'{text}' uses the period of a `series`, which can only be a `by` column.",
                    "The table `change` compares the last period with the first. For one period, or a model of "
                    "periods, use a cohort with `where`, `window` or `columns` in place of `series`.",
                    place=place,
                )
        if not any(map(is_period, analysis.by)):
            found = "this analysis would mix the periods of its cohort's `series`."
            raise InputError(found, "Add `period` to `by`, or use a cohort without `series`.", place=place / "by")
        if any(map(is_period, analysis.totals)):
            found = "`totals` over the `period` of a `series` would mix its approaches, and may count people twice."
            raise InputError(
                found, "For all the years together, use a cohort without `series`.", place=place / "totals"
            )
        if any(fold(text) == APPROACH for text in analysis.by):
            remedy = "Give yours another name under the cohort's `columns`."
            raise InputError("a `series` adds a column `approach` to every table.", remedy, place=place / "by")


def _closing_day(settings: CohortSettings, params: Mapping[str, Param], place: Place) -> int:
    text = MENTION.sub(lambda m: as_text(params[m[2]]) if m[2] in params else m[0], str(settings.close).strip())
    try:
        return day_number(date.fromisoformat(found[1] if (found := FIXED_DAY.fullmatch(text)) else ""))
    except ValueError:
        raise InputError(
            f"a `series` chooses each period's approach by `close`, and '{text}' is not one fixed day.",
            "Write it as 2012-12-31, or give the series `approach: cohort` or `approach: period`.",
            place=place / "close",
        ) from None
