"""How wide a text is at most, without opening a font.

The widths are those of DejaVu Sans, rounded up. It is the widest font that the report is likely to fall back on.
"""

import unicodedata
from functools import cache

EMS = {
    **dict.fromkeys("ijl'’", 0.28),
    **dict.fromkeys(" \u00a0.,IJ", 0.33),
    **dict.fromkeys(":;|/\\-f", 0.37),
    **dict.fromkeys("!()[]rt", 0.42),
    **dict.fromkeys("–†*csz", 0.56),
    **dict.fromkeys("0123456789abdeghknopquvxy", 0.64),
    **dict.fromkeys("ABEFKLPSTVXYZ", 0.69),
    **dict.fromkeys("CDGHNOQRU", 0.79),
    **dict.fromkeys("wM+−<>=", 0.87),
    **dict.fromkeys("mW%@—…", 1.02),
}
BOLD = 1.16


@cache
def _ems(character: str) -> float:
    base = unicodedata.normalize("NFD", character)[0]
    if base in EMS:
        return EMS[base]
    if unicodedata.combining(character):
        return 0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.05 if character.isalpha() else 1.3
    return 0.95 if character.islower() else 1.1


def width(text: str, size: float) -> float:
    return size * sum(map(_ems, text))


def wrap(text: str, size: float, room: float) -> list[str]:
    """Lines no wider than `room`. A word that is wider than that is broken."""
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}".lstrip()
        if width(joined, size) <= room:
            lines[-1] = joined
            continue
        if lines[-1]:
            lines.append("")
        for character in word:
            if lines[-1] and width(lines[-1] + character, size) > room:
                lines.append("")
            lines[-1] += character
    return lines


def shortened(text: str, most: int) -> str:
    """Without its middle, since labels that are alike tend to differ at one end."""
    return text if len(text) <= most else f"{text[: most * 2 // 3]}…{text[-(most // 3) :]}"
