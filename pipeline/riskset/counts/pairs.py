"""Set each group of an analysis beside the reference group with which it is compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import polars as pl

from riskset import limits
from riskset.cohort.model import Term
from riskset.config.groups import GroupSettings
from riskset.config.place import Place
from riskset.counts.levels import find_level, level_text
from riskset.counts.requests import Request
from riskset.counts.scope import Scope, Subset
from riskset.counts.view import Counts
from riskset.errors import InputError, listing
from riskset.estimators.contrasts import Quantity, contrast_roles, contrasts
from riskset.estimators.robust import correlations
from riskset.frozen import frozen
from riskset.release.draft import Draft
from riskset.results import POOLED
from riskset.results.notes import ROUNDED_AWAY
from riskset.results.roles import Key


def level_position(wanted: str, known: pl.Series, place: Place) -> int:
    position = find_level(wanted, known.to_list())
    if position is None:
        remedy = f"The groups are: {listing(map(level_text, known), 20)}."
        raise InputError(f"there is no group '{wanted}'.", remedy, place=place)
    return position


@frozen
class Pairs:
    """`members` has a row for each compared group, the references too.

    Its columns are group, its `level`, the `reference` level, and `family`, which is shared by the groups that agree
    in all other `by` columns. A total over the levels, or a missing level, is compared with nothing.
    """

    counts: Counts
    origin: str
    members: pl.DataFrame

    @classmethod
    def within(cls, subdivided: tuple[Counts, pl.DataFrame], origin: str, levels: pl.DataFrame) -> Self:
        """From the answer to `Subdivided`, and the group, value and `is_reference` of the levels that are compared."""
        counts, members = subdivided
        reference = pl.col("value").filter("is_reference").first()
        levels = levels.select(family="group", level="value", reference=reference.over("group").fill_null(reference))
        return cls(counts, origin, members.join(levels, ["family", "level"], maintain_order="left"))

    @classmethod
    def of(cls, settings: GroupSettings, counts: Counts) -> Self:
        known, labels = counts.by_levels(settings.compared), counts.labels.get_columns()
        if len(known) > limits.COMPARED_GROUPS:
            found = f"this compares more groups than the limit of {limits.COMPARED_GROUPS}."
            remedy = "Merge or band its values under the cohort's `columns`."
            raise InputError(found, remedy, place=counts.place / "groups")
        wanted, own = settings.reference, labels.pop(settings.compared)
        position = 0 if wanted is None else level_position(wanted, known, counts.place / "reference")
        reference = known[position] if len(known) else None
        members = _numbered([own, *labels]).with_row_index("group").rename({"by_0": "level"})
        others = [name for name in members.columns if name.startswith("by_")]
        members = members.with_columns(family=pl.col("group").min().over(others) if others else pl.lit(0, pl.UInt32))
        if settings.by[settings.compared] in settings.totals:
            members, reference = members.filter(pl.col("level") != POOLED), level_text(reference)
        # A report of `for_each` may lack the reference, which its own enum of totals then cannot hold.
        level = pl.col("level").cast(pl.String) if own.dtype == pl.Enum else pl.col("level")
        members = members.select("group", "family", level).drop_nulls("level")
        return cls(counts, own.name, members.with_columns(reference=pl.lit(reference, members["level"].dtype)))

    def links(self) -> pl.DataFrame:
        """group, reference_group: for each group that has a reference, and is not one."""
        is_reference = pl.col("level") == pl.col("reference")
        references = self.members.filter(is_reference).select("family", reference_group="group")
        return self.members.filter(~is_reference).join(references, "family").select("group", "reference_group")

    def correlations(self, influences: pl.DataFrame, cells: Sequence[str] = ()) -> pl.DataFrame:
        """group, *cells, correlation: with the reference's estimate, from each `unit`'s `influence` on each group's."""
        found = correlations(influences, self.links(), cells)
        return found.with_columns(pl.col("correlation").round(2)) if self.counts.grid else found

    def contrasts(
        self, estimates: pl.DataFrame, quantity: Quantity, confidence: float, keys: Sequence[str] = ()
    ) -> pl.DataFrame:
        """From group, *keys, time, estimate, se, and whatever else the estimator takes. `group` becomes the family."""
        assert "correlation" in estimates or not self.counts.has_units, "clusters may span the groups"
        basis = self.counts.groups.select("group", basis_people="n", basis_events="events")
        basis = basis.drop(name for name in estimates.columns if name in basis and name != "group")
        rows = estimates.join(self.members, "group", maintain_order="left").join(basis, "group", maintain_order="left")
        if self.counts.grid:
            rows = _without_certainty(rows)
        return contrasts(rows.with_columns(group="family"), quantity, confidence, keys)

    def draft(self, rows: pl.DataFrame, *keys: Key, from_rounded: bool = False) -> Draft:
        """Those contrasts as a table, in which the compared column is one of `by`."""
        groups = self.members.select("family", "level", "group")
        rows = rows.rename({"group": "family"}).join(groups, ["family", "level"], maintain_order="left")
        roles = contrast_roles(self.origin, *keys)
        return Draft(rows.drop("family", "level"), roles, from_rounded=from_rounded, references=self.links())


@dataclass
class Subdivided(Request):
    """Another request for counts, answered as if `column` were the last of the analysis's `by`."""

    request: Request
    column: Term

    def __post_init__(self) -> None:
        self.landmarks, self.takes_weights = self.request.landmarks, self.request.takes_weights

    def bind(self, scope: Scope) -> None:
        is_taken = any(term.name == self.column.name for term in scope.by)
        self._scope = scope.subdivided(replace(self.column, name=f"({self.column.name})") if is_taken else self.column)
        self.request.bind(self._scope)

    def statements(self) -> Iterable[tuple[str, str]]:
        return self.request.statements()

    def answer(self, subset: Subset) -> tuple[Counts, pl.DataFrame]:
        """The counts, and for each `group` of theirs its `level` and its `family`, the analysis's own group."""
        subset.check_grid(self.landmarks)
        counts: Counts = self.request.answer(Subset(self._scope, subset.each, subset.landmarks))
        *outer, level = counts.labels.get_columns()
        members = level.alias("level").to_frame().with_row_index("group")
        if not outer:
            return counts, members.with_columns(family=pl.lit(0, pl.UInt32))
        families = _numbered(subset.groups.labels.get_columns()).with_row_index("family")
        inner = _numbered(outer)
        found = inner.join(families, inner.columns, "left", nulls_equal=True, maintain_order="left")
        return counts, members.with_columns(found["family"])


def _without_certainty(estimates: pl.DataFrame) -> pl.DataFrame:
    """Under disclosure control an estimate without an error is not published, since its counts may only round to 0."""
    certain = pl.col("estimate").is_not_null() & (pl.col("se").fill_null(0) == 0)
    note = pl.when(certain).then(pl.lit(ROUNDED_AWAY)).otherwise("note" if "note" in estimates else None)
    return estimates.with_columns(pl.when(~certain).then("estimate"), note=note)


def _numbered(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """Under names that clash with no other."""
    return pl.DataFrame([column.alias(f"by_{position}") for position, column in enumerate(columns)])
