"""The sources of one cohort on one engine, and the statements that are sent before it is counted."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from riskset.cohort.binder import Binder
from riskset.cohort.linking.lists import condition_with_lists, lists_in
from riskset.cohort.linking.matching import Matched
from riskset.cohort.moments import Moment
from riskset.config.links import OtherSourceSettings
from riskset.config.model import CohortSettings
from riskset.config.params import Param
from riskset.config.place import Place
from riskset.engines.base import Engine, Holding
from riskset.errors import InputError, check_known
from riskset.frozen import frozen
from riskset.language import phrase
from riskset.results import Notice
from riskset.sources.catalog import Catalog
from riskset.sources.relation import Column, Relation
from riskset.statements.render import render, spelling


@frozen
class Task:
    purpose: str
    sql: str
    run: Callable[[], None]


@frozen
class Dated:
    """The rows of a source that one entry of the config needs a date for."""

    entry: str
    where: str
    date: Moment


def open_sources(settings: CohortSettings, catalog: Catalog, place: Place) -> dict[str, Relation]:
    """Call this before any fetch, since PostgreSQL locks only the tables that are open by then."""
    relations = {str(settings.source): catalog.relation(str(settings.source))}
    for (key, entry), other in settings.other_sources.items():
        name = str(other.source)
        check_known(name, catalog.names, "source", place / key / entry / "from")
        relations[name] = catalog.relation(name)
        for text in other.where:
            for listed in lists_in(text, catalog, place / key / entry / "where"):
                catalog.relation(listed)
    return relations


class Linkage:
    """`people` is the cohort's source, with its links once they are added. Nothing is built until `fetch`."""

    def __init__(
        self, name: str, settings: CohortSettings, catalog: Catalog, params: Mapping[str, Param], place: Place
    ) -> None:
        self.settings, self.catalog, self.params, self.place = settings, catalog, params, place
        self.cohort = name  # the first of those that share this
        self.engine = _home(open_sources(settings, catalog, place), place)
        self.people = catalog.relation_on(self.engine, str(settings.source))
        self.unlinked = self.people  # enough for most checks, which then need no link to be built
        self.notices: list[Notice] = []
        self._name = re.sub(r"[^a-z0-9]+", "_", name.lower())[:30]
        self._tasks: dict[str, Task] = {}
        self._tables: dict[str, str] = {}
        self._dated: dict[str, list[Dated]] = {}
        self._is_fetched = False

    def read(self, settings: OtherSourceSettings, people: Binder, place: Place) -> Matched:
        """Bind `from`, `match` and `where`, and see that the keys are checked. `people` binds the cohort's side."""
        name = str(settings.source)
        binder = Binder(self.catalog.relation_on(self.engine, name), self.params)
        if not (settings.match or self.settings.id):
            raise InputError("this does not say whose rows are whose.", "Give the cohort an `id`.", place=place)
        match = settings.match or {str(self.settings.id): str(self.settings.id)}
        own_keys = tuple(people.term(text, place / "match") for text in match)
        try:
            keys = tuple(binder.term(text, place / "match") for text in match.values())
        except InputError as error:
            remedy = f"Name the source's key, as in `match: {{{own_keys[0].name}: patient}}`. {error.remedy}"
            raise InputError(f"in the source '{name}', {error.found}", remedy, place=place / "match") from None
        for key in keys:
            key.note_use_as_codes()
        conditions = [
            condition_with_lists(text, binder, self.catalog, self.params, place / "where" / index)
            for index, text in enumerate(settings.where)
        ]
        stored = {column.name for column in self.unlinked.columns}
        checked = self.unlinked if all(key.reads <= stored for key in own_keys) else people.relation
        matched = Matched(name, binder, keys, checked, own_keys, " and ".join(conditions), place)
        matched.require_same_types()
        self.add_task(f"whether the keys of {name} meet the cohort's", matched.meeting_sql(), matched.require_meeting)
        if matched.where:
            sql = render("link/any_row.sql", self.engine.dialect, matched=matched)
            self.add_task(f"whether any row of {name} is wanted", sql, partial(self._warn_if_none, matched, sql))
        return matched

    def count_undated(self, entry: str, matched: Matched, date: Moment) -> None:
        """Warn of the rows that `entry` passes over for want of this date."""
        self._dated.setdefault(matched.name, []).append(Dated(entry, matched.where, date))

    def add_task(self, purpose: str, sql: str, run: Callable[[], None]) -> None:
        self._tasks.setdefault(sql, Task(purpose, sql, run))

    def hold(self, purpose: str, sql: str, columns: Sequence[Column], *, is_view: bool = False) -> tuple[str, Relation]:
        """Build a SELECT once, where the engine can. It may read the tables held before it, by their names."""
        engine, table = self.engine, self.catalog.new_name(f"linked_{self._name}")
        self._tables[table] = sql
        engine.memo.define(table, sql)
        if not isinstance(engine, Holding):
            return table, Relation(engine, render("link/unheld.sql", tables=self._tables), tuple(columns))
        engine.define(table, sql)
        build = partial(engine.memo.hold, table, partial(engine.hold, table, sql))
        self._tasks[table] = Task(purpose, f"{spelling(engine.dialect).hold(table)}\n{sql}", build)
        if is_view:
            self._leave_as_view(table)
        return table, Relation(engine, f"select * from {table}", tuple(columns))

    def settle(self, statements: Sequence[str]) -> None:
        """A table that all of the run's statements together read only once is not worth holding."""
        for table in self._tables.keys() & self._tasks.keys():
            mentions = sum(len(re.findall(rf"\b{table}\b", sql)) for sql in statements)
            if mentions <= 2:  # one is its definition
                self._leave_as_view(table)

    def statements(self) -> Iterator[tuple[str, str]]:
        yield from ((task.purpose, task.sql) for task in self._tasks.values())
        yield from ((f"rows of {name} with no date", self._undated_sql(name)) for name in self._dated)

    def fetch(self) -> None:
        """Cohorts with the same links share this object, and so its tables."""
        if self._is_fetched:
            return
        for task in self._tasks.values():
            task.run()
        for name, dated in self._dated.items():
            counts = self.engine.fetch(self._undated_sql(name)).row(0)
            for each, count in zip(dated, counts, strict=True):
                if count:
                    message = phrase(
                        "Rows of '{source}' with no date that can be read are passed over for '{entry}'.",
                        source=name,
                        entry=each.entry,
                    )
                    self.notices.append(Notice("undated_rows", message, count, counts_rows=True))
        self._is_fetched = True

    def _warn_if_none(self, matched: Matched, sql: str) -> None:
        if self.engine.fetch(sql).is_empty():
            entry = matched.place.path[-1]
            message = phrase(
                "No row of '{source}' meets the condition for '{entry}'. Check how its codes are written.",
                source=matched.name,
                entry=entry,
            )
            self.notices.append(Notice("no_rows_linked", message))

    def _leave_as_view(self, table: str) -> None:
        sql = f"create temporary view {table} as\n{self._tables[table]}"
        self._tasks[table] = Task(self._tasks[table].purpose, sql, lambda: None)

    def _undated_sql(self, name: str) -> str:
        source = self.catalog.relation_on(self.engine, name).sql
        return render("link/undated.sql", self.engine.dialect, source=source, dated=self._dated[name])


def _home(relations: Mapping[str, Relation], place: Place) -> Engine:
    """The warehouse, if any source is in one."""
    engines = {name: relation.engine for name, relation in relations.items()}
    warehouses = {id(engine): name for name, engine in engines.items() if engine.dialect != "duckdb"}
    if len(warehouses) > 1:
        first, second, *_ = warehouses.values()
        raise InputError(
            f"the sources '{first}' and '{second}' are in two warehouses, so they cannot be joined.",
            "Give both the same `engine` and URL, or export the smaller to a file.",
            place=place,
        )
    return engines[next(iter(warehouses.values() or engines))]
