"""An analysis together with what its presenter needs to know of the report around it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from riskset.config.series import PERIOD
from riskset.frozen import frozen
from riskset.language import phrase, tr
from riskset.report import numbers, words
from riskset.report.endpoint import Endpoint, events_in, is_death
from riskset.report.exhibits import Link
from riskset.report.labels import Labels
from riskset.results import AnalysisResult, CohortResult, Release, Table
from riskset.results.roles import Estimate, Role

Row = Mapping[str, Any]
BY, FOR_EACH = phrase("{what}, by {columns}"), phrase("{what}, for each {columns}")


def table_link(path: str, formats: Collection[str]) -> Link | None:
    """A link to a table's file, if the run wrote one. `path` is `analysis/table`."""
    ending = next((ending for ending in ("csv", "parquet") if ending in formats), None)
    return Link(f"tables/{path}.{ending}", quote(f"tables/{path}.{ending}")) if ending else None


def _is_survival(role: Role) -> bool:
    return isinstance(role, Estimate) and role.heading == "Survival"


def _for_presenters(name: str, table: Table, share: str) -> Table:
    patterns = [key for key in table.keys if key == "*" or key.startswith("^")]  # as polars would read these names
    names = {column: f"_by{index}" for index, column in enumerate(dict.fromkeys([*table.by, *patterns]))}

    def renamed(by_column: Mapping[str, Any]) -> dict[str, Any]:
        return {names.get(column, column): value for column, value in by_column.items()}

    roles = {
        column: replace(role, label=phrase("{share}", share=share)) if _is_survival(role) else role
        for column, role in table.roles.items()
    }
    return replace(
        table,
        name=name,
        frame=table.frame.with_columns(note=table.notes).rename(names),
        keys=tuple(names.get(key, key) for key in table.keys),
        by=tuple(names[column] for column in table.by),
        roles=renamed(roles),
        origins=renamed(table.origins),
        levels=renamed(table.levels),
    )


@frozen
class Subject:
    release: Release
    analysis: AnalysisResult
    labels: Labels
    formats: Collection[str]

    @classmethod
    def of(cls, release: Release, name: str, labels: Labels, formats: Collection[str]) -> "Subject":
        """With notes as codes, and `by` columns renamed to be the same in every table and clash with no other."""
        analysis = release.analyses[name]
        share = cls(release, analysis, labels, formats).endpoint.share
        tables = {name: _for_presenters(name, table, share) for name, table in analysis.tables.items()}
        return cls(release, replace(analysis, tables=tables), labels, formats)

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.analysis.settings

    @property
    def facts(self) -> Mapping[str, Any]:
        return self.analysis.facts

    @property
    def tables(self) -> Mapping[str, Table]:
        return self.analysis.tables

    @property
    def unit(self) -> str | None:
        return self.analysis.unit

    @property
    def cohort(self) -> CohortResult | None:
        return self.release.cohorts.get(self.analysis.cohort or "")

    @property
    def whole(self) -> "Subject | None":
        """The same analysis in the whole report, where this one has that as its benchmark."""
        whole = self.release.benchmark
        if whole is None or self.analysis.name not in whole.analyses:
            return None
        return Subject.of(whole, self.analysis.name, self.labels, ())

    @property
    def cause(self) -> str | None:
        """The label of the one cause that the analysis counts."""
        name = self.settings.get("cause")
        if name is None or self.cohort is None:
            return None
        return self.labels.value(self.cohort.settings.get("cause") or "cause", name)

    @property
    def endpoint(self) -> Endpoint:
        """The analysis's own, or else that of its one cause, or else the cohort's."""
        cohort = self.cohort.settings if self.cohort else {}
        if given := self.settings.get("endpoint") or (not self.cause and cohort.get("endpoint")):
            return Endpoint.of(given["name"], given["event"])
        if self.cause:
            events = events_in((cohort.get("endpoint") or {}).get("event", ""))
            is_listed = bool(cohort.get("outcomes")) or self.cause.casefold() in events
            return Endpoint.of_cause(self.cause, names_an_event=is_listed and not is_death(self.cause))
        return Endpoint.unnamed()

    @property
    def landmark(self) -> float | None:
        return self.cohort.settings.get("landmark") if self.cohort else None

    @property
    def gives_survival(self) -> bool:
        return any("survival" in table.frame for table in self.tables.values())

    @property
    def confidence(self) -> str:
        return numbers.with_percent_sign(numbers.plain(100 * self.settings.get("confidence", 0.95)))

    @property
    def time_title(self) -> str:
        return self.in_unit(tr("Time since the landmark") if self.landmark else tr("Time"))

    @property
    def per_unit(self) -> str:
        return tr("per {unit}", unit=words.unit_name(self.unit, one=True)) if self.unit else tr("per unit of time")

    def is_period_estimate(self, column: str, value: Any) -> bool:
        approaches = self.cohort.approaches if self.cohort and column.casefold() == PERIOD else {}
        return approaches.get(value) == "period"

    def event_beside(self, title: str) -> str | None:
        """The event, where the analysis is of one that has a name, and a title or caption does not say which."""
        endpoint, has_one_event = self.endpoint, "cause" in self.settings or self.gives_survival
        return endpoint.label if has_one_event and endpoint.is_named and not endpoint.is_named_in(title) else None

    def in_unit(self, title: str) -> str:
        return f"{title} ({words.unit_name(self.unit)})" if self.unit else title

    def span(self, time: float | str) -> str:
        return words.span(time, self.unit)

    def link(self, table: str) -> Link | None:
        return table_link(f"{self.analysis.name}/{table}", self.formats)

    def origins(self, table: Table, columns: Sequence[str]) -> list[str]:
        """The data columns whose values these columns of a table hold."""
        return [table.origins.get(column, column) for column in columns]

    def group(self, table: Table, row: Row, columns: Sequence[str] | None = None, *, running: bool = False) -> str:
        columns = table.by if columns is None else columns
        return self.labels.group(self.origins(table, columns), [row[column] for column in columns], running=running)

    def named(self, table: Table, row: Row, columns: Sequence[str] | None = None) -> str:
        """A group in the middle of a sentence."""
        return self.group(table, row, columns, running=True)

    def mentions(self, names: Sequence[str]) -> str:
        return words.listed([self.labels.mention(name) for name in names])

    def caption(self, table: Table, what: str, form: str = BY) -> str:
        """With the table's groups, if it has any: `Survival, by site and sex`."""
        return tr(form, what=what, columns=self.mentions(self.origins(table, table.by))) if table.by else what

    def title(self, table: Table, what: str) -> str:
        return self.caption(table, what, phrase("{what} by {columns}"))

    def by_column(self, table: Table, name: str | None) -> str | None:
        """The table's `by` column that holds the data column `name`."""
        wanted = (name or "").strip().casefold()
        return next((column for column in table.by if table.origins.get(column, column).casefold() == wanted), None)
