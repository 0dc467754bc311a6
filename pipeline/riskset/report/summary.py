"""One table that joins chosen estimates of several analyses."""

from collections.abc import Mapping
from typing import Any

from riskset.config.layout import SummarySettings
from riskset.config.place import Place
from riskset.errors import InputError
from riskset.language import tr
from riskset.report import tables
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import PrintedTable
from riskset.report.labels import Labels, value_text
from riskset.report.quotes import Quote, check_quote, quotes
from riskset.report.subject import Subject
from riskset.results import POOLED


def summary_table(
    settings: SummarySettings | None, subjects: Mapping[str, Subject], labels: Labels
) -> PrintedTable | None:
    """A line for each estimate, under its heading, and a column for each value of `across`."""
    if settings is None:
        return None
    lines: list[dict[str, Any]] = []
    groups: dict[str, Any] = {}  # by their text, since a model holds its levels as text
    for heading, choices in settings.rows.items():
        for choice in choices:
            own: list[dict[str, Any]] = []
            for quote in quotes(subjects, choice, settings.across):
                label = _label(quote)
                part = "" if quote.group is None else f"={value_text(quote.group)}"
                groups.setdefault(part, quote.group)
                if not (line := next((line for line in own if line["label"] == label), None)):
                    own.append(line := {"heading": heading, "label": label, "_parts": {}})
                line["_parts"][part] = {"text": _text(quote), "note": quote.note, "unreached": quote.unreached}
            lines += own
    shown = [
        PrintedColumn(_header(labels, settings.across, group), lambda row: row["text"], estimate=True).beside(part, "")
        for part, group in sorted(groups.items(), key=lambda item: item[1] == POOLED)
    ]
    unreached = any(part["unreached"] for line in lines for part in line["_parts"].values())
    remarks = [tr("NR: not reached during follow-up.")] if unreached else []
    stub = PrintedColumn(tr("Measure"), lambda row: row["label"], "text")

    title = settings.title or tr("Summary of the results")
    return tables.printed(
        title, lines, [stub], shown, heading=lambda row: row["heading"], remarks=remarks, name="summary"
    )


def check_summary(settings: SummarySettings, subjects: Mapping[str, Subject], place: Place) -> None:
    choices = [(heading, choice) for heading, own in settings.rows.items() for choice in own]
    for heading, choice in choices:
        check_quote(subjects, choice, place / "rows" / heading)
    found = [quote for _, choice in choices for quote in quotes(subjects, choice, settings.across)]
    is_whole = all(choice.parts[0] in subjects for _, choice in choices)
    if settings.across and found and is_whole and all(quote.group == POOLED for quote in found):
        remedy = "Name a column that their analyses are `by` or compare, or remove `across`."
        raise InputError(f"none of the estimates is given by '{settings.across}'.", remedy, place=place / "across")


def _label(quote: Quote) -> str:
    return tr("{what} ({level} CI)", what=quote.label, level=quote.confidence) if quote.confidence else quote.label


def _text(quote: Quote) -> str | None:
    return f"{quote.text} ({quote.limits})" if quote.limits else quote.text


def _header(labels: Labels, across: str | None, group: Any) -> str:
    if across is None:
        return tr("Estimate")
    return tr("All groups") if group == POOLED else labels.level(across, group)
