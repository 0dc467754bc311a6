"""Cumulative incidence under competing risks: stacked for each group, and compared across groups for each cause."""

from dataclasses import replace

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, contrasts, headlines, standards, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Exhibit, Figure, Presentation
from riskset.report.figures import curves, layers, multiples
from riskset.report.listings import at_times, listing
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg.canvas import STYLES
from riskset.results import Table

HEADLINE_CAUSES = 3
BANDS = phrase(
    "The height of each band is that cause’s incidence; the space above is the share still free of any event."
)


def present(subject: Subject) -> Presentation:
    curve, at, tests = subject.tables["curve"], subject.tables["at"], subject.tables.get("tests")
    origin, measure = curve.origins["cause"], Measure.of(curve, title=tr("Cumulative incidence"))
    names = {
        cause: subject.labels.level(origin, cause) for cause in multiples.levels(curve, "cause") if cause is not None
    }
    lines, standardised = [], subject.tables.get("standardised")
    quoted = standards.named(subject, tr("cumulative incidence")) if standardised else tr("cumulative incidence")
    for cause in list(names)[:HEADLINE_CAUSES]:
        what = tr(
            "The {incidence} of “{cause}”", incidence=quoted, cause=subject.labels.level(origin, cause, running=True)
        )
        lines.append(headlines.at_best_time(subject, (standardised or at).where(cause=cause), what, measure))
    stub = columns.text(tr("Cause"), "cause", lambda cause: subject.labels.value(origin, cause))
    stacked, gray = tr("Cumulative incidence of each cause, stacked"), tr("Gray’s test of equal cumulative incidence")
    at_risk, plain = subject.tables["numbers_at_risk"], phrase("{what} at {times}")
    if standardised:
        stacked = tr("Cumulative incidence of each cause, stacked, not standardised")
        plain = phrase("{what} at {times}, not standardised")
    points, exhibits = contrasts.presented(subject, subject.tables.get("contrasts"))
    return Presentation(
        subject.title(curve, tr("Competing risks")),
        [*lines, *points],
        [
            *(_standardised(subject, words.capital(quoted), measure, stub) if standardised else ()),
            layers.stacked_figure(subject, curve, stacked, measure, names, at_risk, tr(BANDS))
            if len(names) <= len(STYLES)
            else None,
            _by_cause(subject, curve.where(pl.col("cause").is_not_null()), measure, at_risk),
            at_times(subject, at, measure.title, ["incidence"], also=[("cause", stub)], phrase=plain),
            listing(subject, tests, subject.title(curve, gray), ["chi2", "df", "p"], stubs=[stub]) if tests else None,
            *exhibits,
        ],
    )


def _by_cause(subject: Subject, table: Table, measure: Measure, at_risk: Table) -> Figure | None:
    """With limits, which a stack cannot show: a panel for each cause, or without groups a line for each."""
    if table.frame.is_empty() or (table.by and multiples.distinct(table.frame, table.by).height > multiples.MOST_LINES):
        return None
    table, layout = _in_panels(subject, table)
    caption = tr("Cumulative incidence with confidence intervals")
    remarks = [tr("These curves are not standardised.")] if "standardised" in subject.tables else []
    return curves.curve_figure(
        subject, table, caption, measure, origin=0, layout=layout, at_risk=at_risk, remarks=remarks
    )


def _standardised(subject: Subject, what: str, measure: Measure, stub: PrintedColumn) -> list[Exhibit | None]:
    curve, figure = subject.tables["standardised_curve"].where(pl.col("cause").is_not_null()), None
    if len(curve.frame):
        curve, layout = _in_panels(subject, curve)
        figure = standards.curve(subject, curve, what, measure, origin=0, layout=layout)
    return [
        figure,
        at_times(subject, subject.tables["standardised"], what, ["incidence"], also=[("cause", stub)]),
        standards.by_age(subject, measure.title, ["incidence"]),
    ]


def _in_panels(subject: Subject, table: Table) -> tuple[Table, multiples.Arrangement]:
    order = multiples.levels(table, "cause")
    table = replace(
        table, frame=table.frame.sort(pl.col("cause").replace_strict(order, range(len(order))), maintain_order=True)
    )
    return table, multiples.arrange(subject, table, columns=("cause", *table.by), inner=table.by or None)
