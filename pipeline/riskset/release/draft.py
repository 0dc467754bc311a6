"""An analysis's tables before the reliability and disclosure rules have acted on them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from riskset.results import Notice


@dataclass(frozen=True)
class Draft:
    """A table whose columns say what they are, so that the rules need to know no kind.

    A `group` column is replaced by the `by` columns; a table without one is about all groups together. A `note`
    column is added if there is none, and NaN and infinity become empty. Columns that start with `_` are dropped.

    The rules judge a row by its group's people and events, or by `_patients` and `_events` where the table has them;
    `min_at_risk` by `_at_risk` or else `at_risk`; and `max_se` by the column that `se` names.
    """

    frame: pl.DataFrame
    keys: tuple[str, ...] = ()  # what identifies a row within its group
    counts: tuple[str, ...] = ()  # columns that count people or events
    estimates: tuple[str, ...] = ()  # columns that a rule may withhold
    se: str | None = None  # the standard error of a probability
    exact: bool = False  # made from exact counts, where disclosure control would have rounded ones
    # Exact sums that are no estimates, and could still tell of one person: disclosure control withholds them too.
    telling: tuple[str, ...] = ()
    # Columns that hold the values of a data column, and take its name: {"level": "stage"}.
    named_after: Mapping[str, str] = field(default_factory=dict)
    # The same for columns that keep their own name, so that the report can label their values.
    values_of: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Findings:
    tables: Mapping[str, Draft]
    facts: Mapping[str, Any] = field(default_factory=dict)  # JSON types, and no count or time of a person
    notices: tuple[Notice, ...] = ()
