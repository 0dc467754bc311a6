"""Tables of estimates at fixed times: a row for each time while they are short, and else a column for each."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from riskset.report import columns, tables, words
from riskset.report.columns import Column
from riskset.report.exhibits import PrintedTable
from riskset.report.subject import Subject

LONG_ROWS = 24
MOST_TIMES_ACROSS = 6


def at_times(
    subject: Subject,
    name: str,
    what: str,
    estimates: Sequence[Column],
    *,
    before: Sequence[Column] = (),
    constant: Sequence[Column] = (),
    also: Sequence[tuple[str, Column]] = (),
    after: str = "",
    remarks: Sequence[str] = (),
) -> PrintedTable | None:
    """`before` is shown only where there is room; `constant` is the same at every time; `also` are further keys."""
    table = subject.tables[name]
    frame = table.frame
    keys = [*table.by, *(key for key, _ in also)]
    stubs = [*columns.groups(subject, table), *(column for _, column in also)]
    times = frame["time"].drop_nulls().unique().sort().to_list()
    link = subject.link(name)
    if len(times) == 1:
        caption = f"{what} at {subject.span(times[0])}{after}{subject.by_phrase(table)}"
        return tables.printed(caption, frame, stubs, [*constant, *before, *estimates], link=link, remarks=remarks)
    caption = f"{what} at fixed times{after}{subject.by_phrase(table)}"
    if not keys or len(times) > MOST_TIMES_ACROSS or (frame.height <= LONG_ROWS and (before or len(times) > 3)):
        stubs.append(columns.times(subject))
        return tables.printed(caption, frame, stubs, [*constant, *before, *estimates], link=link, remarks=remarks)
    across = [column.beside(time, words.capital(subject.span(time))) for time in times for column in estimates]
    if also:
        # Rows may run through the times before the further keys.
        first = pl.int_range(pl.len()).min().over(keys)
        frame = frame.sort(first, maintain_order=True)
    fixed = [replace(column, estimate=False) for column in constant]
    return tables.side_by_side(caption, frame, keys, "time", stubs, [*fixed, *across], link=link, remarks=remarks)
