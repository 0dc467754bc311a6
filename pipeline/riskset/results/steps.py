"""The names of the steps in the attrition table. It holds them in English, and a report says the same phrases."""

from riskset.frozen import frozen
from riskset.language import phrase

PEOPLE, ROWS = phrase("in the source"), phrase("rows in the source")

INVALID = "invalid: "
MISSING = phrase("{what} is missing")
UNREADABLE = phrase("{what} is unreadable")
NEGATIVE = phrase("{what} is negative")
INFINITE = phrase("{what} is infinite or not a number")
TOO_LARGE = phrase("{what} is too large")
ZERO = phrase("{what} is 0")
BOTH_MISSING = phrase("{what} and its end are both missing")
AFTER_ITS_END = phrase("{what} is after its end")
AFTER_EVENT = phrase("{what} is after the event")
AFTER_END = phrase("{what} is after the end")
AFTER_TIME = phrase("{what} is after the time")
AFTER_START = phrase("{what} is after the start")
BEFORE_START = phrase("{what} is before the start, so the time is negative")
MISSING_FOR_EVENT = phrase("{what} is missing for an event")

NEVER_AT_RISK = "never at risk: entry equals time"
AFTER_CLOSE = phrase("starts after the close of follow-up")
LANDMARK = phrase("not followed beyond the landmark at {landmark}")
WINDOW = phrase("no follow-up from {first} to {last}")
IN_NO_PERIOD = phrase("in no period of the series")
MAX_TIME = phrase("enters at or after the maximum time, {max_time}")
RESOLUTION = phrase("enters and leaves within one step of {resolution}")
NO_PROPENSITY = phrase("no value of {column} for the propensity model")


@frozen
class CohortKey:
    """For the slot `what`: the key whose value is at fault, and its column or expression."""

    key: str
    written: str

    @property
    def role(self) -> str:
        return {"left": "the interval's start", "right": "the interval's end"}.get(self.key, self.key)

    def called(self, role: str) -> str:
        return role if self.written.casefold() == self.role else f"{role} ({self.written})"

    def __str__(self) -> str:
        return self.called(self.role)
