"""Pass one report's estimates through the rules for publication, and add what is known of its cohorts and sources."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from riskset.config.model import Config
from riskset.config.secrets import public_config, public_params
from riskset.counts.attrition import attrition, attrition_by
from riskset.counts.mistakes import cohort_mistakes
from riskset.counts.plan import ENTRY
from riskset.counts.scan import Scan
from riskset.counts.scope import Subset
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.release.ledger import Ledger
from riskset.release.rounding import round_count, round_number
from riskset.release.rules import ReleaseRules, release_notice, release_table
from riskset.release.shape import as_table
from riskset.results import AnalysisResult, CohortResult, Notice, Release, Table
from riskset.results.roles import Count, Key
from riskset.run.disclosure import gridded
from riskset.run.estimation import Estimates
from riskset.run.propensity import propensity_tables
from riskset.run.series import with_series
from riskset.run.study import Study
from riskset.statements.names import fold


def release(study: Study, estimates: Estimates, ledger: Ledger | None, each: tuple[Any, ...] = ()) -> Release:
    config = study.config
    results = {subset.scope.name: _analysis(subset, findings, ledger) for subset, findings in estimates}
    scans = {name: shared.scan for name, shared in study.cohorts.items()}
    rows = {str(scan.cohort.settings.source): int(scan.steps["source_rows"].sum()) for scan in scans.values()}
    study.catalog.check_unchanged()
    sources = study.catalog.results({name: int(_released(count, config)) for name, count in rows.items()})
    column_labels, value_labels = _labels(study)
    cohorts = {name: _cohort(study, name, each, results) for name in scans}
    return Release(
        title=config.title,
        config_name=config.path.name if config.path else None,
        config=public_config(config),
        params=public_params(config),
        report=config.report_with_paths,
        disclosure=config.disclosure,
        sources={name: replace(source, notices=_notices(source.notices, config)) for name, source in sources.items()},
        cohorts=cohorts,
        attrition=_flows(["cohort"], {(name,): attrition(scan, each) for name, scan in scans.items()}, scans, config),
        attrition_by=_attrition_by(scans, config, each),
        analyses=results,
        column_labels=column_labels,
        value_labels=value_labels,
        each=(study.each_name, each[0]) if each else None,
        propensity=propensity_tables(study, cohorts, each),
        reliability=config.reliability,
    )


def _analysis(subset: Subset, findings: Findings, ledger: Ledger | None) -> AnalysisResult:
    name, settings, config, cohort = subset.scope.name, subset.scope.settings, subset.scope.config, subset.scope.cohort
    assert subset.basis
    groups, whole_counts = subset.basis, bool(cohort) and not subset.scan.fractional
    rules = ReleaseRules(settings.reliability or config.reliability, config.disclosure, whole_counts, ledger)
    drafts = {key: gridded(subset, draft) for key, draft in findings.tables.items()}
    tables = {key: release_table(f"{name}/{key}", draft, groups, rules) for key, draft in drafts.items()}
    return AnalysisResult(
        name=name,
        kind=settings.kind,
        cohort=cohort.name if cohort else None,
        unit=cohort.settings.time_unit if cohort else None,
        settings=settings.model_dump(mode="json"),
        tables=with_series(tables, subset.scope) if cohort and cohort.series else tables,
        facts=findings.facts,
        notices=_notices(findings.notices, config),
        reliability=rules.reliability,
    )


def _cohort(study: Study, name: str, each: tuple[Any, ...], results: dict[str, AnalysisResult]) -> CohortResult:
    scan, config = study.cohorts[name].scan, study.config
    cohort = scan.cohort
    kept = scan.part(scan.steps, each).filter(pl.col("step") == 0)
    counted = kept
    if cohort.source_repeats_ids:
        counted = scan.part(study.cohorts[name].people.by([key for key in [scan.plan.each] if key and each]), each)
    notices = list(cohort_mistakes(study.cohorts[name], each, config.disclosure is not None))
    if skipped := [other for other in study.analyses if study.cohort_of(other) == name and other not in results]:
        notices.append(
            Notice(
                "nobody", phrase("This report has nobody for the analyses: {analyses}.", analyses=", ".join(skipped))
            )
        )
    if model := study.cohorts[name].propensity:
        notices += model.notices(each)
    entries = [scan.part(frame, each)[ENTRY] for frame in scan.sets if ENTRY in frame]
    return CohortResult(
        name=name,
        source=str(cohort.settings.source),
        form=cohort.form,
        unit=cohort.settings.time_unit,
        settings=cohort.settings.model_dump(mode="json"),
        people=_released(counted.select(scan.as_float(pl.col("people").sum())).item(), config),
        events=_released(kept.select(scan.as_float(pl.col("events").sum())).item(), config),
        late_entry=entries[0].count() > 0 if entries else cohort.has_entry,
        notices=_notices(notices, config),
        facts=model.facts if model else {},
        approaches={period.label: period.approach for period in cohort.series.periods} if cohort.series else {},
        steps=tuple(step.label for step in cohort.steps),
    )


def _attrition_by(scans: dict[str, Scan], config: Config, each: tuple[Any, ...]) -> Table | None:
    divided = {name: term.name for name, scan in scans.items() if (term := scan.cohort.attrition_by)}
    flows = {
        (name, column, value): steps
        for name, column in divided.items()
        for value, steps in attrition_by(scans[name], each)
    }
    return _flows(["cohort", "column", "value"], flows, scans, config) if divided else None


def _flows(keys: list[str], flows: Mapping[Any, pl.DataFrame], scans: dict[str, Scan], config: Config) -> Table:
    """`flows` has the steps for each combination of the values of `keys`."""
    disclosure = config.disclosure
    whole = disclosure or not any(scan.fractional for scan in scans.values())
    count = pl.Int64 if whole else pl.Float64
    parts = [pl.DataFrame(schema=dict.fromkeys([*keys, "step"], pl.String) | {"removed": count, "remaining": count})]
    for values, steps in flows.items():
        if disclosure:
            remaining = round_count(pl.col("remaining"), disclosure.round_to)
            steps = steps.with_columns(remaining, removed=(remaining.shift() - remaining).fill_null(0))
        names = (pl.lit(value, pl.String).alias(key) for key, value in zip(keys, values, strict=True))
        parts.append(steps.select(*names, "step", pl.col("removed", "remaining").cast(count)))
    frame = pl.concat(parts).with_columns(note=pl.lit(None, pl.String))
    return as_table(Draft(frame, [*map(Key, keys), Key("step"), Count("removed"), Count("remaining")]), pl.DataFrame())


def _labels(study: Study) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The labels that came with the data. The report lays the config's over them."""
    terms = [term for shared in study.cohorts.values() for term in shared.plan.keys.terms.values()]
    terms += [term for shared in study.cohorts.values() if (term := shared.plan.cohort.attrition_by)]
    terms += [term for scope, _ in study.analyses.values() for term in scope.by]
    terms += [term for it in study.cohorts.values() if it.propensity for term in it.propensity.weighting.terms.values()]
    columns = {fold(term.name): term.column for term in terms if term.column}
    names = {name: column.label for name, column in columns.items() if column.label}
    values = {name: dict(column.value_labels) for name, column in columns.items() if column.value_labels}
    return names, values


def _released(count: float, config: Config) -> float:
    return round_number(count, config.disclosure.round_to) if config.disclosure else count


def _notices(notices: Iterable[Notice], config: Config) -> tuple[Notice, ...]:
    return tuple(release_notice(notice, config.disclosure) for notice in notices)
