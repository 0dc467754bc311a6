"""The scans that split follow-up by attained age and calendar year, for rates and for net survival."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import polars as pl

from riskset import limits
from riskset.cohort.model import Cohort, Term
from riskset.cohort.values import as_day, as_number
from riskset.config.model import MortalitySettings
from riskset.config.place import Place
from riskset.counts.measures import WEIGHT, total
from riskset.counts.plan import CLUSTER, PERSON
from riskset.counts.population.hazard_tables import birth_cohorts, calendar, year_of, year_steps
from riskset.counts.population.mortality import Mortality, Population, every_cell
from riskset.counts.requests import Request
from riskset.counts.scan import naming_failures
from riskset.counts.scope import Scope, Subset
from riskset.counts.selection import Variables
from riskset.errors import InputError
from riskset.language import phrase
from riskset.results import Notice
from riskset.statements.quoting import literal
from riskset.statements.render import render
from riskset.statements.types import ColumnType
from riskset.system.steps import step

# Past a summed population hazard of this, a weight is half a billion, and exact sums could overflow.
MOST_HAZARD = 20
DECIMALS = 15  # as in sql/lexis/macros.sql
MOST_UNITS = 1e38  # of 1e-15, in 128 bits
FOLLOW_UP = ("start_day", "birth_day", "first_day", "last_day", "dies")  # as in sql/lexis/person_time.sql
WHOLE_AGES = Notice("whole_ages", phrase("Ages are whole years, so each is taken as the middle of that year."))


def require_calendar(cohort: Cohort, place: Place, *, with_age: bool) -> None:
    settings = cohort.settings
    lacking = {
        "`start`, the date on which follow-up starts": not settings.start,
        "`unit`, which says what its times are": not settings.time_unit,
        "`birth` (a date) or `age` (at the start)": with_age and not (settings.birth or settings.age),
    }
    if any(lacking.values()):
        raise InputError(
            f"this analysis follows people through the calendar, which the cohort '{cohort.name}' does not allow.",
            f"Give the cohort {', and '.join(what for what, lacks in lacking.items() if lacks)}.",
            place=place,
        )


def age_band(cohort: Cohort, breaks: tuple[float, ...], place: Place) -> Term:
    """The number of `breaks` that the age at the start has reached: 0 is below the first band."""
    values = {
        key: read(cohort.terms[key], cohort.terms[key].sql, cohort.dialect).sql if key in cohort.terms else None
        for key, read in (("age", as_number), ("birth", as_day), ("start", as_day))
    }
    if cohort.landmark:  # the age then, as the clock starts there
        settings = cohort.settings
        years = literal(
            (settings.landmark or 0) * (settings.days_per_unit or 0) / settings.days_per_year, cohort.dialect
        )
        values["age"] = values["age"] and f"({values['age']} + {years})"
        values["start"] = f"({values['start']} + {cohort.landmark_day})"
    return Term("age", render("lexis/age_band.sql", cohort.dialect, breaks=breaks, **values), ColumnType.INTEGER, place)


@dataclass
class PersonTime(Request):
    """Follow-up split at birthdays and at each 1 January. The answer has `group`, any `columns`, and:

    for person-time: calendar_year, attained_age, days, died and, with mortality, the population's `rate`;
    for net survival: `day`, and the exact changes on it, in units of 1e-15, that daily.py adds up.

    Where errors are robust, person-time also has `people`, and their `weight`, `size` and `unit` as in `units_of`.
    """

    sums: Literal["person_time", "pohar_perme", "ederer2"]
    mortality: MortalitySettings | None = None
    by_age: bool = False  # ages matter even without `mortality`
    columns: Mapping[str, Term] = field(default_factory=dict)

    def bind(self, scope: Scope) -> None:
        self._scope, self._cohort = scope, scope.plan.cohort
        settings, place = self.mortality, scope.place / "mortality"
        self._mortality = settings and Mortality(settings, scope.source(settings.source, place / "source"), place)
        self._matches = {
            f"match_{index}": self._cohort.term(text, place / "match" / text)
            for index, text in enumerate(settings.match if settings else ())
        }
        self._variables = Variables(scope, self.columns, frozenset(self.columns), self)
        self._keys = {key: scope.plan.keys.terms[key] for key in self._variables.keys}
        self._age_offset = 0.5
        self._robust = self._cohort.is_robust
        self._rows = pl.DataFrame()
        self._notices: list[Notice] = []

    def statements(self) -> Iterator[tuple[str, str]]:
        if self._mortality:
            yield "population mortality", self._mortality.table.sql()
        if self._ages_may_be_whole():
            yield "whole ages", self._sql("whole_ages")
        yield "years and ages", self._sql("extent")
        lent = "/* a small table, made from the results above */"
        for file in ("person_time",) if self.sums == "person_time" else ("stretches", "exits"):
            yield file.replace("_", "-"), self._sql(file, table=lent, steps=lent)

    def fetch(self) -> None:
        if self.takes_weights and not self.first_events:
            self._robust = self._robust or self._variables.follows_events(self._scope.shared.scan)
        with step(f"splitting follow-up for {self._scope.name}"):
            self._split()

    def answer(self, subset: Subset) -> pl.DataFrame:
        subset.notices += self._notices
        rows = self._variables.at_risk(subset.own(self._rows))
        if cause := self._variables.cause:
            assert self.sums == "person_time", "net survival is about deaths of every cause"
            rows = rows.with_columns(died=pl.when(cause.key).then("died").otherwise(0.0))
        return subset.groups.assign(rows).with_columns(self._variables.named())

    def _split(self) -> None:
        cohort = self._cohort
        if self._mortality:
            self._mortality.load()
        if self._ages_may_be_whole() and self._fetch("whole_ages").item():
            self._age_offset = 0.0
        elif cohort.settings.age and (self._mortality or self.by_age):
            self._notices.append(WHOLE_AGES)
        extents = self._fetch("extent").drop_nulls("earliest_start").sort(pl.all()).to_dicts()
        if not extents:
            return
        years = range(
            year_of(min(e["earliest_start"] for e in extents)), year_of(max(e["latest_end"] for e in extents)) + 1
        )
        oldest = int(max(extent["longest_life"] for extent in extents) / 365)
        if oldest > limits.AGE or len(years) > limits.CALENDAR_YEARS:
            raise InputError(
                f"follow-up runs from {years[0]} to {years[-1]} and up to age {oldest}, past the limit of "
                f"{limits.CALENDAR_YEARS:,} years or of age {limits.AGE}.",
                "Look for a placeholder date or age. If an end means 'still followed', give the cohort `close`. "
                "If the value is unknown, leave those rows out with `where`.",
                place=cohort.place,
            )
        self._steps = cohort.engine.lend(year_steps(min(len(years), oldest + 2)))
        populations = [self._population(extent) for extent in extents] if self._mortality else []
        if self.sums == "person_time":
            rows = self._person_time(years, extents, populations)
        else:
            self._check_mortality(years, extents, populations)
            rows = self._daily_changes(years, oldest, extents, populations)
        self._rows = self._scope.shared.scan.tidy(rows)
        self._notices += self._mortality.notices if self._mortality else []

    def _ages_may_be_whole(self) -> bool:
        return "age" in self._cohort.values and not self._cohort.values["age"].whole

    def _population(self, extent: dict[str, Any]) -> Population:
        assert self._mortality
        values = [
            term.bands[int(extent[name])] if term.bands and extent[name] else extent[name]
            for name, term in self._matches.items()
        ]
        return self._mortality.population(values)

    def _check_mortality(self, years: range, extents: list[dict[str, Any]], populations: list[Population]) -> None:
        """Finding the cells that follow-up touches costs a scan, which a complete table of single years saves."""
        assert self._mortality
        cells = None
        for extent, population in zip(extents, populations, strict=True):
            if extent["first_day"] is None:
                continue
            ages = range(extent["youngest"], int(extent["longest_life"] / 365) + 1)
            followed = range(year_of(extent["first_day"]), year_of(extent["last_day"]) + 1)
            if self._mortality.is_plain(population, ages, followed):
                self._mortality.check_use(population, every_cell(ages, followed))
            else:
                cells = self._cells(years) if cells is None else cells
                self._mortality.check_use(population, _touched(cells.filter(self._is_of(extent))))

    def _is_of(self, extent: dict[str, Any]) -> pl.Expr:
        return pl.all_horizontal(
            pl.col("days").is_not_null(), *(pl.col(name) == extent[name] for name in self._matches)
        )

    def _cells(self, years: range) -> pl.DataFrame:
        cells = self._fetch("person_time", table=self._cohort.engine.lend(calendar(years)), steps=self._steps)
        cells = cells.with_columns(map(total, ("days", "died")))
        return _with_units(cells) if self._robust else cells

    def _person_time(self, years: range, extents: list[dict[str, Any]], populations: list[Population]) -> pl.DataFrame:
        cells = self._cells(years)
        if not self._mortality:
            return cells
        rates = np.zeros(len(cells))
        ages, calendar_years = cells["attained_age"].to_numpy(), cells["calendar_year"].to_numpy()
        for extent, population in zip(extents, populations, strict=True):
            own = cells.select(self._is_of(extent)).to_series().to_numpy()
            self._mortality.check_use(population, _touched(cells.filter(own)))
            rates[own] = population.rate(ages[own], calendar_years[own])
        return cells.with_columns(rate=rates)

    def _daily_changes(
        self, years: range, oldest: int, extents: list[dict[str, Any]], populations: list[Population]
    ) -> pl.DataFrame:
        days_per_year = self._cohort.settings.days_per_year
        hazards = pl.concat(
            birth_cohorts(
                population,
                range(extent["first_birth_year"], extent["last_birth_year"] + 1),
                years,
                oldest,
                days_per_year,
            ).with_columns(pl.lit(extent[name], pl.String).alias(name) for name in self._matches)
            for extent, population in zip(extents, populations, strict=True)
        )
        cell = (pl.col("piece") == 0).cum_sum().cast(pl.Int32)  # so a person's years have consecutive numbers
        table = self._cohort.engine.lend(hazards.with_columns(cell=cell))
        stretches, exits = self._fetch("stretches", table=table, steps=self._steps), self._fetch("exits", table=table)
        closing, day = pl.col("closes").is_not_null(), pl.coalesce("closes", "opens").cast(pl.Int32).alias("day")

        def exact(name: str) -> pl.Expr:
            return pl.col(name).cast(pl.Decimal(38, DECIMALS)).to_physical().alias(name)

        changes = [
            self._in_finest_units(stretches[name], stretches["coarseness"])
            for name in ("k0", "k1", "k2", "k3")
            if name in stretches
        ]
        overflows = [pl.col("overflows").cast(pl.Int32)] if "overflows" in stretches else []
        weights = [self._in_finest_units(exits[f"died_{w}"], exits[f"{w}_coarseness"]) for w in ("w", "w2")]
        counts = [pl.when(closing).then(each) for each in (exact("people"), exact("events"), *map(pl.lit, weights))]
        parts = [
            stretches.select(*self._keys, *changes, *overflows, day=pl.col("follow_up_day").cast(pl.Int32)),
            exits.select(*self._keys, day, *counts, entered=pl.when(~closing).then(exact("people"))).drop_nulls("day"),
        ]
        return pl.concat(parts, how="diagonal_relaxed")

    def _in_finest_units(self, sums: pl.Series, coarseness: pl.Series) -> pl.Series:
        whole = sums.cast(pl.Int128)
        if not coarseness.max():
            return whole
        if (whole.cast(pl.Float64).abs() * 10.0**coarseness >= MOST_UNITS).any():
            raise InputError(
                "the weights of net survival are too large to add up, as very many people are followed to an age "
                "that almost nobody in the population reaches.",
                "Look for a placeholder date, age or count, or give the cohort a `max_time`.",
                place=self._cohort.place,
            )
        return whole * pl.select(pl.lit(10, pl.Int128).pow(pl.lit(coarseness))).to_series()

    def _fetch(self, file: str, **values: str) -> pl.DataFrame:
        with naming_failures(self._cohort, "splitting follow-up by age and year"):
            return self._scope.shared.budget.fetch(self._cohort.engine, self._sql(file, **values))

    def _sql(self, file: str, **values: str) -> str:
        return self._cohort.sql(
            f"lexis/{file}.sql",
            self._keys | self._matches,
            keys=list(self._keys),
            matches=list(self._matches),
            included=self._scope.where_key,
            sums=self.sums,
            robust=self._robust,
            unit_keys=self._scope.plan.unit_keys if self._robust else [],
            whole_days=self.sums != "person_time",
            age_offset=self._age_offset,
            most_hazard=MOST_HAZARD,
            **values,
        )


def _with_units(cells: pl.DataFrame) -> pl.DataFrame:
    """People with the same follow-up have the same influence, so those in no cluster may share a unit."""
    people, each = total("people"), pl.col(WEIGHT).cast(pl.Float64) if WEIGHT in cells else pl.lit(1.0)
    own = [name for name in cells.columns if name.startswith(("key_", "match_")) or name in (WEIGHT, *FOLLOW_UP)]
    unit = next((pl.col(key) for key in (CLUSTER, PERSON) if key in cells), pl.struct(own))
    size = each * (people if CLUSTER in cells else people.sqrt())
    return cells.with_columns(people, weight=each * people, size=size, unit=unit.rank("dense"))


def _touched(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.filter(pl.col("days") > 0).select(age="attained_age", year="calendar_year")
