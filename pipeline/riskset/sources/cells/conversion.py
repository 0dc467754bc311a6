"""What has been decided about a column of text cells."""

from collections.abc import Sequence
from typing import Literal

from riskset.config.place import Place
from riskset.errors import InputError
from riskset.frozen import frozen


@frozen
class Conversion:
    type: Literal["text", "integer", "double", "date", "boolean", "yes_no", "empty"]
    standard: bool = False  # the cells that were seen need no more than a cast
    kinds: tuple[str, ...] = ()  # the kinds of cell that it reads
    mark: str | None = None  # the decimal mark, if any cell needs one
    one_digit: bool = False  # like most events and groups, which can then be read faster
    date_styles: tuple[str, ...] = ()
    quick_format: str = "%Y-%m-%d"  # reads most of the dates, and none of them wrongly
    unknown_day: int | None = None  # the day for dates that have none, if there are any
    sampled: bool = False

    @property
    def settled(self) -> bool:
        return self.standard and not self.sampled


class Ambiguous(Exception):
    """The cells can be read in two ways. `found` continues "the column 'x'", and `remedy` has {} for the keys."""

    def __init__(self, found: str, remedy: str, key: str, values: Sequence[str]) -> None:
        self.found = found
        self.remedy = remedy.format(" or ".join(f'`{key}: "{value}"`' for value in values))
        self.likeliest = {key: values[0]}


class AmbiguousColumn(InputError):
    """`likeliest` is a setting of the source that would settle it."""

    def __init__(self, ambiguous: Ambiguous, column: str, origin: str, place: Place) -> None:
        super().__init__(f"in {origin}, the column '{column}' {ambiguous.found}", ambiguous.remedy, place=place)
        self.likeliest = ambiguous.likeliest
