"""What the report calls columns, their values and groups."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from riskset.frozen import frozen
from riskset.language import Phrase, current, phrase, tr
from riskset.report import metrics, words
from riskset.results import POOLED, Release
from riskset.statements.names import fold

LONGEST = 240  # characters; a longer label is shortened
NO_BREAK = "\u00a0"
# Translators: values that say nothing without their column's name. List your language's, with | between them.
MEANINGLESS_ALONE = phrase("yes|no|true|false|none|other|unknown|low|medium|high")
ABBREVIATED = (
    "AJCC ALT ASA AST BMI BP CEA CKD COPD CRP CVD DBP ECOG eGFR ER FEV1 FIGO HbA1c HDL HER2 HIV HPV ICD ICU ID IMD LDH "
    "LDL LVEF NYHA PR PSA SBP SES TNM WBC"
)
ABBREVIATIONS = {word.lower(): word for word in ABBREVIATED.split()}
OUR_COLUMNS = {
    "cause": phrase("Cause"),
    "distribution": phrase("Distribution"),
    "period": phrase("Period"),
    "profile": phrase("Profile"),
}
CODE = re.compile(r"[IVX]+[A-Ca-c]?|[A-Za-z0-9]{1,2}")
# Translators: the openings of a band such as "Under 50". List your language's, with | between them.
OPEN_BAND = phrase("Under|Over|Up to")
# Translators: a label that opens so is no name, and loses its capital in a sentence. List your language's.
NO_NAME = phrase("No|Not|Non|Before|After|With|Without|Men|Women|Male|Female")
STANDS_ALONE = re.compile(r"^(19|20)\d\d(–\d+|\+)$|[A-Z]{2}")  # a period, or a name such as 6-MP
HALF_OPEN = re.compile(r"(-?[\d.]+) to <(-?[\d.]+)")  # as `cut` names a band
NUMBER_RANGE = re.compile(r"(\d[\d.]*)-(\d[\d.]*)")


def value_text(value: Any) -> str:
    """A value as a config would spell it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


@frozen
class Labels:
    columns: Mapping[str, str]
    values: Mapping[str, Mapping[str, str]]
    cohorts: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, release: Release) -> "Labels":
        """The config's labels, over those that came with the data."""
        columns = dict(release.column_labels)
        values = {name: dict(labels) for name, labels in release.value_labels.items()}
        for name, given in release.report.labels.items():
            if given.label:
                columns[fold(name)] = given.label
            values.setdefault(fold(name), {}).update(given.values)
        return cls(columns, values, _cohorts(release, values.get("cohort", {})))

    def column(self, name: str) -> str:
        if given := self.columns.get(fold(name)):
            return metrics.shortened(given, LONGEST)
        if isinstance(name, Phrase):  # a column of the report's own making
            return words.capital(tr(name))
        if name in OUR_COLUMNS:
            return tr(OUR_COLUMNS[name])
        is_a_name = re.fullmatch(r"[\w ]+", name)
        return metrics.shortened(_spelled(name) if is_a_name else name, LONGEST)

    def mention(self, name: str) -> str:
        """A column in the middle of a sentence: `age group`, but `ECOG score`."""
        return words.running(self.column(name))

    def cohort(self, name: str) -> str:
        """Its label, or that of its endpoint, or else its number: its name in the config is no word for a reader."""
        return self.cohorts[name][0]

    def the_cohort(self, name: str) -> str:
        """The same as a sentence's subject."""
        return self.cohorts[name][1]

    def value(self, name: str, value: Any) -> str:
        """A value under its column's heading."""
        if value is None:
            return tr("Missing")
        text = value_text(value)
        if given := self._given(name, text):
            return metrics.shortened(given, LONGEST)
        if text == POOLED:
            return tr("All")
        if isinstance(value, bool):
            return tr("Yes") if value else tr("No")
        if band := NUMBER_RANGE.fullmatch(text):
            return current().number(f"{band[1]}–{band[2]}")
        if band := HALF_OPEN.fullmatch(text):
            return tr("{start} to <{end}", start=current().number(band[1]), end=current().number(band[2]))
        if isinstance(value, float):
            return current().number(text)
        return metrics.shortened(text, LONGEST) if text.strip() else tr("(blank)")

    def level(self, name: str, value: Any, *, running: bool = False) -> str:
        """A value on its own: `Women` needs no help, and `3` becomes `Stage 3`, or in running text `stage 3`."""
        text, column = self.value(name, value), self.mention(name) if running else self.column(name)
        if value is None:
            return tr("missing {column}", column=column) if running else tr("{column} missing", column=column)
        if value == POOLED and not self._given(name, POOLED):
            return tr("{column}: all", column=column)
        if re.fullmatch(words.any_of(MEANINGLESS_ALONE), text, re.IGNORECASE):
            return f"{column}: {text.lower()}"
        if re.match(rf"{words.any_of(OPEN_BAND)} \d", text):
            return f"{column} {text.lower()}"
        if CODE.fullmatch(text) or not (text[0].isalpha() or STANDS_ALONE.search(text)):
            return f"{column}{NO_BREAK if len(text) <= 3 else ' '}{text}"
        return words.running(text) if running and not self._may_be_a_name(name, text) else text

    def _may_be_a_name(self, name: str, text: str) -> bool:
        """`Diabetes` is none beside `No diabetes`."""
        others = self.values.get(fold(name), {}).values()
        opposed = any(re.search(f"[ -]{re.escape(words.running(text))}$", other) for other in others)
        return not (opposed or re.match(rf"{words.any_of(NO_NAME)}\b", text))

    def group(self, names: Sequence[str], values: Sequence[Any], *, running: bool = False) -> str:
        """A combination of values. Columns that are pooled go without saying, unless they have a label for it."""
        parts = [
            self.level(name, value, running=running)
            for name, value in zip(names, values, strict=True)
            if value != POOLED or self._given(name, POOLED)
        ]
        return ", ".join(parts) or (tr("all") if running else tr("All"))

    def _given(self, name: str, text: str) -> str | None:
        given = self.values.get(fold(name), {}).get(text)
        return given if given and given.strip() else None


def _spelled(name: str) -> str:
    """`age_group` as `Age group`, and `bmi` as `BMI`."""
    first, *rest = name.replace("_", " ").strip().split(" ")
    return " ".join([ABBREVIATIONS.get(first, words.capital(first)), *(ABBREVIATIONS.get(word, word) for word in rest)])


def _cohorts(release: Release, given: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    endpoints = {name: (it.settings.get("endpoint") or {}).get("name") for name, it in release.cohorts.items()}
    unlabelled = [endpoint for name, endpoint in endpoints.items() if name not in given]
    names = {}
    for number, (name, endpoint) in enumerate(endpoints.items(), 1):
        label = given.get(name, "").strip() or (endpoint if unlabelled.count(endpoint) == 1 else None)
        label, numbered = label and metrics.shortened(label, LONGEST), tr("Cohort {number}", number=number)
        names[name] = (label, tr("Cohort “{name}”", name=label)) if label else (numbered, numbered)
    return names
