"""One report's worth of results, with what they were made from."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

from riskset.config.model import DisclosureSettings, ReliabilitySettings, ReportSettings
from riskset.frozen import frozen
from riskset.results.notice import Notice
from riskset.results.table import Table


@frozen
class AnalysisResult:
    name: str
    kind: str
    cohort: str | None
    unit: str | None
    settings: Mapping[str, Any]  # every key of the analysis with its value or default, as JSON types
    tables: Mapping[str, Table]
    facts: Mapping[str, Any] = field(default_factory=dict)  # what the kind decided or found, for the methods text
    notices: tuple[Notice, ...] = ()
    reliability: ReliabilitySettings | None = None  # the rules that were applied


@frozen
class CohortResult:
    name: str
    source: str
    form: str  # durations, dates, tallies or intervals
    unit: str | None
    settings: Mapping[str, Any]  # after `extends`, as JSON types
    people: float
    events: float
    late_entry: bool  # somebody came under observation after time 0
    notices: tuple[Notice, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)  # of its propensity model, for the methods text
    approaches: Mapping[str, str] = field(default_factory=dict)  # for each period of its series, in order
    steps: tuple[str, ...] = ()  # the labels of those at which a row may leave it, phrases among them


@frozen
class SourceResult:
    name: str
    location: str  # the path as the config gives it, a table or a query; never a password
    rows: int | None  # known where a cohort has scanned the source
    facts: Mapping[str, Any] = field(default_factory=dict)  # how it was read: format, encoding, skipped_lines, ...
    fingerprints: tuple[Mapping[str, Any], ...] = ()  # one for each file
    notices: tuple[Notice, ...] = ()


@frozen
class Release:
    """The whole report's results, or those of one value of `for_each`."""

    title: str
    config_name: str | None  # the config's file name; None for a dict
    config: Mapping[str, Any]  # resolved, as JSON types, without passwords
    params: Mapping[str, Any]
    report: ReportSettings  # with absolute paths
    disclosure: DisclosureSettings | None
    sources: Mapping[str, SourceResult]
    cohorts: Mapping[str, CohortResult]
    attrition: Table  # cohort, step, removed, remaining, note
    analyses: Mapping[str, AnalysisResult]
    column_labels: Mapping[str, str] = field(default_factory=dict)  # by data column name, casefolded
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # the same, then by the value's text
    each: tuple[str, Any] | None = None  # the `for_each` column and this report's value, which may be None
    propensity: Mapping[str, Table] = field(default_factory=dict)  # by name, for all cohorts that have such a model
    reliability: ReliabilitySettings | None = None  # the rules that were applied to those
    attrition_by: Table | None = None  # cohort, column, value, step, removed, remaining, note
    benchmark: "Release | None" = None  # the whole report, where this one of `for_each` is set beside it

    def tables(self) -> dict[str, Table]:
        """Every table, by its path under tables/ without an ending."""
        found = {f"{a.name}/{name}": table for a in self.analyses.values() for name, table in a.tables.items()}
        of_cohorts = {"attrition": self.attrition, **self.propensity}
        of_cohorts |= {"attrition_by": self.attrition_by} if self.attrition_by else {}
        return found | {f"cohorts/{name}": table for name, table in of_cohorts.items()}

    def warnings(self) -> list[tuple[str, Notice]]:
        """Every notice, with what it is about: `source patients`, `cohort all`, `analysis km`."""
        return [
            *((f"source {s.name}", notice) for s in self.sources.values() for notice in s.notices),
            *((f"cohort {c.name}", notice) for c in self.cohorts.values() for notice in c.notices),
            *((f"analysis {a.name}", notice) for a in self.analyses.values() for notice in a.notices),
        ]
