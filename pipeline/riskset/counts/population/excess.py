"""What a model of the excess hazard needs of the population: its rate at each death, and each person's prospects."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from riskset import limits
from riskset.cohort.model import Cohort, Term
from riskset.config.model import MortalitySettings
from riskset.config.place import Place
from riskset.counts.levels import level_text
from riskset.counts.population.lexis import WHOLE_AGES, PersonTime
from riskset.counts.population.mortality import Mortality, Population
from riskset.counts.requests import Request
from riskset.counts.scan import fetch
from riskset.counts.scope import Scope, Subset
from riskset.counts.selection import Variables
from riskset.errors import InputError
from riskset.estimators.arrays import Floats, Integers
from riskset.frozen import frozen
from riskset.statements.types import ColumnType

FIRST_YEAR = 1970  # as in sql/follow_up/calendar.sql


def population_columns(settings: MortalitySettings, cohort: Cohort, place: Place, *, starts: bool) -> dict[str, Term]:
    """The columns that a model's records need, for `PopulationRates`. They are no covariates, so they read nothing."""
    columns = {
        f"match_{index}": replace(cohort.term(text, place / "match" / text), reads=frozenset())
        for index, text in enumerate(settings.match)
    }
    # Whether ages with a decimal point are all whole is known only after the scan.
    deaths = (
        ["death_mid_year", *([] if cohort.values["age"].whole else ["death"])] if cohort.settings.age else ["death"]
    )
    names = [*deaths, *(["start_month", "start_age"] if starts else [])]
    return columns | {name: Term(name, "0", ColumnType.INTEGER, place, on_calendar=name) for name in names}


@frozen
class Populations:
    """Reads the `population_columns` of some records."""

    tables: list[Population]
    matches: pl.DataFrame  # the `match` values of each
    whole_ages: bool
    years_per_unit: float

    def which(self, records: pl.DataFrame) -> pl.Series:
        """Each record's position in `tables`."""
        if not (names := self.matches.columns):
            return pl.zeros(len(records), pl.UInt32, eager=True)
        numbered = self.matches.with_row_index("population")
        return records.select(names).join(numbered, names, "left", nulls_equal=True, maintain_order="left")[
            "population"
        ]

    def rate(self, which: Integers, ages: Integers, years: Integers) -> Floats:
        """Yearly."""
        if len(which) and which.min() == which.max():
            return self.tables[int(which[0])].rate(ages, years)
        rates = np.empty(len(which))
        for index in np.flatnonzero(np.bincount(which)):
            own = which == index
            rates[own] = self.tables[index].rate(ages[own], years[own])
        return rates

    def deaths(self, records: pl.DataFrame) -> pl.DataFrame:
        """population, age and year of the records that have them, and which `row` each is."""
        death = pl.col("death_mid_year" if self.whole_ages else "death")
        rows = records.select(*self.matches.columns, death=death).with_row_index("row").drop_nulls("death")
        return rows.select("row", population=self.which(rows), age=pl.col("death") % 1000, year=pl.col("death") // 1000)

    def rate_at_death(self, records: pl.DataFrame) -> Floats:
        """For each unit of the cohort's time, and 0 where nobody died."""
        rates, (rows, *cells) = np.zeros(len(records)), (column.to_numpy() for column in self.deaths(records))
        rates[rows] = self.rate(*cells) * self.years_per_unit
        return rates

    def starts(self, records: pl.DataFrame) -> pl.DataFrame:
        """population, and the age and year at which each record's clock starts, with their fractions."""
        age = pl.col("start_age") / 12 + (0.5 if self.whole_ages else 0.0)
        return records.select(population=self.which(records), age=age, year=FIRST_YEAR + pl.col("start_month") / 12)


@dataclass
class PopulationRates(Request):
    """It follows a request that counts by `columns`, which are `population_columns`. The answer is `Populations`."""

    mortality: MortalitySettings
    columns: Mapping[str, Term]
    horizon: float | None = None  # how far from the start the population's survival is needed, if at all
    takes_weights: bool = field(default=True, kw_only=True)

    def bind(self, scope: Scope) -> None:
        self._scope, self._cohort, place = scope, scope.plan.cohort, scope.place / "mortality"
        self._mortality = Mortality(self.mortality, scope.source(self.mortality.source, place / "source"), place)
        self._keys = {name: scope.plan.keys.of(term) for name, term in self.columns.items()}
        self._may_be_whole = {"death", "death_mid_year"} <= self.columns.keys()

    def statements(self) -> Iterator[tuple[str, str]]:
        yield "population mortality", self._mortality.table.sql()
        if self._may_be_whole:
            yield "whole ages", self._whole_ages_sql()

    def fetch(self) -> None:
        scope, settings = self._scope, self._cohort.settings
        self._mortality.load()
        whole_ages = "death_mid_year" in self.columns
        if self._may_be_whole:
            whole_ages = not fetch(self._cohort, self._whole_ages_sql(), "reading the ages").item()
        rows = scope.passing(scope.shared.scan.rows([*scope.keys, *self._keys.values()]))
        rows = rows.lazy().select(**self._keys).unique().collect(engine="streaming")
        names = [name for name in self.columns if name.startswith("match_")]
        matches = rows.select(names).unique().sort(names) if names else pl.DataFrame()
        tables = [
            self._mortality.population([None if value is None else level_text(value) for value in values])
            for values in (matches.rows() if names else [()])
        ]
        years_per_unit = (settings.days_per_unit or 1) / settings.days_per_year
        self._populations = Populations(tables, matches, whole_ages, years_per_unit)
        for (index,), cells in self._touched(rows).sort("population").group_by("population", maintain_order=True):
            self._mortality.check_use(tables[index], cells)

    def answer(self, subset: Subset) -> Populations:
        subset.notices += [*([WHOLE_AGES] if self._populations.whole_ages else []), *self._mortality.notices]
        return self._populations

    def _whole_ages_sql(self) -> str:
        return self._cohort.sql("lexis/whole_ages.sql", {})

    def _touched(self, rows: pl.DataFrame) -> pl.DataFrame:
        """population, age, year: the cells of the table that are used."""
        cells = self._populations.deaths(rows).drop("row").unique().cast(pl.Int64)
        if (cells["age"] > limits.AGE).any():
            raise InputError(
                f"somebody dies at an age past the limit of {limits.AGE}.",
                "Look for a placeholder date or age, and leave those rows out with `where`.",
                place=self._cohort.place,
            )
        if self.horizon is None:
            return cells
        ahead = pl.DataFrame({"ahead": range(math.ceil(self.horizon * self._populations.years_per_unit))})
        lives = self._populations.starts(rows).cast(pl.Int64).unique().join(ahead, how="cross")
        return pl.concat([cells, lives.select("population", pl.col("age", "year") + pl.col("ahead")).unique()])


@dataclass
class ModelledPersonTime(PersonTime):
    """Only of the rows that a model keeps: those with a value in each of `columns`, by which it is not counted."""

    def bind(self, scope: Scope) -> None:
        included = Variables(scope, self.columns, frozenset(), self).included
        self.columns = {"included": included} if included else {}
        super().bind(scope)

    def answer(self, subset: Subset) -> pl.DataFrame:
        changes = super().answer(subset)
        return changes.filter("included") if self.columns else changes
