"""Write the starter config's YAML."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from riskset.cli.starter.guess import CohortGuess
from riskset.errors import listing
from riskset.sources.cells.census import quoted
from riskset.sources.relation import Column

YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")
# More invalid rows than both of these suggest a wrong guess, so they are not excluded unasked.
FEW_INVALID_ROWS, SMALL_INVALID_SHARE = 4, 0.05


class Trial(NamedTuple):
    """How the guessed cohort fares on the file."""

    valid_rows: int
    invalid_rows: int
    late_time: float  # one that few exceed


def config_text(
    path: Path,
    source: Mapping[str, tuple[str | list[str], str]],
    columns: Sequence[Column],
    cohort: CohortGuess,
    group: str | None,
    trial: Trial,
) -> str:
    """`source` maps each key that was guessed to its value and the reason."""
    lines = [
        f"# A starter config for {quoted(path.name)}. Check each guess, save it as report.yaml and run",
        "#   riskset run report.yaml",
        f"title: {_scalar(('Survival in ' + path.name).replace('$', '$$'))}",
        "",
        "sources:",
        "  data:",
        _line("path", str(path).replace("$", "$$"), "may also be relative to this config"),
        *(
            _line(key, value.replace("$", "$$") if isinstance(value, str) else value, f"guess: {why}")
            for key, (value, why) in source.items()
        ),
        "",
        "cohorts:",
        "  all:",
        *(_line(*key) for key in cohort.keys),
    ]
    if not cohort.has("unit"):
        lines.append("    # unit: days  # or weeks, months, years: the file does not say")
    if trial.invalid_rows and not cohort.has_blanks:
        lines.append(_invalid_rows(trial))
    lines += ["", "analyses:", *_analyses(cohort, group, trial.late_time), "", "# The file's columns:"]
    lines += [f"#   {quoted(column.name)}: {_content(column)}" for column in columns]
    return "\n".join(lines) + "\n"


def _invalid_rows(trial: Trial) -> str:
    rows = f"{trial.invalid_rows:,} rows have" if trial.invalid_rows > 1 else "1 row has"
    found = f"{rows} a missing or impossible time or event"
    if trial.invalid_rows <= max(FEW_INVALID_ROWS, SMALL_INVALID_SHARE * (trial.valid_rows + trial.invalid_rows)):
        return _line("invalid_rows", "exclude", found)
    return _line("invalid_rows", "stop", f"CHECK THIS: {found}. If the guesses are right, write exclude")


def _analyses(cohort: CohortGuess, group: str | None, late_time: float) -> list[str]:
    step = _round_step(late_time / 3)
    at = ", ".join(f"{step * multiple:.10f}".rstrip("0").rstrip(".") for multiple in (1, 2, 3))
    by = [_line("by", [group], "guess: it has few values")] if group else []
    if cohort.has("events"):
        width = _round_step(late_time / 8)
        to = width * math.floor(late_time / width + 2)
        return [
            "  life_table:",
            "    kind: life_table",
            *by,
            f"    intervals: {{to: {to:.12g}, width: {width:.12g}}}  # guess: use the table's own",
        ]
    kind = "turnbull" if cohort.has("between") else "kaplan_meier"
    lines = ["  survival:", f"    kind: {kind}", *by, f"    at: [{at}]  # the times at which survival is reported"]
    if group and kind == "kaplan_meier":
        lines += ["  comparison:", "    kind: compare", f"    groups: {_scalar(group)}"]
    return lines


def _round_step(most: float) -> float:
    """The greatest of 1, 2, 5, 10, 20, ... and their tenths that is no more than `most`, or 1 if that is near."""
    if most <= 1e-6 or 0.5 <= most < 1:
        return 1
    power = 10.0 ** math.floor(math.log10(min(most, 1e15)))
    return max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= most)


def _content(column: Column) -> str:
    content = str(column.type)
    if column.reading:
        content += (
            f", though mostly {'dates' if column.reading.type.is_date else 'numbers'}; it holds {column.reading.strays}"
        )
    if column.refusal:
        content += ", but cannot be used as it is"
    if column.label:
        content += f"; {quoted(column.label)}"
    if column.value_labels:
        content += f"; {listing(f'{quoted(value)} is {quoted(text)}' for value, text in column.value_labels.items())}"
    return content


def _line(key: str, value: str | list[str], remark: str) -> str:
    text = _scalar(value) if isinstance(value, str) else f"[{', '.join(map(_scalar, value))}]"
    return f"    {key}: {text}  # {' '.join(remark.splitlines())}"


def _scalar(text: str) -> str:
    if re.fullmatch(r"[A-Za-z/][\w./-]*( [\w./<>=-]+)*", text, re.A) and text.lower() not in YAML_WORDS:
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return (
        '"'
        + "".join(json.dumps(c, ensure_ascii=False)[1:-1] if c.isprintable() else f"\\U{ord(c):08x}" for c in text)
        + '"'
    )
