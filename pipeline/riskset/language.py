"""Every word that a report may print goes through here, and so through a gettext catalogue.

A message is a whole sentence or heading in English, with named slots. `tr` gives it in the language of the report that
is being written. `phrase` is for a message that is made earlier, such as a warning, a column's label or a constant.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import field
from numbers import Real
from typing import Any, Self

from riskset.frozen import frozen

SLOT = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
EPONYMS = {"Ann", "Apgar", "Breslow", "Charlson", "Clark", "Dukes", "Glasgow", "Gleason", "Karnofsky", "Townsend"}
CONTEXT = "\x04"  # between a message's context and its text, as in gettext


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def running(label: str) -> str:
    """In the middle of a sentence: `age group`, but `ECOG score`."""
    first = re.split(r"[\s-]", label)[0]
    return label[0].lower() + label[1:] if len(first) > 1 and first[1:].islower() and first not in EPONYMS else label


CASES: Mapping[str, Callable[[str], str]] = {"capital": capital, "running": running}


class Phrase(str):
    """A message in English, for logs and files, that remembers how to be said in another language."""

    key: str
    many: str | None
    slots: Mapping[str, Any]

    def __new__(cls, key: str, many: str | None, slots: Mapping[str, Any]) -> Self:
        if isinstance(key, Phrase):  # it is given further slots
            many, slots, key = key.many, {**key.slots, **slots}, key.key
        made = super().__new__(cls, ENGLISH.say(key, many, slots))
        made.key, made.many, made.slots = key, many, slots
        return made

    def __getnewargs__(self) -> tuple[str, str | None, Mapping[str, Any]]:  # type: ignore[override]
        return self.key, self.many, self.slots


@frozen
class Language:
    tag: str = "en"  # as HTML names it
    locale: str = "en_GB"
    decimal: str = "."
    group: str = ","
    percent: str = "{}%"
    messages: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each with its plural forms
    form_for: Callable[[int], int] = lambda n: int(n != 1)

    def say(
        self,
        message: str,
        many: str | None,
        slots: Mapping[str, Any],
        *,
        label: Callable[[Any], Any] = lambda value: value,
        escape: Callable[[Any], str] = str,
    ) -> str:
        """A slot that is not given stays as it is. `label` may turn a slot's value into another."""
        if isinstance(message, Phrase):
            many, slots, message = message.many, {**message.slots, **slots}, message.key
        n = slots["n"] if many else 1
        if forms := self.messages.get(message):
            text = forms[self.form_for(int(n) if n == int(n) else 2) if many else 0]  # a fraction is a plural
        else:
            text = many if many and n != 1 else message.rpartition(CONTEXT)[2]

        def filled(slot: re.Match[str]) -> str:
            if slot[1] not in slots:
                return slot[0]
            value, form = label(slots[slot[1]]), slot[2] or ""
            if isinstance(value, Phrase):
                value = self.say(value, None, {}, label=label)
            elif isinstance(value, Real):
                return self.number(format(value, "" if form in CASES else form))
            return CASES[form](escape(value)) if form in CASES else escape(value)

        return SLOT.sub(filled, str(escape(text)))

    def number(self, text: str) -> str:
        """A number that is set as in English, with this language's marks."""
        return text.translate({ord("."): self.decimal, ord(","): self.group})


ENGLISH = Language()
_CURRENT = ContextVar("language", default=ENGLISH)


def current() -> Language:
    return _CURRENT.get()


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    token = _CURRENT.set(language)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def tr(message: str, /, **slots: object) -> str:
    """A message, or a phrase with any further slots, in the report's language."""
    return current().say(message, None, slots)


def tr_count(one: str, many: str, n: float, /, **slots: object) -> str:
    """The form for `n`, which also fills the slot of that name."""
    return current().say(one, many, {"n": n, **slots})


def tr_as(context: str, message: str, /, **slots: object) -> str:
    """For English words that have several meanings."""
    return current().say(context + CONTEXT + message, None, slots)


def said(text: str) -> str:
    """A phrase in the report's language. Other text, which may be a user's, stays as it is."""
    return tr(text) if isinstance(text, Phrase) else text


def phrase(message: str, /, **slots: object) -> Phrase:
    return Phrase(message, None, slots)


def phrase_count(one: str, many: str, n: float, /, **slots: object) -> Phrase:
    return Phrase(one, many, {"n": n, **slots})


def phrase_as(context: str, message: str, /, **slots: object) -> Phrase:
    return Phrase(context + CONTEXT + message, None, slots)


def joined(*parts: object, between: str = " ") -> Phrase:
    """Whole sentences or the items of a list, each of which is said by itself."""
    slots = {str(at): part for at, part in enumerate(parts) if part is not None}
    return Phrase(between.join(f"{{{at}}}" for at in slots), None, slots)


def both(first: object, last: object) -> Phrase:
    return phrase("{first} and {last}", first=first, last=last)


def phrase_list(items: Iterable[object], most: int = 5) -> Phrase:
    """The first items, and how many more there are. It does not remember those."""
    every = list(items)
    first = joined(*every[:most], between=", ")
    return phrase("{items} and {count:,} more", items=first, count=len(every) - most) if len(every) > most else first
