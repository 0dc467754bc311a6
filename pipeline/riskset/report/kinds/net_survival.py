"""Net survival: curves, estimates at fixed times, their trend over periods, and any ranking that is asked for."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, conditional, contrasts, crude, headlines, net_funnel, standards, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Figure, Presentation, PrintedTable
from riskset.report.figures import curves, dots, multiples, trends
from riskset.report.listings import LONG_ROWS, at_times
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.report.svg import axes
from riskset.report.svg.axes import Axis
from riskset.report.svg.series import Vertex
from riskset.results import POOLED, Table

A_PERIOD = re.compile(r"(19|20)\d\d(\s*(-|–|to)\s*\d{2,4}|\+)?")
NAMED_A_PERIOD = re.compile(r"period|year.*(diag|dx)|(diag|dx).*year|^year$", re.IGNORECASE)
HIGHEST_DRAWN = 1.5


def present(subject: Subject) -> Presentation:
    standardised = subject.tables.get("standardised")
    main = standardised or subject.tables["at"]
    what = standards.named(subject, tr("net survival")) if standardised else tr("net survival")
    net = Measure.of(main, "net_survival", title=tr("Net survival"))
    trend = subject.by_column(main, subject.settings.get("trend")) or _periods(subject, main)
    rank = subject.by_column(main, subject.settings.get("rank"))
    lines, figures = [], []
    if (time := headlines.best_time(subject, main.frame, net.name)) is not None:
        at_time, measured = main.where(time=time), tr("{what} at {time}", what=what, time=subject.span(time))
        (latest, period), heading = _latest(subject, at_time, trend), words.capital(measured)
        said = tr("For {period}, {what}", period=period, what=measured) if period else heading
        lines.append(headlines.across_groups(subject, latest, said, net))
        if rank:
            ranked = subject.mentions(subject.origins(main, [rank]))
            caption = tr("{what}, ranked by {column}", what=heading, column=ranked)
            figures.append(dots.ranking(subject, latest, f"{caption}, {period}" if period else caption, net, rank))
        if trend:
            if "change" not in subject.tables:  # a series gives that with its limits
                lines.append(headlines.change(subject, at_time, net, trend, trends.periods(at_time, trend)))
            figures.append(trends.trend_figure(subject, at_time, heading, net, trend, _axis))
    between = subject.tables.get("contrasts")
    further = [
        contrasts.presented(subject, between),
        net_funnel.presented(subject, what),
        conditional.presented(subject, tr("net survival"), _axis),
        crude.presented(subject),
    ]
    estimates = columns.with_limits(subject, net.title, net.name)
    return Presentation(
        subject.title(main, words.capital(what)),
        [*lines, *(line for points, _ in further for line in points)],
        [
            *figures,
            at_times(subject, main, words.capital(what), estimates, constant=["n"]) if standardised else None,
            _curves(subject, "standardised_curve", words.capital(what), trend),
            _curves(
                subject, "curve", tr("Net survival, not standardised for age") if standardised else net.title, trend
            ),
            _unstandardised(subject),
            standards.by_age(subject, net.title, [net.name]),
            *(exhibit for _, exhibits in further for exhibit in exhibits),
        ],
        {"above_one": any((one.frame[net.name] > 1).any() for one in subject.tables.values() if net.name in one.roles)},
    )


def _periods(subject: Subject, table: Table) -> str | None:
    for column, origin in zip(table.by, subject.origins(table, table.by), strict=True):
        values = set(table.frame[column].cast(pl.String)) - {None, POOLED}
        if len(values) > 1 and (NAMED_A_PERIOD.search(origin) or all(map(A_PERIOD.fullmatch, values))):
            return column
    return None


def _latest(subject: Subject, table: Table, trend: str | None) -> tuple[Table, str]:
    """The rows of the latest period that has estimates, and its name."""
    if not trend:
        return table, ""
    periods = trends.periods(table, trend)
    known = set(table.frame.filter(pl.col("net_survival").is_not_null())[trend])
    latest = next((period for period in reversed(periods) if period in known), periods[-1] if periods else None)
    others = tuple(column for column in table.by if column != trend)
    return replace(table.where(pl.col(trend).eq_missing(latest)), by=others), subject.named(
        table, {trend: latest}, [trend]
    )


def _axis(values: Sequence[Vertex]) -> Axis:
    """Up to 100%, or as far above it as estimates go. Their limits may go much further."""
    highest = max((value.y for value in values if value.y is not None), default=1)
    limit = max(curves.heights(values), default=1)
    return axes.shares(
        tr("Net survival"), min(max(1, highest * 1.01 if highest > 1 else 1, min(limit, 1.1)), HIGHEST_DRAWN)
    )


def _curves(subject: Subject, name: str, caption: str, trend: str | None) -> Figure | None:
    table, start = subject.tables.get(name), subject.settings.get("given") or 0
    if not table or (name != "curve" and not table.frame["net_survival"].count()):
        return None
    at_risk, remarks = subject.tables["numbers_at_risk"], []
    pooled = [column for column in table.by if column != trend and POOLED in table.levels[column]]
    # With many panels, only the pooled groups are drawn. The file holds the rest.
    if len(table.by) > 2 and pooled:
        named = subject.mentions(subject.origins(table, pooled))
        remarks.append(tr("All values of {columns} are taken together.", columns=named))
        others = tuple(column for column in table.by if column not in pooled)
        table, at_risk = (replace(one.where(*map(headlines.pooled, pooled)), by=others) for one in (table, at_risk))
    return curves.curve_figure(
        subject,
        table,
        caption,
        x_axis=curves.key_axis(subject, table, at_risk, start),
        y_axis=_axis,
        origin=1,
        # Under disclosure control the curve is known only at the times of a grid, and steps there would be invented.
        shape="line" if subject.release.disclosure or name != "curve" else "step",
        at_risk=at_risk,
        layout=multiples.arrange(subject, table, within=trend),
        remarks=remarks,
    )


def _unstandardised(subject: Subject) -> PrintedTable | None:
    table, standardised = subject.tables["at"], "standardised" in subject.tables
    if standardised and table.frame.height > 4 * LONG_ROWS:
        return None
    form = phrase("{what} at {times}, not standardised for age") if standardised else phrase("{what} at {times}")
    before: list[PrintedColumn | str] = [
        "at_risk",
        columns.number(tr("Deaths so far"), "cum_events"),
        "observed_survival",
        "expected_survival",
    ]
    return at_times(subject, table, tr("Net survival"), ["net_survival"], phrase=form, constant=["n"], before=before)
