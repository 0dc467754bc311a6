"""What each column of a table is. The release rules, `diff` and the report read this, and know no table by name."""

from collections.abc import Iterator
from dataclasses import KW_ONLY
from typing import Literal

from riskset.frozen import frozen
from riskset.language import Phrase, joined, phrase
from riskset.results.headings import heading_of

# A `ratio` has its error and limits on the log scale. A `band` is a band's first value, such as an age.
ValueScale = Literal["number", "count", "probability", "time", "band", "ratio", "statistic", "p"]


@frozen
class Role:
    name: str
    label: Phrase | None = None  # for headings, where the name will not do
    scale: ValueScale = "number"

    @property
    def heading(self) -> Phrase:
        return self.label or heading_of(self.name)

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.name,)


@frozen
class Key(Role):
    """Identifies a row within its group."""

    _: KW_ONLY
    origin: str | None = None  # the data column whose values it holds, and whose labels they get
    takes_name: bool = False  # it is published under the name of `origin`
    curve: bool = False  # its rows trace a curve, and are too many to print or to list


@frozen
class Count(Role):
    """People or events. Disclosure control rounds it."""

    scale: ValueScale = "count"


@frozen
class Estimate(Role):
    """A result, which any rule may withhold, and with it the columns of its standard error and limits."""

    _: KW_ONLY
    se: str | None = None
    limits: tuple[str, str] | None = None
    minor: bool = False  # it follows from another or supports it, so `diff` does not list its moves
    # It is the value of the person at this rank: 0.5 for a median, 0 for a minimum and 1 for a maximum.
    quantile: float | None = None
    relative: bool = False  # in a table of people: it alone is set against the reference group's row

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.name, self.se, *(self.limits or ()))))


class Sum(Role):
    """A total over people that is no count, such as person-time. Only disclosure control may withhold it."""


class Context(Role):
    """Says nothing of the row's own people, as the end of an interval does not. No rule withholds it."""


def minor(*names: str, scale: ValueScale = "number") -> Iterator[Estimate]:
    return (Estimate(name, scale=scale, minor=True) for name in names)


LIMITS = ("lower", "upper")
TIME, CURVE_TIME = Key("time", scale="time"), Key("time", scale="time", curve=True)
COUNTS = (
    Count("n", phrase("People")),
    Count("cum_events", phrase("Events so far")),
    *map(Count, ("events", "censored", "at_risk")),
)
SURVIVAL = Estimate("survival", scale="probability", se="se", limits=LIMITS)
HAZARD_RATIO = Estimate("hazard_ratio", scale="ratio", limits=LIMITS)
MODEL_SE = Estimate("model_se", phrase("Model-based standard error"), minor=True)  # beside a robust one
CHI2, P_VALUE = Estimate("chi2", joined("χ²"), "statistic"), Estimate("p", joined("p"), "p", minor=True)
CHI_SQUARED = (CHI2, Estimate("df", phrase("Degrees of freedom"), "count", minor=True), P_VALUE)
