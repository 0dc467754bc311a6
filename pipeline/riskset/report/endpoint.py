"""The words for what an analysis estimates, and for the event that ends it."""

import re
from dataclasses import replace

from riskset.frozen import frozen
from riskset.language import phrase, phrase_as, tr
from riskset.report import words

# Translators: the name of an endpoint that opens so is a time. List your language's words, with | between them.
A_TIME = phrase("time|duration")
# Translators: a name that holds one of these is a share of people. List your language's words, with | between them.
A_SHARE = phrase("free|retention|persistence|patency|control")
# Translators: the abbreviations of kinds of survival end so. List your language's, with | between them.
SURVIVAL_ENDINGS = phrase("OS|FS|SS")
# Translators: list your language's words for a death, with | between them.
DEATH = phrase_as("list", "death")
# Translators: list your language's words that part two events, with | between them.
OR = phrase_as("list", "or")
SURVIVAL = phrase("survival")


def is_death(event: str) -> bool:
    return bool(re.fullmatch(words.any_of(DEATH), event, re.IGNORECASE))


def events_in(event: str) -> list[str]:
    """Those of a composite endpoint, such as `relapse, stroke or death`."""
    return re.split(f",? {words.any_of(OR)} |, ", event.casefold())


@frozen
class Endpoint:
    title: str  # for a heading
    share: str  # of the people who have not had the event: for an axis, a column or a sentence's start
    time: str  # until the event, in the middle of a sentence
    event: str
    cause: str | None = None  # where `event` has to quote it

    @classmethod
    def unnamed(cls) -> "Endpoint":
        return cls(tr("Survival"), tr("Survival"), tr(SURVIVAL), tr("the event"))

    @classmethod
    def of(cls, name: str | None, event: str) -> "Endpoint":
        """A name heads a share only if it clearly is one: `Relapse, 80%` would be read the wrong way round."""
        freedom, time_to = tr("Freedom from {event}", event=event), tr("time to {event}", event=event)
        if name is None:
            return replace(cls.unnamed(), event=event) if is_death(event) else cls(freedom, freedom, time_to, event)
        title = words.capital(name)
        if re.match(f"{words.any_of(A_TIME)} ", name, re.IGNORECASE):
            return cls(title, freedom, words.running(name), event)
        # A survival is both a share and a time, as is an abbreviation such as PFS.
        if re.search(f"(?i:{words.any_of(SURVIVAL)})|^[a-zA-Z]{{0,4}}{words.any_of(SURVIVAL_ENDINGS)}$", name):
            return cls(title, title, words.running(name), event)
        return cls(title, title if re.search(words.any_of(A_SHARE), name, re.IGNORECASE) else freedom, time_to, event)

    @classmethod
    def of_cause(cls, cause: str, *, names_an_event: bool) -> "Endpoint":
        """A cause such as `melanoma` may be one of death, so only one that is known to be an event is worded as one."""
        if names_an_event:
            return cls.of(None, words.running(cause))
        title = tr("Cause-specific survival")
        return cls(title, title, words.running(title), tr("the event “{cause}”", cause=cause), cause)

    @property
    def is_named(self) -> bool:
        return self != Endpoint.unnamed()

    @property
    def is_death(self) -> bool:
        return is_death(self.event)

    @property
    def is_plain_survival(self) -> bool:
        return self.time == tr(SURVIVAL)

    @property
    def label(self) -> str:
        """The event on its own."""
        return self.cause or self.event

    @property
    def of_share(self) -> str:
        """`share` in the middle of a sentence."""
        return words.running(self.share)

    @property
    def median(self) -> str:
        return tr("Median {time}", time=self.time)

    def is_named_in(self, text: str) -> bool:
        names = [self.event] if self.cause else [self.event, self.title, self.time]
        return any(name.casefold() in text.casefold() for name in names if name.casefold() != tr(SURVIVAL))
