"""The record of what a report was made from: who was left out, what looked wrong, and which files and versions."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from riskset.language import Phrase, current, joined, tr, tr_count
from riskset.report import identifiers, metrics, words
from riskset.report.labels import Labels, value_text
from riskset.results import AnalysisResult, CohortResult, Notice, Release, SourceResult
from riskset.results.notice import Columns, Groups, Identifier, Level, with_asides

# Notices that every analysis of a cohort would repeat. They are given once, at the front.
ABOUT_THE_DATA = ("whole_ages", "mortality_extended", "mortality_filled")
# Those that the section on a cohort's propensity weights gives.
ABOUT_THE_WEIGHTS = ("poor_balance", "poor_overlap", "small_effective_n", "whole_cohort_model")
PARAM = re.compile(r"""'[^']*'|"[^"]*"|\$\{?(\w+)\}?""")
SENTENCE_END = re.compile(r"(?<=\.) (?=[^\W\d_a-z])")  # before a capital, in any alphabet
MOST_FILES = 5
LONGEST_QUERY = 600


def complete_cohorts(release: Release) -> list[CohortResult]:
    """Those with no step at which anybody could be left out."""
    steps = Counter(release.attrition.frame["cohort"])
    return [cohort for cohort in release.cohorts.values() if steps[cohort.name] < 2]


def inherited_mistakes(release: Release, analysis: AnalysisResult) -> list[Notice]:
    """The likely mistakes in the cohort and the source that an analysis rests on."""
    cohort = release.cohorts.get(analysis.cohort or "")
    source = release.sources.get(cohort.source if cohort else analysis.settings.get("source") or "")
    return [notice for origin in (source, cohort) if origin for notice in origin.notices if notice.mistake]


def worded(notice: Notice, labels: Labels) -> str:
    """With labels for codes. The keys to set are left to the log and the manifest, unless the results are wrong."""

    def label(slot: object) -> object:
        if isinstance(slot, Columns):
            return words.series(map(labels.mention, slot.names), slot.joiner)
        if isinstance(slot, Identifier):
            return identifiers.worded(slot.key, slot.value)
        if isinstance(slot, Groups):
            first = [labels.group(*zip(*group, strict=True), running=True) for group in slot.first]
            more = [tr_count("{n:,} more group", "{n:,} more groups", slot.more)] if slot.more else []
            return words.listed([*first, *more])
        return tr("“{name}”", name=labels.value(slot.column, slot.value)) if isinstance(slot, Level) else slot

    def say(message: Phrase) -> str:
        return current().say(message, None, {}, label=label)

    first, *rest = SENTENCE_END.split(say(notice.message))
    kept = rest if notice.mistake else takewhile(lambda text: "`" not in text, rest)
    return words.sentence(with_asides(say(joined(first, *kept, notice.concerns)), say(notice.asides)))


def data_warnings(release: Release, labels: Labels, *, mistakes: bool = False) -> list[str]:
    """The likely mistakes, or else the other warnings. One that holds for every cohort is given without their names."""
    cohorts: dict[str, list[str]] = {}
    for cohort in release.cohorts.values():
        own = [analysis for analysis in release.analyses.values() if analysis.cohort == cohort.name]
        shared = [notice for analysis in own for notice in analysis.notices if notice.code in ABOUT_THE_DATA]
        elsewhere = ABOUT_THE_WEIGHTS if own and cohort.settings.get("propensity") and not mistakes else ()
        for notice in dict.fromkeys([*cohort.notices, *shared]):
            if notice.mistake == mistakes and notice.code not in elsewhere:
                cohorts.setdefault(worded(notice, labels), []).append(labels.the_cohort(cohort.name))
    return [
        *(
            tr("Source “{name}”: {warning}", name=labels.value("source", s.name), warning=worded(notice, labels))
            for s in release.sources.values()
            for notice in s.notices
            if notice.mistake == mistakes
        ),
        *(
            text if len(names) == len(release.cohorts) else f"{words.series(names)}: {text}"
            for text, names in cohorts.items()
        ),
    ]


def provenance_lines(release: Release, provenance: Mapping[str, Any]) -> list[tuple[str, list[str]]]:
    created = str(provenance["created"])
    clock = f", {created[11:16]} UTC" if created.endswith(("Z", "+00:00")) else ""
    params = [f"{name} = {_param(value)}" for name, value in release.params.items()]
    lines = [
        (tr("Made"), [words.day(created) + clock]),
        (tr("Config"), [release.config_name] if release.config_name else []),
        (tr("Parameters"), ["; ".join(params)] if params else []),
        *((tr("Source “{name}”", name=source.name), _source(source)) for source in release.sources.values()),
        (tr("Software"), [", ".join(f"{name} {version}" for name, version in provenance["versions"].items())]),
    ]
    return [(name, values) for name, values in lines if values]


def with_params(expression: str, params: Mapping[str, Any]) -> str:
    """An SQL expression with each `$name` replaced by its value, for reading only."""
    return PARAM.sub(lambda found: _param(params[found[1]]) if found[1] in params else found[0], expression)


def _param(value: Any) -> str:
    return ", ".join(map(value_text, value)) if isinstance(value, list | tuple) else value_text(value)


def _source(source: SourceResult) -> list[str]:
    rows = "" if source.rows is None else tr_count("({n:,} row)", "({n:,} rows)", source.rows)
    lines = [f"{metrics.shortened(tr(joined(source.location)), LONGEST_QUERY)} {rows}".rstrip()]
    for file in source.fingerprints[:MOST_FILES]:
        name = f"{file['path']}: " if len(source.fingerprints) > 1 else ""
        if "sha256" in file:
            lines.append(f"{name}SHA-256 {file['sha256'][:16]}…")
        elif "sample_sha256" in file:
            lines.append(name + tr("SHA-256 of a sample {digest}…", digest=file["sample_sha256"][:16]))
    if len(source.fingerprints) > MOST_FILES:
        lines.append(tr_count("and {n:,} more file", "and {n:,} more files", len(source.fingerprints) - MOST_FILES))
    return lines
