"""Read a small table whole: a population's mortality, which holds no rows of people."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from riskset import limits
from riskset.cohort.binder import Binder
from riskset.cohort.terms import Term
from riskset.cohort.values import as_number
from riskset.config.place import Place
from riskset.counts.groups import Groups
from riskset.counts.levels import level_expressions
from riskset.counts.plan import Keys
from riskset.counts.scan import rows_of
from riskset.errors import InputError, QueryError
from riskset.statements.render import render


class SmallTable:
    """`rows` has a Float64 column for each of `numbers`, null where unreadable, and the keys of `by`."""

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
        self._each = self._keys.of(each) if each else None
        dialect = self._relation.engine.dialect
        self._columns = {f"number_{name}": as_number(term, term.sql, dialect).sql for name, term in numbers.items()}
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
        self.rows = rows.select(
            *(pl.col(f"number_{name}").cast(pl.Float64).alias(name) for name in self.numbers),
            *level_expressions([rows], self._keys.terms).values(),
        )

    def each_values(self) -> pl.Series | None:
        return self.rows[self._each] if self._each else None

    def grouped(self, each: tuple[Any, ...]) -> tuple[pl.DataFrame, Groups]:
        """One report's rows with `group`. A table without the `for_each` column is the same in every report."""
        rows = rows_of(self.rows, self._each, each)
        groups = Groups(rows, self.keys, self.by, ())
        return groups.assign(rows).select("group", *self.numbers).sort(pl.all()), groups
