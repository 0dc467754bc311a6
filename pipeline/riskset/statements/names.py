"""Tell a column's name from an expression."""

import re
from collections.abc import Iterable, Mapping

from riskset.config.params import Param


def fold(name: str) -> str:
    """Column names are matched ignoring case and outer spaces."""
    return name.strip().casefold()


def column_named(text: str, columns: Iterable[str], params: Mapping[str, Param]) -> str | None:
    """The column that `text` names, as it is spelt there: bare, in double quotes, or as a param's value."""
    text = text.strip()
    known = {fold(name) for name in columns}
    spellings = [text]
    if text.startswith("$") and isinstance(value := params.get(text[1:]), str):
        spellings.append(value.strip())
    if re.fullmatch(r'"([^"]|"")+"', text):
        spellings.append(text[1:-1].replace('""', '"').strip())
    return next((spelling for spelling in spellings if fold(spelling) in known), None)
