"""Messages as HTML. A catalogue's words are text, and so is whatever fills a slot, unless it is markup already."""

import re
from collections.abc import Iterable

from markupsafe import Markup, escape

from riskset.language import CONTEXT, SLOT, current
from riskset.report import words


def tr(message: str, /, **slots: object) -> Markup:
    return Markup(current().say(message, None, slots, escape=escape))


def tr_count(one: str, many: str, n: float, /, **slots: object) -> Markup:
    return Markup(current().say(one, many, {"n": n, **slots}, escape=escape))


def tr_as(context: str, message: str, /, **slots: object) -> Markup:
    return Markup(current().say(context + CONTEXT + message, None, slots, escape=escape))


def bold(text: object) -> Markup:
    return Markup("<b>{}</b>").format(text)


def as_code(text: object) -> Markup:
    return Markup("<code>{}</code>").format(text)


def quoted(text: str) -> Markup:
    return tr("“{text}”", text=text)


def series(items: Iterable[object], last: str = "and") -> str:
    """As `words.series`, but markup if any item is."""
    items = list(items)
    is_markup = any(isinstance(item, Markup) for item in items)
    return Markup(words.series(items, last, escape)) if is_markup else words.series(items, last)


def css_content(message: Markup) -> Markup:
    """As the value of `content`, with a counter for each slot. Nothing in it can end a string or the style element."""

    def string(text: str) -> str:
        return '"{}"'.format(re.sub(r"[^\w ]", lambda found: f"\\{ord(found[0]):x} ", text))

    first, *rest = SLOT.split(message.unescape())
    pieces = [f"counter({slot}) {string(text)}" for slot, text in zip(rest[::3], rest[2::3], strict=True)]
    return Markup(" ".join([string(first), *pieces]))
