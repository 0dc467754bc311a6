"""A dot plot of one proportion across the levels of a column, from the highest to the lowest."""

from collections.abc import Sequence

import polars as pl

from riskset.report import columns, notes, numbers
from riskset.report.exhibits import Figure
from riskset.report.figures import axes, curves, dots, multiples
from riskset.report.figures.dots import Dot, DotPlot
from riskset.report.subject import Row, Subject
from riskset.results import Table

MOST_LISTS = 6
MOST_DOTS = 60  # in one list
HIGHEST_DRAWN = 1.2


def ranking(
    subject: Subject, name: str, table: Table, column: str, by: Sequence[str], caption: str, title: str
) -> Figure | None:
    """One list for each combination of the other columns in `by`. The proportion is `net_survival`."""
    others = [other for other in by if other != column]
    origin = subject.origins(table, [column])[0]
    keys = multiples.distinct(table.frame, others).rows(named=True) if others else [{}]
    lists, remarks = [], [f"Lines show {subject.confidence} confidence intervals."]
    for key in keys[:MOST_LISTS]:
        rows = table.frame.filter(True, *(pl.col(other).eq_missing(value) for other, value in key.items()))
        rows = rows.sort("net_survival", descending=True, nulls_last=True, maintain_order=True)
        if rows.height > MOST_DOTS:
            rows = rows.filter(pl.col("net_survival").is_not_null())
            remarks.append("Groups without an estimate are left out.")
        if rows.height > MOST_DOTS:
            rows = pl.concat([rows.head(MOST_DOTS // 2), rows.tail(MOST_DOTS // 2)])
            remarks.append(f"The {MOST_DOTS // 2} highest and the {MOST_DOTS // 2} lowest are shown.")
        if rows["net_survival"].is_not_null().any():
            listed = [_dot(subject.labels.value(origin, row[column]), row) for row in rows.to_dicts()]
            lists.append((subject.group(table, key, others) if others else "", listed))
    if not lists:
        return None
    every = [dot for _, listed in lists for dot in listed]
    remarks += [
        curves.FLAGGED.replace("Faint lines and open", "Open") * any(dot.hollow for dot in every),
        f"The first {MOST_LISTS} of {len(keys):,} lists are shown." * (len(keys) > MOST_LISTS),
    ]
    highest = max(1, min(max(dot.upper or dot.value or 0 for dot in every), HIGHEST_DRAWN))
    plot = DotPlot(axes.shares(title, highest), f"Estimate ({subject.confidence} CI)", caption)
    link = subject.link(name) if len(every) < table.frame.height else None
    return Figure(caption, dots.panels(plot, lists), list(dict.fromkeys(filter(None, remarks))), link)


def _dot(label: str, row: Row) -> Dot:
    if row["net_survival"] is None:
        return Dot(label, "Withheld" if notes.withheld(row["note"]) else "Not estimable")
    flagged = notes.fails_a_rule(row["note"])
    limits = columns.interval(row, "lower", "upper", numbers.points)
    text = numbers.percent(row["net_survival"]) + notes.FLAG * flagged + (f" ({limits})" if limits else "")
    return Dot(label, text, row["net_survival"], row["lower"], row["upper"], flagged)
