"""Small pieces of wording that the headlines, the captions and the methods text share."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any

from babel.dates import format_date
from markupsafe import Markup

from riskset.language import Phrase, current, phrase, tr, tr_count
from riskset.language import capital as capital
from riskset.language import running as running
from riskset.report import numbers

UNITS = {"days": phrase("days"), "weeks": phrase("weeks"), "months": phrase("months"), "years": phrase("years")}
ONE_UNIT = {"days": phrase("day"), "weeks": phrase("week"), "months": phrase("month"), "years": phrase("year")}


def series(items: Iterable[object], last: str = "and", escape: Callable[[Any], str] = str) -> str:
    """`last` is `and` or `or`. Semicolons part numbers that have a decimal comma."""
    texts = [escape(item) for item in items]
    if len(texts) < 2:
        return "".join(texts)
    has_commas = current().decimal == "," and any(re.search(r"\d,\d", text) for text in texts)
    form = phrase("{first} or {last}") if last == "or" else phrase("{first} and {last}")
    first = escape("; " if has_commas else ", ").join(texts[:-1])
    return current().say(form, None, {"first": first, "last": texts[-1]}, escape=escape)


def listed(items: Sequence[str]) -> str:
    """With semicolons between items that hold commas themselves."""
    if len(items) > 1 and any(", " in item for item in items):
        return tr("{first}; and {last}", first="; ".join(items[:-1]), last=items[-1])
    return series(items)


def unit_name(unit: str, *, one: bool = False) -> str:
    return tr((ONE_UNIT if one else UNITS)[unit])


def span(value: float | str, unit: str | None) -> str:
    """`5 years`, `1 year`, or `time 5` where the cohort names no unit. A string is a number that is already set."""
    text = value if isinstance(value, str) else numbers.plain(value, 6)
    if not unit:
        return text if isinstance(value, str) else tr("time {value}", value=text)
    return f"{text}\u00a0{unit_name(unit, one=text == '1')}"


def people(value: float) -> str:
    return tr_count("{count} person", "{count} people", value, count=numbers.count(value))


def events(value: float) -> str:
    return tr_count("{count} event", "{count} events", value, count=numbers.count(value))


def any_of(choices: Phrase) -> str:
    """A pattern for a list of words with | between them, in English or in the report's language."""
    return f"(?:{'|'.join(map(re.escape, filter(None, f'{choices}|{tr(choices)}'.split('|'))))})"


def sentence(text: str) -> str:
    """With a capital and a full stop, unless it opens with a name in code or in mixed case."""
    text = text.strip()
    opening = text.split(" ", 1)[0].rstrip(",:")
    text = capital(text) if opening.replace("-", "").isalpha() and opening.islower() and opening not in "pq" else text
    return text if text.endswith((".", "?", "!")) else f"{text}."


def day(value: object) -> str:
    """An ISO date or time as `31 December 2020`. Anything else stays as it is."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?", str(value)):
        return str(value)
    try:
        parsed = date.fromisoformat(str(value)[:10])
    except ValueError:
        return str(value)
    return format_date(parsed, "long", current().locale)


def code_spans(text: str) -> Markup:
    """Messages put the names of keys between backticks."""
    pieces = text.split("`")
    if len(pieces) % 2 == 0:
        return Markup.escape(text)
    return Markup().join(Markup("<code>{}</code>").format(piece) if i % 2 else piece for i, piece in enumerate(pieces))


def lines(text: Markup) -> list[Markup]:
    """A line break inside code ends no line."""
    return [
        Markup(line.strip()) for line in re.findall(r"(?:<code>.*?</code>|[^\n])+", text, re.DOTALL) if line.strip()
    ]


def factored(texts: Sequence[Markup]) -> tuple[Markup, list[Markup]]:
    """The lines that all the texts have, and the rest of each."""
    split = list(map(lines, texts))
    common = [line for line in split[0] if all(line in own for own in split)]
    return Markup(" ").join(common), [Markup(" ").join(line for line in own if line not in common) for own in split]
