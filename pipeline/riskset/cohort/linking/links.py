"""`link`: columns that are taken from each person's rows in other sources."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from riskset.cohort.binder import Binder
from riskset.cohort.linking.linkage import Linkage
from riskset.cohort.linking.matching import Matched, refuse_repeated_ids
from riskset.cohort.linking.screening import Screen
from riskset.cohort.moments import Moment, as_moment, require_alike
from riskset.cohort.terms import Term
from riskset.config.links import LinkSettings
from riskset.config.params import Param
from riskset.config.place import Place
from riskset.errors import InputError, collecting, listing, raise_together
from riskset.frozen import frozen
from riskset.sources.relation import Column
from riskset.statements.names import fold, uses_column
from riskset.statements.quoting import Dialect
from riskset.statements.render import render, spelling
from riskset.statements.types import ColumnType


@frozen
class Link:
    column: Column
    take: str
    matched: Matched
    date: Moment | None
    value: str | None  # SQL, null on a row that has none
    since: Moment | None
    until: Moment | None

    @property
    def limits(self) -> dict[str, Moment]:
        return {end: limit for end, limit in (("since", self.since), ("until", self.until)) if limit}

    @property
    def is_whole(self) -> bool:
        """Its value is a whole number, and so is what orders its rows."""
        orders = (ColumnType.DATE, ColumnType.INTEGER)
        is_whole = self.date is not None and self.date.term.type in orders and not self.date.term.is_duration
        return is_whole and self.column.type == ColumnType.INTEGER


def add_links(linkage: Linkage, screen: Screen) -> None:
    """Each scan of a source gives a table of the people with more columns, and the last is `linkage.people`."""
    settings, params, place, dialect = linkage.settings, linkage.params, linkage.place, linkage.engine.dialect
    columns = list(linkage.people.columns)
    _refuse_taken_names(settings.link, columns, place / "link")
    person = Binder(linkage.people, params).term(str(settings.id), place / "id")
    names = [column.name for column in linkage.catalog.named_columns(linkage.people)]
    sql = render("link/people.sql", dialect, source=linkage.people.sql, names=names)
    # Spark would serve the source itself from a cache of its plain columns, and so hide a change in its files.
    is_view = linkage.people.has_ranges or dialect == "spark"
    table, people = linkage.hold("the people", sql, columns, is_view=is_view)
    linkage.unlinked = people
    sql = render("link/repeated_ids.sql", dialect, source=people.sql, person=person)
    linkage.add_task("whether an id is repeated", sql, partial(refuse_repeated_ids, people, person, sql))

    waiting = set(settings.link)
    for together in _scans(settings.link, params, place / "link"):
        binder, links = Binder(people, params), []
        errors: list[InputError] = []
        for name in together:
            with collecting(errors):
                links.append(_bind_link(name, settings.link[name], linkage, binder))
        raise_together(errors)
        kept = screen.conditions(people, waiting) if any(link.limits for link in links) else []
        sql = render("link/scan.sql", dialect, previous=table, person=person, links=links, kept=kept)
        waiting -= set(together)
        columns += [link.column for link in links]
        table, people = linkage.hold(f"{', '.join(together)} from {links[0].matched.name}", sql, columns)
    linkage.people = people


def _scans(links: Mapping[str, LinkSettings], params: Mapping[str, Param], place: Place) -> Iterator[list[str]]:
    """The links that share each scan: they have one source and `match`, and need none of each other."""
    needs = {
        name: {
            other
            for other in links
            for text in filter(None, [link.since, link.until, *link.match])
            if uses_column(text, other, params)
        }
        for name, link in links.items()
    }
    waiting = list(links)
    while waiting:
        ready = [name for name in waiting if needs[name].isdisjoint(waiting)]
        if not ready:
            found = f"these links need themselves or each other: {listing(waiting)}."
            raise InputError(found, "Use only earlier links in `since`, `until` and `match`.", place=place / waiting[0])
        alike = [
            [other for other in waiting if (links[other].source, links[other].match) == (link.source, link.match)]
            for link in (links[name] for name in ready)
        ]
        # A source waits, if it can, until one scan of it serves all its links.
        chosen = next((names for names in alike if set(names) <= set(ready)), alike[0])
        together = [name for name in chosen if name in ready]
        yield together
        waiting = [name for name in waiting if name not in together]


def _bind_link(name: str, settings: LinkSettings, linkage: Linkage, people: Binder) -> Link:
    place, dialect = linkage.place / "link" / name, linkage.engine.dialect
    matched = linkage.read(settings, people, place)

    def moment(binder: Binder, key: str) -> Moment | None:
        text = getattr(settings, key)
        return as_moment(binder.term(text, place / key), linkage.settings, dialect) if text else None

    for key in ("since", "until"):
        _refuse_later_columns(getattr(settings, key) or "", linkage, people, place / key)
    date, since, until = moment(matched.binder, "date"), moment(people, "since"), moment(people, "until")
    if date:
        linkage.count_undated(name, matched, date)
        for limit in filter(None, [since, until]):
            require_alike(date, limit)
    value = matched.binder.term(settings.value, place / "value") if settings.value else None
    column = _column(name, settings.take, date, value)
    return Link(column, settings.take, matched, date, present(value, dialect) if value else None, since, until)


def present(term: Term, dialect: Dialect) -> str:
    """The term, with null for every other way of being missing. Text then sorts by its bytes."""
    spell = spelling(dialect)
    if term.type.is_float:
        return f"case when not {spell.is_nan(term.sql)} then {term.sql} end"
    if term.column and term.column.reading:
        return f"case when not {term.column.reading.is_missing(term.sql)} then {term.sql} end"
    return f"nullif({spell.text(term.sql)}, '')" if term.type == ColumnType.TEXT else term.sql


def _column(name: str, take: str, date: Moment | None, value: Term | None) -> Column:
    if value and value.column:  # it keeps what its reader learnt of it, such as the labels of its codes
        return replace(value.column, name=name, label=None, day_flag=None, is_saved_weight=False)
    if value:
        return Column(name, value.type)
    if date and take in ("first", "last"):
        is_as_stored = date.term.type.is_number and not date.term.is_duration
        return Column(name, ColumnType.DATE if date.is_date else date.term.type if is_as_stored else ColumnType.DOUBLE)
    return Column(name, ColumnType.BOOLEAN if take == "any" else ColumnType.INTEGER)


def _refuse_later_columns(text: str, linkage: Linkage, people: Binder, place: Place) -> None:
    for name in linkage.settings.columns:
        if not people.has(name) and uses_column(text, name, linkage.params):
            found = f"'{name}' is one of `columns`, which are made after the links."
            raise InputError(found, "Write its expression out here.", place=place)


def _refuse_taken_names(links: Mapping[str, LinkSettings], columns: list[Column], place: Place) -> None:
    taken = {fold(column.name) for column in columns}
    for name in links:
        if fold(name) in taken or name != name.strip() or not name:
            found = f"'{name}' cannot name a link: the cohort has such a column already, or it has outer spaces."
            raise InputError(found, "Give the link another name.", place=place / name)
        taken.add(fold(name))
