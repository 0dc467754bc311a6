"""A source's keys about how its cells are written, in the form that sql/sources/grammar.sql takes."""

import re

from riskset.config.model import SourceSettings
from riskset.config.place import Place
from riskset.errors import InputError
from riskset.frozen import frozen

LETTERS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm|mon": "%b", "mm?": "%m", "dd?": "%d"}
LAST_YEAR = 2029  # Excel's rule for years of two digits: 30 is 1930, and 29 is 2029


@frozen
class DateFormat:
    pattern: str
    last_year: int | None = None  # where years have two digits

    @property
    def is_excel(self) -> bool:
        return self.pattern == "excel"

    @property
    def digits(self) -> int | None:
        """How many a date has, if it is nothing else."""
        return (6 if self.last_year else 8) if re.fullmatch("(%[dmyY]){3}", self.pattern) else None

    @property
    def order(self) -> str | None:
        parts = re.findall(r"%-?([dmbBYy])", self.pattern)
        return {"d": "day_first", "m": "month_first"}.get(parts[0]) if "m" in parts else None


@frozen
class Grammar:
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    format: DateFormat | None = None
    unknown_day: int | None = None

    @classmethod
    def of(cls, settings: SourceSettings, place: Place) -> "Grammar":
        given = settings.date_format and _date_format(settings.date_format, settings.last_year, place / "date_format")
        missing = tuple(word.strip() for word in settings.missing or ())
        return cls(missing, settings.decimal, given or None, settings.unknown_day)


def _date_format(text: str, last_year: int | None, place: Place) -> DateFormat:
    """The source's `date_format`, given as %d/%m/%Y, as dd/mm/yyyy or as excel."""
    pattern = text.strip()
    if pattern.lower() == "excel":
        return DateFormat("excel")
    if "%" not in pattern:
        letters, directives = "|".join(f"({each})" for each in LETTERS), list(LETTERS.values())
        pattern = re.sub(letters, lambda found: directives[(found.lastindex or 1) - 1], pattern.lower())
    fields = re.findall(r"%-?(.?)", pattern)
    parts = sorted("m" if field in "bB" else field.lower() for field in fields if field not in [*"HIMSfpaA"])
    if parts != ["d", "m", "y"] or "D" in fields or not all(fields) or not pattern.isprintable():
        found = f"'{text}' is not a format with one day, one month and one year."
        remedy = (
            'Use %d, %m (or %b for Jan) and %Y (or %y for two digits), as in `date_format: "%d/%m/%Y"`. '
            "For dates that have no day, set `unknown_day` instead."
        )
        raise InputError(found, remedy, place=place)
    return DateFormat(pattern, (last_year or LAST_YEAR) if "y" in fields else None)
