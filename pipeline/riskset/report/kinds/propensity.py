"""A cohort's propensity weights. They are no analysis, but have a section like one."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, notes, numbers, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Figure, Panel, Presentation
from riskset.report.labels import Labels
from riskset.report.listings import listing
from riskset.report.records import ABOUT_THE_WEIGHTS
from riskset.report.subject import Row, Subject
from riskset.report.svg import axes, canvas, chart, pairs
from riskset.report.svg.series import Series, Vertex
from riskset.results import AnalysisResult, Release

BALANCED = 0.1
LINES_A_PANEL = 36
MOST_LINES = 108
DIFFERENCES = {"smd_before": phrase("Before weighting"), "smd_after": phrase("After weighting")}
EXTREMES = {"min": phrase("Smallest weight"), "max": phrase("Largest weight")}


def subject_of(release: Release, name: str, labels: Labels, formats: Collection[str]) -> Subject:
    cohort = release.cohorts[name]
    tables = {
        key: replace(table, name=key, by=(), frame=table.frame.with_columns(note=table.notes)).where(cohort=name)
        for key, table in release.propensity.items()
    }
    settings = {**cohort.settings["propensity"], "where": [], "by": []}
    notices = tuple(notice for notice in cohort.notices if notice.code in ABOUT_THE_WEIGHTS)
    analysis = AnalysisResult(
        "cohorts", "propensity", name, cohort.unit, settings, tables, cohort.facts, notices, release.reliability
    )
    return Subject(release, analysis, labels, formats)


def present(subject: Subject) -> Presentation:
    labels, groups = subject.labels, subject.facts["groups"]
    first, second = (labels.level(groups, level, running=True) for level in subject.facts["levels"])
    direction = tr(
        "A difference above 0 means a higher mean or share for {second} than for {first}.", first=first, second=second
    )
    differences = [columns.estimate(tr(when), name, _smd) for name, when in DIFFERENCES.items()]
    sizes: list[PrintedColumn | str] = [
        "n",
        columns.estimate(tr("Effective number"), "effective_n", lambda people: numbers.fixed(people, 0)),
    ]
    if not subject.release.disclosure:
        sizes += [columns.estimate(tr(end), name, numbers.significant) for name, end in EXTREMES.items()]
    several = sum(bool(cohort.facts) for cohort in subject.release.cohorts.values()) > 1
    named = labels.cohort(str(subject.analysis.cohort))
    return Presentation(
        tr("Propensity weights: {cohort}", cohort=named) if several else tr("Propensity weights"),
        [_main_point(subject)],
        [
            _balance_figure(subject, direction),
            _propensities_figure(subject, second),
            listing(
                subject,
                subject.tables["balance"],
                tr("Standardised differences between the groups"),
                differences,
                stubs=[PrintedColumn(tr("Covariate"), lambda row: _covariate(subject, row), "text")],
                remarks=[direction],
            ),
            listing(
                subject,
                subject.tables["weights"],
                tr("The weights of each group"),
                sizes,
                stubs=[columns.text(labels.column(groups), "level", lambda level: labels.value(groups, level))],
                remarks=[tr("The effective number is that of unweighted people who would give the same precision.")],
            ),
        ],
        {"first": first, "second": second},
    )


def _smd(value: float) -> str:
    return numbers.fixed(value if abs(value) >= 0.0005 else 0.0, 3)


def _covariate(subject: Subject, row: Row) -> str:
    term, labels = row["term"], subject.labels
    return labels.column(term) if row["level"] is None else f"{labels.column(term)}: {labels.value(term, row['level'])}"


def _main_point(subject: Subject) -> str:
    rows = subject.tables["balance"].frame
    known = rows.drop_nulls(["smd_before", "smd_after"])
    if known.is_empty():
        return tr("No standardised difference between the groups is given; the section says why.")
    largest = (known.sort(pl.col(name).abs()).row(-1, named=True) for name in ("smd_before", "smd_after"))
    before, after = (
        notes.marked(numbers.fixed(abs(row[name]), 2), row["note"])
        for name, row in zip(("smd_before", "smd_after"), largest, strict=True)
    )
    if len(known) < len(rows):
        return tr(
            "The largest standardised difference that is given was {before} before weighting and {after} after.",
            before=before,
            after=after,
        )
    return tr(
        "The largest standardised difference between the groups was {before} before weighting and {after} after.",
        before=before,
        after=after,
    )


def _balance_figure(subject: Subject, direction: str) -> Figure | None:
    rows = subject.tables["balance"].frame
    shown = rows.drop_nulls(["smd_before", "smd_after"]).head(MOST_LINES)
    if shown.is_empty():
        return None
    lines = [pairs.Pair(_covariate(subject, row), (row["smd_before"], row["smd_after"])) for row in shown.to_dicts()]
    ends = [-1.5 * BALANCED, 1.5 * BALANCED, *shown["smd_before"], *shown["smd_after"]]
    axis, panels = axes.linear(tr("Standardised difference"), min(ends), max(ends), most=8), []
    for start in range(0, len(lines), LINES_A_PANEL):
        part = lines[start : start + LINES_A_PANEL]
        told = "; ".join(f"{one.label}: {words.series(_smd(value or 0) for value in one.values)}" for one in part)
        plot = pairs.PairPlot(
            axis,
            (tr("Before weighting"), tr("After weighting")),
            (-BALANCED, BALANCED),
            tr("Before and after weighting. {values}.", values=told),
        )
        panels.append(Panel(partial(pairs.draw, plot, part)))
    said = [
        tr("Differences in the shaded band, within {limit} of 0, are usually taken as small.", limit=BALANCED),
        direction,
    ]
    if len(shown) < len(rows):
        said.append(tr("{shown:,} of the table’s {total:,} rows are drawn.", shown=len(shown), total=len(rows)))
    return Figure(
        tr("Balance of the covariates, before and after weighting"),
        panels,
        said,
        name=f"balance_{subject.analysis.cohort}",
    )


def _propensities_figure(subject: Subject, second: str) -> Figure | None:
    rows, panels = subject.tables["propensities"].frame, []
    highest = rows.filter(pl.col("n") > 0).select(pl.col("end").max()).item()
    if highest is None:
        return None
    across = axes.linear(tr("Propensity"), 0, highest, most=10)
    for level, style in zip(subject.facts["levels"], canvas.STYLES, strict=False):
        bins = rows.filter(pl.col("level") == level, pl.col("end") <= highest)
        steps = [Vertex(start, n, 0, n) for start, n in bins.select("start", "n").rows()]
        series = Series([*steps, Vertex(highest, 0, 0, 0)], "area", style=style)
        start, end, most = bins.sort("n").select("start", "end", "n").row(-1)
        told = tr(
            "The most common propensities are from {start} to {end}.",
            start=numbers.plain(start),
            end=numbers.plain(end),
        )
        drawn = chart.Chart([series], across, axes.linear(tr("People"), 0, max(most, 4), most=4), told, tall=0.4)
        title = subject.labels.level(subject.facts["groups"], level)
        panels.append(Panel(partial(chart.draw, drawn), title))
    said = [
        tr("A person’s propensity is the model’s probability of their being in the group “{group}”.", group=second),
        tr("The groups can be compared where both have people. Each panel has its own vertical scale."),
    ]
    return Figure(
        tr("The propensities of the two groups"), panels, said, name=f"propensities_{subject.analysis.cohort}"
    )
