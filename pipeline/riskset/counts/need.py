"""The counts that an analysis asks for. Its `by`, `totals` and `where` are added for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from riskset.cohort.model import Term


@dataclass(frozen=True)
class Need:
    # Further columns to count by, under names of the kind's choosing. Get terms from `cohort.term(text, place)`.
    columns: Mapping[str, Term] = field(default_factory=dict)
    # Rows with a missing value in one of `columns` are left out, with a notice, unless its name is here.
    may_be_missing: frozenset[str] = frozenset()
    # Where only the interval [break, next break) matters, the scan may give its start in place of the time.
    intervals: tuple[float, ...] | None = None
    # Give times in whole days, whatever the cohort's unit.
    whole_days: bool = False
