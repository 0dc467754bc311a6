"""Estimates that a config picks from any analysis's released tables, put into words by their roles."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from riskset.config.layout import QuoteSettings
from riskset.config.place import Place
from riskset.errors import InputError, check_known, listing
from riskset.frozen import frozen
from riskset.language import phrase, tr
from riskset.report import columns, identifiers, notes, numbers, regression, terms, words
from riskset.report.labels import value_text
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject
from riskset.results import POOLED, Table
from riskset.results.roles import Estimate, Key, Role

MOST_ROWS = 60
REFERENCE = phrase("Reference")
# Translators: short for "not reached".
NOT_REACHED = phrase("NR")
# A row's note of these kinds is about those of its columns that are empty.
OF_EMPTY_CELLS = ("not_reached", "beyond_follow_up", "reference")


@frozen
class Quote:
    label: str
    group: Any  # its value of the column that is set across the page
    text: str | None  # None where the table has no value
    limits: str | None = None
    note: str | None = None
    confidence: str = ""  # if estimates of its kind have limits
    unreached: bool = False  # `NOT_REACHED` stands for its value or for a limit


def quotes(subjects: Mapping[str, Subject], choice: QuoteSettings, across: str | None = None) -> list[Quote]:
    """One for each chosen row. There are none if this report lacks the analysis, as under `--only`."""
    analysis, name, column = choice.parts
    if analysis not in subjects or name not in subjects[analysis].tables:
        return []
    subject = subjects[analysis]
    table, is_model = _chosen(subject.tables[name], choice), "references" in subject.facts
    if column not in table.roles:
        return []
    role = table.roles[column]
    key = next((key for key in table.keys if _same(table.origins.get(key), across)), None)
    rows = table.frame.head(MOST_ROWS).to_dicts()
    explained = notes.without(table.frame.head(MOST_ROWS), *OF_EMPTY_CELLS)["note"]
    # A label of the user's own already says what all of its rows share.
    told = [own for own in table.keys if own != key and not (choice.label and table.frame[own].n_unique() == 1)]
    heading = choice.label or (subject.in_unit(tr(role.heading)) if role.scale == "time" else tr(role.heading))
    confidence = subject.confidence if isinstance(role, Estimate) and role.limits else ""
    found = []
    for row, note in zip(rows, explained, strict=True):
        term, group, keys = row["term"] if is_model and "term" in table.keys else None, row.get(key or "", POOLED), told
        if term and role.scale == "ratio" and "level" in table.keys and not terms.has_ratio(subject, term):
            continue
        is_level = (
            term and not key and _same(term, across) and row.get("level") is not None and terms.is_plain(subject, term)
        )
        if is_level:
            group, keys = row["level"], [own for own in told if own not in ("term", "level")]
        label = ", ".join([heading, *_described(subject, table, row, keys, is_model)])
        text, limits = _texts(table, column, row)
        quote = Quote(label, group, text, limits, note if text else row["note"], confidence, _is_unreached(role, row))
        found.append(quote)
        if is_level and role.scale == "ratio" and (reference := regression.reference_level(subject, str(term))):
            found.append(replace(quote, group=reference, text=tr(REFERENCE), limits=None, note=None))
    return found


def check_quote(subjects: Mapping[str, Subject], choice: QuoteSettings, place: Place) -> None:
    analysis, name, column = choice.parts
    if analysis not in subjects:
        return
    check_known(name, subjects[analysis].tables, "table", place)
    table = subjects[analysis].tables[name]
    if table.long:
        remedy = "Add the time to the analysis's `at`, and quote that table."
        raise InputError(f"{choice.estimate} has {table.rows:,} rows.", remedy, place=place)
    numeric = [own for own in table.roles if own in table.frame and table.frame.schema[own].is_numeric()]
    check_known(column, [own for own in numeric if not isinstance(table.roles[own], Key)], "estimate", place)
    for wanted, value in choice.only.items():
        check_known(wanted.casefold(), _keys(table), "key", place / "only")
        known = _values(table, _keys(table)[wanted.casefold()])
        if known and value not in known and _as_number(value) not in known:
            raise InputError(
                f"no row of {analysis}/{name} has '{value}' as its {wanted}.",
                f"The values are: {listing(known, 30)}.",
                place=place / "only",
            )
    if (count := _chosen(table, choice).frame.height) > MOST_ROWS:
        remedy = f"Choose at most {MOST_ROWS} with `only`, by: {listing(_keys(table))}."
        raise InputError(f"{choice.estimate} has {count:,} rows.", remedy, place=place)


def _same(name: str | None, other: str | None) -> bool:
    return name is not None and other is not None and name.strip().casefold() == other.strip().casefold()


def _keys(table: Table) -> dict[str, str]:
    """A table's keys by the names that its file gives them."""
    return {(table.origins.get(key, key) if key in table.by else key).casefold(): key for key in table.keys}


