"""A model's covariates: the columns to count by, and each group's records with factors as codes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from riskset.cohort.model import Cohort, Term
from riskset.config.covariates import ModelSettings
from riskset.config.place import Place
from riskset.config.terms import TermSettings, is_among, look_up
from riskset.counts.model_terms import OFFSET, has_levels, knot_notices, model_terms, term_facts
from riskset.counts.view import Counts
from riskset.errors import InputError, collecting, raise_together
from riskset.estimators.arrays import Floats, steady_arithmetic
from riskset.estimators.models.splines import quantiles
from riskset.statements.types import ColumnType

NamedTables = Iterator[tuple[str, pl.DataFrame]]

LOOKUP_RANGE = 1 << 16


def covariate_columns(settings: TermSettings, cohort: Cohort, place: Place) -> dict[str, Term]:
    columns = {}
    errors: list[InputError] = []
    for index, text in enumerate(settings.covariates):
        with collecting(errors):
            term = cohort.term(text, place / "covariates" / index)
            columns[f"covariate_{index}"] = _usable(settings, text, term, place)
            _refuse_wrong_sort(settings, text, term, place)
    if isinstance(settings, ModelSettings) and settings.offset:
        with collecting(errors):
            term = columns[OFFSET] = cohort.term(settings.offset, place / "offset")
            if term.order:
                found = f"'{term.name}' has `levels`, which make it a factor, and an offset must be a number."
                raise InputError(found, "Remove it from the cohort's `levels`.", place=term.place)
            if not term.type.is_number:
                found = f"'{term.name}' is {term.type}, and an offset must be a number."
                raise InputError(found, "Give a number for each row, such as `ln(expected)`.", place=term.place)
    raise_together(errors)
    return columns


def _usable(settings: TermSettings, text: str, term: Term, place: Place) -> Term:
    if settings.is_factor(text) or term.order:
        term.note_use_as_codes()
        return term
    if term.strays:
        raise InputError(
            f"'{term.name}' is mostly numbers or dates, but is read as text because it holds {term.strays}.",
            "Correct the data, list such words under the source's `missing`, or add the column to `factors`.",
            place=term.place,
        )
    if term.type.is_date or term.type == ColumnType.OTHER:
        remedy = "Make a number of it, such as `year(diagnosed)`, or add it to `factors`."
        raise InputError(f"'{term.name}' is {term.type}, which cannot be a covariate.", remedy, place=term.place)
    if term.type.is_number and settings.reference_of(text) is not None:
        found = f"'{term.name}' is a number, and only a factor has a reference level."
        remedy = "Add it to `factors`, or remove it from `reference`."
        if look_up(settings.splines, text):
            remedy = f"Give the value to its spline, as in `splines: {{{text}: {{reference: 50}}}}`."
        raise InputError(found, remedy, place=place / "reference")
    return term


def _refuse_wrong_sort(settings: TermSettings, text: str, term: Term, place: Place) -> None:
    for key, given in (("splines", look_up(settings.splines, text)), ("per", settings.per_of(text))):
        if given and has_levels(settings, text, term):
            remedy = f"Remove it from `{key}`, or give a number that is in neither `factors` nor the cohort's `levels`."
            raise InputError(f"'{term.name}' is a factor, and `{key}` is for numbers.", remedy, place=place / key)
    standardised = isinstance(settings, ModelSettings) and is_among(text, [settings.standardise or ""])
    if standardised and not has_levels(settings, text, term):
        raise InputError(
            f"'{term.name}' is a number, and only a factor has levels to standardise over.",
            "Add it to `factors` if its values are groups, or give chosen values to `predict`.",
            place=place / "standardise",
        )


class ModelData:
    def __init__(self, settings: TermSettings, counts: Counts) -> None:
        self._counts = counts
        columns = {f"covariate_{index}": text for index, text in enumerate(settings.covariates)}
        self.levels = {
            column: counts.levels(column)
            for column, text in columns.items()
            if has_levels(settings, text, counts.columns[column])
        }
        self.terms = model_terms(settings, counts.columns, self.levels, partial(_quantiles, counts), counts.place)
        self.notices = tuple(knot_notices(settings, self.terms))

    @property
    def facts(self) -> dict[str, Any]:
        return term_facts(self.terms)

    def tables(self, fit_group: Callable[[int, pl.DataFrame], NamedTables]) -> dict[str, pl.DataFrame]:
        """The named tables that `fit_group` makes of each group's records, stacked. A group may have no records."""
        counts = self._counts
        records = counts.weighted_records(counting_people=True) if counts.is_robust else counts.compact_records()
        records = records.with_columns(level_codes(records[column], levels) for column, levels in self.levels.items())
        count = len(counts.pooled())
        parts = records.partition_by("group", as_dict=True) if count > 1 else {(0,): records}
        nobody = records.clear()
        del records
        tables: dict[str, list[tuple[int, pl.DataFrame]]] = {}
        with steady_arithmetic():
            for group in range(count):
                for name, frame in fit_group(group, parts.pop((group,), nobody)):
                    tables.setdefault(name, []).append((group, frame))
        return {name: _stacked(*zip(*frames, strict=True)) for name, frames in tables.items()}


def _stacked(groups: Sequence[int], frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    group = np.repeat(np.array(groups, dtype=np.uint32), [len(frame) for frame in frames])
    return pl.concat(frames, how="diagonal", rechunk=len(frames) > 1).with_columns(group=group)


def _quantiles(counts: Counts, column: str, shares: Floats) -> Floats:
    """Over the rows of all groups, so that their models share their knots."""
    if counts.grid and counts.cohort.settings.id:
        rows = counts.people(column)  # or one person's many rows could pass for a crowd
        rows = rows.with_columns(pl.col("n") * counts.groups["n"].sum() / pl.col("n").sum())
    else:
        rows = counts.records().select("group", column, n=pl.col("events") + pl.col("censored"))
    rows = rows.filter(~counts.pooled().gather(rows["group"]), pl.col("n") > 0)
    values, which = np.unique(rows[column].cast(pl.Float64).to_numpy(), return_inverse=True)
    if not len(values):
        return np.zeros(len(shares))
    people = np.bincount(which, rows["n"].to_numpy()).astype(float).round(9)  # whatever the order of the rows
    return quantiles(counts.blurred(values, people), people, shares)


def level_codes(values: pl.Series, levels: pl.Series) -> pl.Series:
    """Each value's position among the sorted levels."""
    values, levels = (
        each.cast(pl.UInt8) if each.dtype == pl.Boolean else each.to_physical() for each in (values, levels)
    )
    if levels.dtype.is_integer() and len(levels) and levels[0] >= 0 and levels[-1] < LOOKUP_RANGE:
        if levels[-1] - levels[0] + 1 == len(levels) <= 256:
            return values.to_frame().select((pl.first() - levels[0]).cast(pl.UInt8)).to_series()
        table = np.zeros(levels[-1] + 1, dtype=np.uint16)
        table[levels.to_list()] = range(len(levels))
        return pl.Series(table).gather(values).alias(values.name)
    return levels.search_sorted(values).cast(pl.UInt16).alias(values.name)
