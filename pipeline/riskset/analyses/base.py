"""What a kind of analysis declares, receives and returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from riskset.cohort.model import Cohort
from riskset.config.model import AnalysisSettings
from riskset.config.place import Place
from riskset.counts.need import Need
from riskset.counts.view import Counts
from riskset.release.draft import Findings


@dataclass(frozen=True)
class CohortKind:
    """A kind that works on the counts of a cohort.

    `need` says which counts, and refuses a cohort that the kind cannot use. `compute` is called once for each report.
    """

    settings: type[AnalysisSettings]
    need: Callable[[Any, Cohort, Place], Need]
    compute: Callable[[Any, Counts], Findings]


@dataclass(frozen=True)
class SourceRows:
    """The rows of a small source that pass `where`: `group`, then one Float64 column for each that was asked for."""

    rows: pl.DataFrame
    place: Place
    describe: Callable[[int], str] = field(repr=False)  # a group in words, for messages: "sex = female", or ""


@dataclass(frozen=True)
class SourceKind:
    """A kind that reads a small table of its own, named by its `source` key, in place of a cohort."""

    settings: type[AnalysisSettings]
    columns: Callable[[Any], Mapping[str, str]]  # config key -> the column or expression that it holds
    compute: Callable[[Any, SourceRows], Findings]
