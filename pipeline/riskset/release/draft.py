"""An analysis's tables before the reliability and disclosure rules have acted on them."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any, TypeVar

import polars as pl

from riskset.frozen import frozen
from riskset.results import Notice
from riskset.results.roles import Role
from riskset.results.table import Pieces

R = TypeVar("R", bound=Role)
# What a row's estimates rest on, for the rules to judge. A table needs these columns, which are never published, only
# where the usual basis is wrong: the people and events of the row's group, its `at_risk`, and its probability's error.
BASIS = ("basis_people", "basis_events", "basis_at_risk", "basis_se")


@frozen
class Draft:
    """A table with a role for every column but `group`, `note` and those of `BASIS`. A role may lack its column.

    `group` is replaced by the `by` columns; a table without it is about all groups together. `note` is added if
    there is none, and NaN and infinity become empty.
    """

    frame: pl.DataFrame
    roles: Sequence[Role]
    from_rounded: bool = False  # made from `Counts.rounded()`, so disclosure control has done its work already
    smooth: bool = False  # its rows over time follow from a few fitted parameters, and have no step at any event
    of_people: bool = False  # it describes people and not their events, so each row rests on its `n`
    rounded_levels: bool = False  # in such a table, the rows of levels follow from their rounded counts
    # group, reference_group: where a row is set against that of another group, and so tells of it too
    references: pl.DataFrame | None = None
    # The levels of the request's columns that every row is about though no key says so, as a model's baseline is.
    implied: Mapping[str, str] = field(default_factory=dict)
    long: Pieces | None = None  # as in `Table`. Never under disclosure control, whose rules weigh rows together.

    def roles_of(self, *kinds: type[R]) -> list[R]:
        return [role for role in self.roles if isinstance(role, kinds) and role.name in self.frame]

    def columns_of(self, *kinds: type[Role]) -> list[str]:
        return [name for role in self.roles_of(*kinds) for name in role.columns if name in self.frame]


@frozen
class Findings:
    tables: Mapping[str, Draft]
    facts: Mapping[str, Any] = field(default_factory=dict)  # JSON types, and no count or time of a person
    notices: tuple[Notice, ...] = ()
