"""The actuarial life table, with its survival, density and hazard."""

from dataclasses import replace
from functools import partial

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, headlines, notes, numbers
from riskset.report.columns import PrintedColumn, Said
from riskset.report.exhibits import Figure, Presentation, PrintedTable
from riskset.report.figures import curves
from riskset.report.listings import listing
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject
from riskset.report.svg import axes
from riskset.results import Table
from riskset.results.notes import ROUNDED_AWAY

MOST_ROWS = 80
RATES = {"hazard": phrase("Hazard"), "density": phrase("Probability density")}


def present(subject: Subject) -> Presentation:
    intervals, summary, end = subject.tables["intervals"], subject.tables["summary"], pl.col("end")
    unexplained = pl.any_horizontal(pl.col("q", *RATES).is_null()) & pl.col("note").is_null()
    intervals = replace(intervals, frame=notes.adding(intervals.frame, unexplained, ROUNDED_AWAY))
    closed = intervals.where(end.is_not_null()).with_columns(time=end, middle=(pl.col("start") + end) / 2)
    edges = pl.concat([closed.frame["start"], closed.frame["end"]]).unique().sort().to_list()
    x_axis = axes.times(subject.time_title, edges if len(edges) <= 16 else [], 0, max(edges, default=1))
    figure = partial(curves.curve_figure, subject, closed, x_axis=x_axis, shape="line", markers=True)

    def beyond(row: Row) -> str | None:
        return tr("more than {time}", time=subject.span(row["median_beyond"])) if row["median_beyond"] else None

    def rate(name: str, title: str) -> Figure:
        per_unit = _per_unit(subject, title)
        return figure(
            tr("{rate} at the middle of each interval", rate=title),
            Measure.of(closed, name),
            along="middle",
            y_axis=lambda values: axes.linear(per_unit, 0, max(curves.heights(values), default=1), most=5),
            tall=0.72,
        )

    return Presentation(
        subject.title(summary, tr("Life table")),
        [
            headlines.at_best_time(subject, closed, subject.endpoint.share, Measure.of(closed)),
            headlines.median(subject, summary, subject.endpoint.median, beyond),
        ],
        [
            figure(tr("{share} to the end of each interval", share=subject.endpoint.share), along="end", origin=1),
            _summary(subject, summary),
            _intervals(subject, intervals),
            *(rate(name, title) for name, title in RATES.items()),
            _rates(subject, closed),
        ],
    )


def _per_unit(subject: Subject, title: str) -> str:
    return tr("{rate} {per_unit}", rate=title, per_unit=subject.per_unit)


def _summary(subject: Subject, table: Table) -> PrintedTable | None:
    def median(row: Row) -> str | Said | None:
        if row["median"] is not None:
            return numbers.time(row["median"])
        return None if row["median_beyond"] is None else Said(f"{numbers.plain(row['median_beyond'], 6)}+")

    shown = PrintedColumn(subject.in_unit(tr("Median")), median, estimate=True)
    what = tr("{median} from the life table", median=subject.endpoint.median)
    return listing(subject, table, what, ["n", "events", shown])


def _span(subject: Subject) -> PrintedColumn:
    def text(row: Row) -> str:
        start = "" if row["start"] is None else numbers.plain(row["start"], 6)
        if row["end"] is None:
            return tr("{start} or more", start=start)
        return tr("{start} to <{end}", start=start, end=numbers.plain(row["end"], 6))

    return PrintedColumn(subject.in_unit(tr("Interval")), text, "key")


def _if_closed(column: PrintedColumn) -> PrintedColumn:
    return replace(column, text=lambda row: "" if row["end"] is None else column.text(row))


def _intervals(subject: Subject, table: Table) -> PrintedTable | None:
    def points(error: float) -> str:
        return numbers.fixed(100 * error, 1) if error >= 0.001 else numbers.significant(100 * error, 1)

    estimates = [
        columns.number(tr("Exposed to risk"), "exposed", partial(numbers.fixed, places=1)),
        columns.estimate(tr("Share with event"), "q", partial(numbers.fixed, places=4)),
        *columns.declared(subject, table, "survival"),
        columns.number(tr("Standard error"), "se", points),
    ]
    shown: list[PrintedColumn | str] = ["entering", "censored", "events", *map(_if_closed, estimates)]
    remarks = [
        tr(
            "{share} is to the end of the interval, and its standard error is in percentage points.",
            share=subject.endpoint.share,
        )
    ]
    if table.frame["end"].has_nulls():
        remarks.append(tr("The last interval has no end, so it shows counts only."))
    table = replace(table, frame=notes.without(table.frame, "open_interval"))
    return listing(
        subject, table, tr("Life table"), shown, stubs=[_span(subject)], headed=True, remarks=remarks, most=MOST_ROWS
    )


def _rates(subject: Subject, closed: Table) -> PrintedTable | None:
    shown = []
    for name, title in RATES.items():
        form, error = (
            columns.aligned(closed.frame[column].head(MOST_ROWS).to_list()) for column in (name, f"{name}_se")
        )
        pair = [columns.estimate(tr("Estimate"), name, form), columns.number(tr("Standard error"), f"{name}_se", error)]
        shown += [replace(column, over=_per_unit(subject, title)) for column in pair]
    return listing(
        subject,
        closed,
        tr("Hazard and density in each interval"),
        shown,
        stubs=[_span(subject)],
        headed=True,
        most=MOST_ROWS,
    )
