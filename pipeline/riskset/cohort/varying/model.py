"""A cohort's varying columns, and what a statement must carry to compute its terms once they are known.

Until then each is a null column of the cohort's source, under a name of ours. So any expression can use one, and a term
varies if its SQL has such a name.
"""

from collections.abc import Mapping
from dataclasses import replace

from riskset.cohort.moments import Moment
from riskset.cohort.terms import Term
from riskset.frozen import frozen
from riskset.sources.relation import Relation
from riskset.statements.quoting import identifier

PREFIX = "riskset_varying_"


def varies(term: Term) -> bool:
    return PREFIX in term.sql or PREFIX in (term.until_event or "")


@frozen
class Switch:
    """False, and true after `since`."""

    column: str
    since: Moment


@frozen
class History:
    """A column that another source gives: spells from `start` to `end`, or else the `value` at each `start`."""

    column: str
    source: str  # a SELECT
    keys: tuple[Term, ...]
    where: str
    start: Moment
    end: Moment | None = None
    grace: int | float = 0
    value: Term | None = None


@frozen
class Timeline:
    """The histories that belong to a row by the same keys. They are merged, and joined to the rows once."""

    own_keys: tuple[Term, ...]
    histories: tuple[History, ...]
    sql: str  # a SELECT of the rows of sql/follow_up/varying/timeline.sql


@frozen
class Varying:
    timelines: tuple[Timeline, ...]
    switches: tuple[Switch, ...]
    names: tuple[str, ...]  # in the config, with those of the `columns` that are made from them

    def inputs(self, columns: Mapping[str, Term], relation: Relation) -> dict[str, Term]:
        """The source's columns that the varying ones among `columns` read, by the names that rows carry them in."""
        sql = " ".join(f"{term.sql} {term.until_event}" for term in columns.values() if varies(term))
        place = next(iter(columns.values())).place
        quoted = ((column, identifier(column.name, relation.engine.dialect)) for column in relation.columns)
        return {
            column.name if column.name.startswith(PREFIX) else f"input_{number}": Term("", name, column.type, place)
            for number, (column, name) in enumerate(quoted, 1)
            if name in sql or column.name.startswith(PREFIX)
        }

    def row_terms(self) -> dict[str, Term]:
        """What a row needs to find its changes."""
        terms = {f"{each.column}_since": replace(each.since.term, sql=each.since.finite) for each in self.switches}
        for number, timeline in enumerate(self.timelines, 1):
            terms |= {f"own_{number}_{index}": key for index, key in enumerate(timeline.own_keys, 1)}
        return terms
