"""Estimates in plain words, for any number of groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from riskset.report import columns, notes, numbers, words
from riskset.report.subject import Row, Subject
from riskset.results import POOLED, Table

NAMED_GROUPS = 4  # more are given as a range


@dataclass(frozen=True)
class Measure:
    """A column and its limits, as a sentence quotes them."""

    name: str
    form: columns.Format = numbers.percent
    limits: tuple[str, str] = ("lower", "upper")
    bare: columns.Format | None = None  # for the limits, where `form` adds a unit
    open_end: str = "not estimable"
    instead: Callable[[Row], str | None] = lambda row: None  # what to say of an empty value, where there is more to say

    def texts(self, row: Row) -> tuple[str, str | None]:
        """A value that is not empty, with its flag, and its limits."""
        form, bare = numbers.sharpened(self.form, row.get(self.limits[0]), row.get(self.limits[1]))
        flag = notes.FLAG * notes.fails_a_rule(row["note"])
        return form(row[self.name]) + flag, columns.interval(row, *self.limits, self.bare or bare, self.open_end)


class Quoter:
    """Quotes values. The first interval of a sentence says what it is."""

    def __init__(self, subject: Subject, measure: Measure) -> None:
        self.measure = measure
        self.opening = f"{subject.confidence} confidence interval "

    def __call__(self, row: Row) -> str:
        measure = self.measure
        if row[measure.name] is None:
            return "withheld" if notes.withheld(row["note"]) else measure.instead(row) or "not estimable"
        text, limits = measure.texts(row)
        if limits is None or row.get(measure.limits[0]) == row.get(measure.limits[1]):
            return text
        text, self.opening = f"{text} ({self.opening}{limits})", ""
        return text


def best_time(subject: Subject, frame: pl.DataFrame, name: str) -> float | None:
    """The latest time at which nearly as many groups have an estimate as at any, or else the customary five years.

    The thin tail of the follow-up is passed over, and more of it where the config chose no times.
    """
    frame = frame.filter(pl.col("time").is_not_null())
    if frame.is_empty():
        return None
    followed = pl.col("at_risk").sum() if "at_risk" in frame.columns else pl.lit(1)
    least = 0.1 if subject.settings.get("at") else 0.3
    times = frame.group_by("time").agg(known=pl.col(name).is_not_null().sum(), followed=followed)
    times = times.filter(pl.col("known") >= 0.7 * pl.col("known").max())
    fit: list[float] = times.filter(pl.col("followed") >= least * pl.col("followed").max())["time"].to_list()
    customary = {"years": 5, "months": 60}.get(subject.unit or "")
    return customary if customary in (times["time"].to_list() if subject.settings.get("at") else fit) else max(fit)


def pooled(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).eq_missing(POOLED)


def broadest(frame: pl.DataFrame, by: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The row for everybody, if there is one, and the groups of the coarsest division."""
    totals = [column for column in by if frame.select(pooled(column).any()).item()]
    if len(totals) < len(by):
        return frame.clear(), frame.filter(*map(pooled, totals)) if totals else frame
    if not by:
        return frame, frame.clear()
    return frame.filter(*map(pooled, by)), frame.filter(~pooled(by[0]), *map(pooled, by[1:]))


def across_groups(
    subject: Subject, table: Table, frame: pl.DataFrame, what: str, measure: Measure, by: Sequence[str] | None = None
) -> str | None:
    """`frame` has one row for each group; `what` opens the sentence, as in `Survival at 5 years`."""
    by = table.by if by is None else by
    if frame.is_empty():
        return None
    quote = Quoter(subject, measure)
    whole, parts = broadest(frame, by)

    def named(row: Row) -> str:
        return f"{quote(row)} for {subject.named(table, row, by)}"

    overall = quote(whole.row(0, named=True)) if whole.height else None
    if parts.is_empty():
        return f"{what} was {overall}."
    opening = f"{what} was {overall} overall. It" if overall else what
    known = parts.filter(pl.col(measure.name).is_not_null()).sort(measure.name, maintain_order=True)
    if parts.height <= NAMED_GROUPS:
        rows = parts.to_dicts()
        given = [named(row) for row in rows if row[measure.name] is not None]
        absent: dict[str, list[str]] = {}
        for row in rows:
            if row[measure.name] is None:
                absent.setdefault(quote(row), []).append(subject.named(table, row, by))
        clauses = [words.listed(given)] * bool(given) + [
            f"{why} for {words.listed(names)}" for why, names in absent.items()
        ]
        return f"{opening} was {'; it was '.join(clauses)}."
    if known.is_empty():
        return f"{opening} is not given for any of the {parts.height:,} groups."
    some = known.height < parts.height
    among = (
        f"the {known.height:,} of {parts.height:,} groups that have an estimate" if some else f"{parts.height:,} groups"
    )
    low, high = known.row(0, named=True), known.row(-1, named=True)
    if known.height == 1:
        return f"{opening} was {named(low)}, the only group of {parts.height:,} with an estimate."
    if low[measure.name] == high[measure.name]:
        flag = notes.FLAG * known.select(notes.failing_a_rule().any()).item()
        return f"{opening} was {measure.form(low[measure.name])}{flag} in each of {among}."
    return f"{opening} ranged from {named(low)} to {named(high)}, among {among}."


def at_best_time(subject: Subject, table: Table, what: str, measure: Measure, after: str = "") -> str | None:
    time = best_time(subject, table.frame, measure.name)
    if time is None:
        return None
    rows = table.frame.filter(pl.col("time") == time)
    return across_groups(subject, table, rows, f"{what} at {subject.span(time)}{after}", measure)


def duration(subject: Subject, name: str, instead: Callable[[Row], str | None] = lambda row: None) -> Measure:
    return Measure(
        name,
        lambda time: subject.span(numbers.time(time)),
        (f"{name}_lower", f"{name}_upper"),
        numbers.time,
        "not reached",
        instead,
    )


def ratio(name: str, limits: tuple[str, str] = ("lower", "upper")) -> Measure:
    return Measure(name, numbers.ratio, limits)


def evidence(p: float) -> str:
    """Strength of evidence in words, which a p-value then follows."""
    return "strong" if p < 0.01 else "some" if p < 0.05 else "weak" if p < 0.1 else "no clear"
