"""Turn values from the data into folder names that are safe, and distinct, on any file system."""

import hashlib
import re
import unicodedata
from typing import Any

from riskset.config.references import DEVICES
from riskset.results.table import level_text

LONGEST_BYTES = 80
MISSING = "_missing"


def value_key(value: Any) -> str | None:
    """What identifies a `for_each` value from one release to the next."""
    return None if value is None else level_text(value)


class FolderNames:
    def __init__(self) -> None:
        self._taken = {MISSING}

    def name(self, value: Any) -> str:
        """The value itself where that is safe and free. If not, its safe characters, then a digest of it if needed."""
        if value is None:
            return MISSING
        text = level_text(value)
        name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", text)).strip("._")
        name = name.encode()[:LONGEST_BYTES].decode(errors="ignore").rstrip(".")
        if DEVICES.fullmatch(name):
            name = f"_{name}"
        while not name or name.casefold() in self._taken:
            name = f"{name}_{hashlib.sha256(text.encode()).hexdigest()[:8]}"
        self._taken.add(name.casefold())
        return name
