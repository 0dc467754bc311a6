"""What a caller asks of a run, beside the config."""

from collections.abc import Iterable
from pathlib import Path

from riskset.errors import check_known
from riskset.frozen import frozen

FORMATS = ("html", "pdf", "docx", "svg", "csv", "xlsx", "parquet")
REPORT_FORMATS = frozenset({"html", "pdf", "docx"})
DEFAULT_FORMATS = ("html", "pdf", "csv")


@frozen
class Options:
    """What to write. Without `out`, nothing is."""

    out: Path | None = None
    formats: tuple[str, ...] = DEFAULT_FORMATS
    only: tuple[str, ...] = ()
    previous: Path | None = None


def formats_named(given: Iterable[object], place: str) -> tuple[str, ...]:
    """Each of `given` is a format, or several with commas between them."""
    names = [name for text in map(str, given) for name in text.lower().replace(",", " ").split() or [text]]
    for name in names:
        check_known(name, FORMATS, "format", place)
    return tuple(name for name in FORMATS if name in names) or DEFAULT_FORMATS
