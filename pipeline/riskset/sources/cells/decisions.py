"""Decide from its census what a column of text cells holds."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from riskset.frozen import frozen
from riskset.sources.cells.census import Census
from riskset.sources.cells.conversion import Ambiguous, Conversion
from riskset.sources.cells.dates import date_conversion, holds_dates
from riskset.sources.cells.grammar import Grammar
from riskset.sources.cells.numbers import NUMBERS, number_conversion

Neighbours = Callable[[], Iterable[Census]]


@frozen
class Decision:
    conversion: Conversion  # what the relation does with the cells
    reading: Conversion | None = None  # what they mostly are, where they stay text
    ambiguous: Ambiguous | None = None

    @property
    def meaning(self) -> Conversion:
        return self.reading or self.conversion


def decide(
    census: Census, grammar: Grammar, delimiter: str | None, neighbours: Neighbours, *, keep_text: bool = False
) -> Decision:
    if not census.filled:
        return Decision(Conversion("empty"))
    try:
        if holds_dates(census):
            return _decision(census, date_conversion(census, grammar, neighbours), keep_text)
        if not (flags := _flag_conversion(census)) and census.is_mostly(NUMBERS):
            return _decision(census, number_conversion(census, grammar.decimal, delimiter, neighbours), keep_text)
    except Ambiguous as ambiguous:
        return Decision(as_text(census), ambiguous=ambiguous)
    return Decision(flags or as_text(census))


def as_text(census: Census) -> Conversion:
    return Conversion("text", standard="listed" not in census and not any(t.untidy for t in census.values()))


def holds_codes(census: Census, conversion: Conversion) -> bool:
    return conversion.type != "date" and any(tally.code for tally in census.of(conversion.kinds))


def _decision(census: Census, conversion: Conversion, keep_text: bool) -> Decision:
    if keep_text or holds_codes(census, conversion) or any(kind not in conversion.kinds for kind in census.filled):
        reading = conversion if conversion.type == "date" else replace(conversion, type="double")
        return Decision(as_text(census), reading)
    return Decision(replace(conversion, standard=False) if "listed" in census else conversion)


def _flag_conversion(census: Census) -> Conversion | None:
    """Yes and no stay text, to be shown as they were written, but NA among them is missing."""
    kinds = set(census.filled)
    if kinds == {"true_false"}:
        return Conversion("boolean")
    if (whole := census.get("whole")) and whole.example in ("0", "1") and whole.largest <= 1 and whole.standard:
        with_words = {"whole"} < kinds <= {"whole", "true_false", "yes_no"}
        return Conversion("yes_no") if with_words and not whole.code else None
    return Conversion("yes_no") if kinds <= {"true_false", "yes_no"} else None