def _values(table: Table, key: str) -> dict[str, Any]:
    return {value_text(value): value for value in table.frame[key].drop_nulls().unique(maintain_order=True)}


def _as_number(text: str) -> str:
    try:
        return value_text(float(text))
    except ValueError:
        return text


def _chosen(table: Table, choice: QuoteSettings) -> Table:
    frame = table.frame
    for name, text in choice.only.items():
        key = _keys(table).get(name.casefold())
        known = _values(table, key) if key else {}
        value = known.get(text, known.get(_as_number(text)))
        frame = frame.filter(frame[key] == value) if key and value is not None else frame.clear()
    return replace(table, frame=frame)


def _is_unreached(role: Role, row: Row) -> bool:
    if not (isinstance(role, Estimate) and role.limits and role.scale == "time"):
        return False
    low, high = (row.get(name) is None for name in role.limits)
    is_open = not notes.withheld(row["note"]) if row[role.name] is None else low != high
    return is_open and "not_reached" in notes.codes(row["note"])


def _texts(table: Table, column: str, row: Row) -> tuple[str | None, str | None]:
    role, codes = table.roles[column], notes.codes(row["note"])
    if not isinstance(role, Estimate):
        return None if row[column] is None else columns.form_of(role)(row[column]), None
    unreached, open_end = _is_unreached(role, row), tr(NOT_REACHED)
    measure = Measure.of(table, column, open_end=open_end) if unreached else Measure.of(table, column)
    if row[column] is None and unreached and measure.limits:
        return open_end, columns.interval(row, *measure.limits, measure.form, open_end)
    if row[column] is None:
        return None, None
    if role.scale == "ratio" and "reference" in codes:
        return tr(REFERENCE), None
    return measure.texts({**row, "note": None})


def _described(subject: Subject, table: Table, row: Row, keys: list[str], is_model: bool) -> Iterator[str]:
    """What sets a row apart from the others."""
    labels = subject.labels
    for key in keys:
        value, role = row[key], table.roles.get(key)
        if value == POOLED or (value is None and key not in table.by and key != "level"):
            continue
        if key == "term":
            yield terms.term_name(subject, value)
        elif key == "level" and "term" in table.keys:
            if is_model:
                yield from filter(None, (str(one.text(row)) for one in regression.term_columns(subject, table)[1:]))
            elif value is not None:
                yield labels.value(row["term"], value)
        elif key == "reference" and key in table.origins:
            yield tr("against {reference}", reference=labels.level(table.origins[key], value, running=True))
        elif key in table.origins:
            yield labels.level(table.origins[key], value, running=True)
        elif role and role.scale == "time":
            yield subject.span(value) if key == "time" else f"{words.running(tr(role.heading))} {subject.span(value)}"
        elif name := identifiers.worded(key, value):
            yield words.capital(name)
        elif isinstance(value, str):
            yield words.capital(labels.value(key, value).replace("_", " "))
        else:
            yield f"{words.running(tr(role.heading)) if role else labels.mention(key)} {numbers.ungrouped(value)}"
