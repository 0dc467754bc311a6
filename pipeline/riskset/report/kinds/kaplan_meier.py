"""Kaplan-Meier curves, survival at fixed times, and quantiles."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, conditional, headlines, notes, numbers, standards, tables, words
from riskset.report.columns import PrintedColumn, Said
from riskset.report.exhibits import Exhibit, Figure, Presentation, PrintedTable
from riskset.report.figures import curves
from riskset.report.listings import at_times, listing
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject
from riskset.report.svg import axes
from riskset.report.svg.axes import Axis
from riskset.report.svg.series import Vertex
from riskset.results import Table
from riskset.results.notes import coded

# For each `plot`: its caption, its column, the title of its axis, and the height at which it starts.
PLOTS = {
    "survival": ("{share}", "survival", "{share}", 1),
    "failure": (phrase("Cumulative risk of {event}"), "survival", phrase("Cumulative risk"), 0),
    "cum_hazard": (phrase("Nelson–Aalen cumulative hazard"), "cum_hazard", phrase("Cumulative hazard"), 0),
    "censoring": (
        phrase("Probability of remaining under follow-up"),
        "censoring_survival",
        phrase("Not yet censored"),
        1,
    ),
}
SURVIVAL, TIME = pl.col("survival"), pl.col("time")


def present(subject: Subject) -> Presentation:
    plot, given = subject.settings["plot"], subject.settings.get("given")
    curve, summary, at = (subject.tables[name] for name in ("curve", "summary", "at"))
    endpoint = subject.endpoint
    name, what, header = (
        ("failure", tr("The risk of {event}", event=endpoint.event), tr("Risk of {event}", event=endpoint.event))
        if plot == "failure"
        else ("survival", endpoint.share, endpoint.share)
    )
    estimate, limits = columns.declared(subject, at, name)
    median = headlines.median(
        subject, summary, endpoint.median, lambda row: tr("not reached") if _unreached(row) else None
    )
    remarks = [tr("Only those who had survived beyond {time} are included.", time=subject.span(given))] if given else []
    (points, exhibits), (later_points, later) = _standardised(subject), conditional.presented(subject, tr("survival"))
    if points:
        what = tr("{what}, not standardised,", what=what)
    return Presentation(
        subject.title(summary, tr("Conditional {share}", share=endpoint.of_share) if given else endpoint.title),
        [
            *points,
            headlines.at_best_time(subject, at, what, Measure.of(at, name)),
            median if summary.frame["median"].count() else None,
            *later_points,
        ],
        [
            *exhibits,
            _log_log(subject, curve, remarks) if plot == "log_log" else _figure(subject, curve, plot, remarks),
            at_times(subject, at, header, [replace(estimate, header=header), limits], before=["at_risk", "cum_events"]),
            _summary(subject, summary),
            _restricted_mean(subject, summary),
            *later,
        ],
    )


def _standardised(subject: Subject) -> tuple[list[str | None], list[Exhibit | None]]:
    if "standardised" not in subject.tables:
        return [], []
    table, curve, share = subject.tables["standardised"], subject.tables["standardised_curve"], subject.endpoint.share
    title = share
    if is_risk := subject.settings["plot"] == "failure":
        table, curve, title = _as_risk(table), _as_risk(curve), tr("Risk of {event}", event=subject.endpoint.event)
    what, measure = words.capital(standards.named(subject, words.running(title))), Measure.of(table, title=title)
    return [headlines.at_best_time(subject, table, what, measure)], [
        standards.curve(subject, curve, what, measure, origin=0 if is_risk else 1),
        at_times(subject, table, what, columns.with_limits(subject, title, "survival"), constant=["n"]),
        standards.by_age(subject, share, ["survival"]),
    ]


def _as_risk(table: Table) -> Table:
    return table.with_columns(survival=1 - SURVIVAL, lower=1 - pl.col("upper"), upper=1 - pl.col("lower"))


def _figure(subject: Subject, table: Table, plot: str, remarks: list[str]) -> Figure:
    (caption, name, title, origin), at_risk = PLOTS[plot], subject.tables["numbers_at_risk"]
    caption, title = (tr(text, share=subject.endpoint.share, event=subject.endpoint.event) for text in (caption, title))
    if plot == "failure":
        table = _as_risk(table)
    if "standardised" in subject.tables:
        remarks = [*remarks, tr("These curves, and the tables that follow, are not standardised.")]
    return curves.curve_figure(
        subject,
        table,
        caption,
        Measure.of(table, name, title=title),
        x_axis=curves.key_axis(subject, table, at_risk, subject.settings.get("given") or 0),
        origin=origin,
        censored=None if plot == "censoring" else "censored",
        at_risk=at_risk,
        remarks=remarks,
    )


def _log_log(subject: Subject, table: Table, remarks: list[str]) -> Figure:
    defined = table.frame.lazy().filter(SURVIVAL > 0, SURVIVAL < 1, TIME > 0)
    ends = defined.select(TIME.min().alias("first"), TIME.max()).collect().row(0)
    measure = Measure("minus_log_survival", tr("Log(−log {share})", share=subject.endpoint.of_share))

    def y_axis(values: Sequence[Vertex]) -> Axis:
        heights = curves.heights(values) or [0]
        return axes.linear(measure.title, min(heights), max(heights))

    return curves.curve_figure(
        subject,
        table.with_columns(pl.col(measure.name).log()),
        tr("{what} against the logarithm of time", what=measure.title),
        measure,
        x_axis=axes.logarithmic(tr("{title}, logarithmic scale", title=subject.time_title), filter(None, ends)),
        y_axis=y_axis,
        remarks=[tr("A straight line suggests a Weibull distribution."), *remarks],
    )


def _unreached(row: Row) -> bool:
    return bool(row["n"]) and not notes.withheld(row["note"])


def _quantile(header: str, name: str) -> PrintedColumn:
    def text(row: Row) -> str | Said | None:
        return numbers.time(row[name]) if row[name] is not None else Said(tr("NR")) if _unreached(row) else None

    return PrintedColumn(header, text, estimate=True)


def _summary(subject: Subject, table: Table) -> PrintedTable | None:
    def limits(name: str) -> PrintedColumn:
        def text(row: Row) -> str | None:
            found = columns.interval(row, f"{name}_lower", f"{name}_upper", numbers.time, tr("NR"))
            return found or (None if name == "median" and row[name] is not None else "")

        return PrintedColumn(tr("{level} CI", level=subject.confidence), text, "limits")

    headers = {"median": tr("Median"), "q25": tr("Lower quartile"), "q75": tr("Upper quartile")}
    times = [column for name, header in headers.items() for column in (_quantile(header, name), limits(name))]
    endpoint = subject.endpoint
    over = tr("Survival time") if endpoint.is_plain_survival else words.capital(endpoint.time)
    shown = [replace(column, over=subject.in_unit(over)) for column in times]
    shown.append(_quantile(subject.in_unit(tr("Median follow-up")), "median_follow_up"))
    unreached = any(
        table.frame.head(tables.MOST_ROWS)
        .select("q75", "q75_upper", "median_upper", "median_follow_up")
        .null_count()
        .row(0)
    )
    frame = notes.without(table.frame, "not_reached", "beyond_follow_up")
    unbounded = pl.col("median").is_not_null() & pl.col("median_lower").is_null()
    frame = notes.adding(
        frame, unbounded, coded("survival_zero", "the curve falls straight to 0, where it has no limits")
    )
    remarks = [tr("NR: not reached during follow-up.")] if unreached else []
    return listing(
        subject,
        replace(table, frame=frame),
        tr("{median} and follow-up", median=endpoint.median),
        ["n", "events", *shown],
        remarks=remarks,
    )


def _restricted_mean(subject: Subject, table: Table) -> PrintedTable | None:
    if not (horizon := subject.settings.get("rmst")):
        return None
    shown = [
        columns.estimate(subject.in_unit(tr("Restricted mean")), "rmst", numbers.mean_time),
        columns.number(tr("Standard error"), "rmst_se", numbers.significant),
    ]
    table = replace(table, frame=notes.without(table.frame, "not_reached"))
    what = tr("Mean {time} up to {horizon}", time=subject.endpoint.time, horizon=subject.span(horizon))
    return listing(subject, table, what, shown)
