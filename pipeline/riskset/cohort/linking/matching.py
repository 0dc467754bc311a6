"""The rows of another source that belong to each person, and the checks that its keys are the right ones."""

from riskset.cohort.binder import Binder
from riskset.cohort.terms import Term
from riskset.config.place import Place
from riskset.errors import InputError, listing
from riskset.frozen import frozen
from riskset.sources.relation import Relation
from riskset.statements.render import render
from riskset.statements.types import ColumnType

FIRST_KEYS = 10_000
KEYS_SHOWN = 3
MOST_BITS = 2**28  # 32 MB for each thread


@frozen
class Matched:
    """Join `keys` to `own_keys`, and keep the rows on which `where` holds."""

    name: str  # the source's
    binder: Binder  # over that source, whose `relation` is on the cohort's engine
    keys: tuple[Term, ...]
    people: Relation  # for the checks; it has the columns that `own_keys` read
    own_keys: tuple[Term, ...]
    where: str  # SQL over the source; empty if every row counts
    place: Place

    def meeting_sql(self, first_keys: int | None = FIRST_KEYS) -> str:
        return render("link/keys_meet.sql", self.people.engine.dialect, matched=self, first_keys=first_keys)

    def require_same_types(self) -> None:
        """Engines differ in how they would compare 7 with '007', so none is left to."""
        for own, other in zip(self.own_keys, self.keys, strict=True):
            if _kind(own) != _kind(other):
                raise self._refusal(
                    f"the key '{own.name}' holds {_kind(own)} in the cohort, "
                    f"but '{other.name}' holds {_kind(other)} in '{self.name}'.",
                    f"If they are the right columns, give both one type: `types: {{{other.name}: text}}` on a file's "
                    "source, or a cast in `match`.",
                )

    def require_meeting(self) -> None:
        """A source's first rows nearly always settle it."""
        engine = self.people.engine
        if all(engine.fetch(self.meeting_sql(first_keys)).is_empty() for first_keys in (FIRST_KEYS, None)):
            raise self._refusal(
                f"no key of '{self.name}' is one of the cohort's.",
                "Name the columns that hold the same key, as in `match: {id: patient}`, and write it alike in both.",
            )

    def _refusal(self, found: str, remedy: str) -> InputError:
        own, other = _some_keys(self.people, self.own_keys), _some_keys(self.binder.relation, self.keys)
        for keys, source in ((own, "the cohort's source"), (other, f"the source '{self.name}'")):
            if not keys:
                found = f"{source} is empty, or has no row with a key."
                return InputError(found, "Check the source. It may not have been loaded yet.", place=self.place)
        return InputError(f"{found} The cohort has {own}, and the source has {other}.", remedy, place=self.place)


def refuse_repeated_ids(people: Relation, person: Term, sql: str) -> None:
    if _ids_surely_differ(people, person):
        return
    found = people.engine.fetch(sql)
    if len(found):
        raise InputError(
            f"`link` needs one row for each id, but {found['people'][0]:,} of the ids have several, "
            f"such as {listing(found['person'])}.",
            "Remove the repeated rows, or choose one for each person in a `query` source.",
            place=person.place,
        )


def _ids_surely_differ(people: Relation, person: Term) -> bool:
    """DuckDB marks whole numbers in a string of bits some ten times faster than it groups them."""
    if people.engine.dialect != "duckdb" or person.type != ColumnType.INTEGER:
        return False
    extent = people.engine.fetch(render("parquet/extent.sql", source=people.sql, columns={"id": person.sql}))
    rows, lowest, highest = extent["known_id", "lowest_id", "highest_id"].row(0)
    if not rows or highest - lowest > MOST_BITS or max(-lowest, highest) > 2**62:
        return False
    sql = render("link/distinct_ids.sql", source=people.sql, person=person, lowest=lowest, highest=highest)
    return bool(people.engine.fetch(sql).item() == rows)


def _some_keys(relation: Relation, keys: tuple[Term, ...]) -> str:
    sql = render("link/some_keys.sql", relation.engine.dialect, source=relation.sql, keys=keys, most=KEYS_SHOWN)
    return ", ".join(" + ".join(f"'{cell[:40]}'" for cell in row) for row in relation.engine.fetch(sql).iter_rows())


def _kind(term: Term) -> str:
    if term.type.is_number or term.type.is_date:
        return "numbers" if term.type.is_number else "dates"
    return "text" if term.type == ColumnType.TEXT else f"{term.type} values"
