"""What has been decided about a column of text cells."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Conversion:
    type: Literal["text", "integer", "double", "date", "boolean", "yes_no"]
    standard: bool = False  # every cell is known to need no more than a cast
    kinds: tuple[str, ...] = ()  # the kinds of cell that it reads
    mark: str | None = None  # the decimal mark, if any cell needs one
    date_styles: tuple[str, ...] = ()
    quick_format: str = "%Y-%m-%d"  # reads most of the dates, and none of them wrongly


class Ambiguous(Exception):
    """The cells can be read in two ways. `found` continues "the column 'x' ..."."""

    def __init__(self, found: str, remedy: str) -> None:
        self.found = found
        self.remedy = remedy
