"""The counts that an analysis asks for. Its `by`, `totals` and `where` are added for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from riskset.cohort.model import Term
from riskset.config.model import MortalitySettings


@dataclass(frozen=True)
class Lexis:
    """A further scan, which splits follow-up at birthdays and at each 1 January."""

    sums: Literal["person_time", "pohar_perme", "ederer2"]
    mortality: MortalitySettings | None = None
    by_age: bool = False  # ages matter even without `mortality`


@dataclass(frozen=True)
class Need:
    # Further columns to count by, under names of the kind's choosing. Get terms from `cohort.term(text, place)`.
    columns: Mapping[str, Term] = field(default_factory=dict)
    # Rows with a missing value in one of `columns` are left out, with a notice, unless its name is here.
    may_be_missing: frozenset[str] = frozenset()
    # Where only the interval [break, next break) matters, each time is given as the start of its interval.
    intervals: tuple[float, ...] | None = None
    # Give each exit its entry time. This can come to a row for each person.
    with_entry: bool = False
    # False where the numbers of people and events are enough.
    timed: bool = True
    # Times at which estimates are asked for. A default disclosure grid passes through them.
    landmarks: tuple[float, ...] = ()
    lexis: Lexis | None = None
