"""Read a small table whole: a population's mortality, which holds no rows of people."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from riskset import limits
from riskset.cohort.binder import Binder
from riskset.cohort.terms import Term
from riskset.cohort.values import as_number
from riskset.config.model import CohortAnalysisSettings
from riskset.config.place import Place
from riskset.counts.groups import Groups
from riskset.counts.levels import level_expressions
from riskset.counts.plan import Keys
from riskset.counts.population.bands import read_band
from riskset.counts.requests import Request
from riskset.counts.scan import rows_of
from riskset.counts.scope import Nobody, Scope, Subset
from riskset.errors import InputError, QueryError
from riskset.frozen import frozen
from riskset.release.rules import GroupFacts
from riskset.statements.render import render
from riskset.statements.types import ColumnType


@frozen
class SourceRows:
    rows: pl.DataFrame  # `group`, then one Float64 column for each that was asked for
    place: Place
    describe: Callable[[int], str]  # a group in words, for messages: "sex = female", or ""


class WholeTable:
    """`rows` has a Float64 column for each of `numbers`, null where unreadable, and the keys of `by`.

    An `age` that is written as a band, such as 60-64 or 110+, gives its start.
    """

    def __init__(
        self,
        binder: Binder,
        numbers: Mapping[str, Term],
        by: Sequence[Term],
        place: Place,
        where: Term | None = None,
        each: Term | None = None,
    ) -> None:
        self._relation = binder.relation
        self.numbers = numbers
        self.by = by
        self.place = place
        self._where = where
        self._keys = Keys()
        self.keys = [self._keys.of(term) for term in by]
        self.each = self._keys.of(each) if each else None
        dialect = self._relation.engine.dialect
        self._columns = {f"number_{name}": as_number(term, term.sql, dialect).sql for name, term in numbers.items()}
        if "age" in numbers and numbers["age"].type == ColumnType.TEXT:
            self._columns["age_label"] = numbers["age"].sql
        self.rows = pl.DataFrame()

    def sql(self) -> str:
        return render(
            "source_rows.sql",
            self._relation.engine.dialect,
            source=self._relation.sql,
            columns=self._columns | {key: term.sql for key, term in self._keys.terms.items()},
            conditions=[self._where.sql] if self._where else [],
            most=limits.SMALL_TABLE_ROWS + 1,
        )

    def fetch(self) -> None:
        try:
            rows = self._relation.engine.fetch(self.sql())
        except QueryError as error:
            raise QueryError(
                f"reading the table failed: {error.found}", "Correct the data.", place=self.place
            ) from None
        if rows.is_empty():
            raise InputError("the table has no rows.", "Check the source and any `where`.", place=self.place)
        if len(rows) > limits.SMALL_TABLE_ROWS:
            found = f"the table passes the limit of {limits.SMALL_TABLE_ROWS:,} rows."
            raise InputError(found, "Select the years and areas that are needed in a `query` source.", place=self.place)
        if "age_label" in rows:
            start, *_ = read_band(pl.col("age_label"), "age")
            rows = rows.with_columns(number_age=pl.coalesce(start, "number_age"))
        self.rows = rows.select(
            *(pl.col(f"number_{name}").cast(pl.Float64).alias(name) for name in self.numbers),
            *level_expressions([rows], self._keys.terms).values(),
        )


@dataclass
class SmallTable(Request):
    """The rows of the analysis's own `source`, with a number for each of `columns`."""

    columns: Mapping[str, str]  # config key -> the column or expression that it holds

    def bind(self, scope: Scope) -> None:
        binder, config = scope.binder, scope.config
        if scope.totals:
            remedy = "Add up the deaths and the population in a `query` source."
            raise InputError("`totals` cannot pool the rows of this kind.", remedy, place=scope.place / "totals")
        numbers = {key: binder.term(text, scope.place / key) for key, text in self.columns.items()}
        # A table without the `for_each` column is the same in every report, if a cohort has that column.
        each, has_cohorts = None, any(isinstance(it, CohortAnalysisSettings) for it in config.analyses.values())
        if config.for_each and (binder.has(config.for_each) or not has_cohorts):
            each = binder.term(config.for_each, config.place / "for_each")
        self._table = WholeTable(binder, numbers, scope.by, scope.place, scope.where, each)

    def statements(self) -> Iterator[tuple[str, str]]:
        yield "rows", self._table.sql()

    def fetch(self) -> None:
        self._table.fetch()

    def each_values(self) -> Iterator[pl.Series]:
        if self._table.each:
            yield self._table.rows[self._table.each]

    def answer(self, subset: Subset) -> SourceRows:
        table = self._table
        rows = rows_of(table.rows, table.each, subset.each)
        groups = Groups(rows, table.keys, table.by, ())
        if rows.is_empty():
            raise Nobody
        subset.basis = GroupFacts(groups.labels)
        rows = groups.assign(rows).select("group", *table.numbers).sort(pl.all())
        return SourceRows(rows, table.place, groups.describe)
