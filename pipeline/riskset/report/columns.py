"""The columns of a printed table: a header, and how to set a row's value."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from riskset.frozen import frozen
from riskset.language import tr
from riskset.report import numbers
from riskset.report.subject import Row, Subject
from riskset.results import Table
from riskset.results.roles import Estimate, Role

Format = Callable[[Any], str]

FORMS: dict[str, Format] = {
    "count": numbers.count,
    "probability": numbers.percent,
    "time": numbers.time,
    "ratio": numbers.ratio,
    "statistic": numbers.statistic,
    "p": numbers.p_value,
}


@frozen
class Said:
    """Words in place of a number, such as `Not reached`. They take the row's footnote, as an empty cell does."""

    text: str


@frozen
class PrintedColumn:
    """`text` gives None where a value is missing and needs its reason, and "" where none is expected."""

    header: str
    text: Callable[[Row], str | Said | None]
    style: str = ""  # "" for a number, "limits", "text", or "key" for a name that must not be wrapped
    estimate: bool = False  # marked where it fails a reliability rule
    over: str = ""  # a header shared with its neighbours
    part: Any = None  # in a table of several rows side by side: the one that this column reads

    def beside(self, part: Any, over: str) -> "PrintedColumn":
        return replace(self, part=part, over=over)


def number(header: str, name: str, form: Format = numbers.count) -> PrintedColumn:
    return PrintedColumn(header, lambda row: None if row[name] is None else form(row[name]))


def estimate(header: str, name: str, form: Format = numbers.percent) -> PrintedColumn:
    return replace(number(header, name, form), estimate=True)


def text(header: str, name: str, form: Format = str) -> PrintedColumn:
    return PrintedColumn(header, lambda row: "" if row[name] is None else form(row[name]), "text")


def interval(row: Row, lower: str, upper: str, form: Format, open_end: str = "–") -> str | None:
    low, high = row.get(lower), row.get(upper)
    if low is None and high is None:
        return None
    ends = [open_end if end is None else form(end) for end in (low, high)]
    return tr("{lower} to {upper}", lower=ends[0], upper=ends[1])


def with_limits(
    subject: Subject,
    header: str,
    name: str,
    form: Format = numbers.percent,
    limits: tuple[str, str] = ("lower", "upper"),
) -> list[PrintedColumn]:
    def forms(row: Row) -> tuple[Format, Format]:
        return numbers.sharpened(form, row[limits[0]], row[limits[1]])

    def both(row: Row) -> str | None:
        return "" if row[name] is None else interval(row, *limits, forms(row)[1])

    value = PrintedColumn(header, lambda row: None if row[name] is None else forms(row)[0](row[name]), estimate=True)
    return [value, PrintedColumn(tr("{level} CI", level=subject.confidence), both, "limits")]


def form_of(role: Role) -> Format:
    return FORMS.get(role.scale, lambda value: numbers.plain(value, 4))


def declared(subject: Subject, table: Table, *names: str) -> list[PrintedColumn]:
    """Headed and set as their roles say, each estimate with its limits. A name that the table lacks is passed over."""
    shown = []
    for role in (table.roles[name] for name in names if name in table.roles):
        header = subject.in_unit(tr(role.heading)) if role.scale == "time" else tr(role.heading)
        if not table.frame.schema[role.name].is_numeric():
            shown.append(text(header, role.name))
        elif not isinstance(role, Estimate) or role.scale in ("count", "statistic"):
            shown.append(number(header, role.name, form_of(role)))
        elif role.limits:
            shown += with_limits(subject, header, role.name, form_of(role), role.limits)
        else:
            shown.append(estimate(header, role.name, form_of(role)))
    return shown


def labelled(subject: Subject, table: Table, name: str) -> PrintedColumn:
    origin = table.origins.get(name, name)

    def label(row: Row) -> str:
        value = subject.labels.value(origin, row[name])
        return (
            tr("{period} (period estimate)", period=value) if subject.is_period_estimate(origin, row[name]) else value
        )

    return PrintedColumn(subject.labels.column(origin), label, "text")


def groups(subject: Subject, table: Table, names: Sequence[str] | None = None) -> list[PrintedColumn]:
    return [labelled(subject, table, name) for name in (table.by if names is None else names)]


def times(subject: Subject, name: str = "time") -> PrintedColumn:
    return replace(text(subject.time_title, name, lambda time: numbers.plain(time, 6)), style="key")


def aligned(values: Sequence[float | None], digits: int = 3, most: int = 8) -> Format:
    """One number of decimals for a whole column: enough for `digits` significant digits of its middle value."""
    sizes = sorted(abs(value) for value in values if value)
    places = numbers.decimals(numbers.significant(sizes[len(sizes) // 2], digits)) if sizes else 0

    def form(value: float) -> str:
        too_fine = value and (places > most or abs(value) < 0.5 * 10**-places)
        return numbers.significant(value, 2) if too_fine else numbers.fixed(value, min(places, most))

    return form


def only_where(column: PrintedColumn, name: str, values: Collection[Any]) -> PrintedColumn:
    """Blank, and not missing, in rows where the column has no meaning."""
    return replace(column, text=lambda row: column.text(row) if row[name] in values else "")
