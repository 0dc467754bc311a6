"""The general population's mortality: checked cell by cell, and looked up by age and calendar year."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskset.cohort.binder import Binder
from riskset.config.model import MortalitySettings
from riskset.config.place import Place
from riskset.counts.levels import level_text
from riskset.counts.population.bands import read_band, single_ages, single_years, with_age_widths
from riskset.counts.small_table import WholeTable
from riskset.errors import InputError, listing
from riskset.frozen import frozen
from riskset.language import Phrase, joined, phrase
from riskset.results import Notice

HIGHEST_RATE = 20.0
# Where q is 1 the hazard is infinite. If everybody dies within the year, on average halfway, the rate is 2.
RATE_OF_CERTAIN_DEATH = 2.0
# From this age, a rate of 2 is near enough for an open band. For one such as 85+ it is ten times too high.
OLDEST_OLD = 100
FILL = "Complete the table, or add `fill: nearest` to use the nearest year and age that it has."
BOUNDS = {"age": (0, 200, "63, 60-64 or 110+"), "year": (1000, 3000, "2003 or 2000-2004")}

age, year, value = pl.col("age"), pl.col("year"), pl.col("value")


@frozen
class Population:
    """Yearly hazards for one combination of the `match` values. Ages and years outside it take the nearest."""

    first_age: int
    first_year: int
    rates: np.ndarray  # by year, then age; a gap has the nearest rate
    cells: pl.DataFrame  # the table's own rows, one for each year and single age

    def rate(self, ages: np.ndarray, years: np.ndarray) -> np.ndarray:
        rows, columns = self.rates.shape
        found: np.ndarray = self.rates[
            np.clip(years - self.first_year, 0, rows - 1), np.clip(ages - self.first_age, 0, columns - 1)
        ]
        return found


class Mortality:
    def __init__(self, settings: MortalitySettings, binder: Binder, place: Place) -> None:
        self._settings, self._place = settings, place
        self._measure = next(key for key in ("rate", "q", "p") if getattr(settings, key))
        self._axes = {name: binder.term(getattr(settings, name), place / name) for name in BOUNDS}
        measure = binder.term(getattr(settings, self._measure), place / self._measure)
        matched = [binder.term(text, place / "match" / name) for name, text in settings.match.items()]
        # Ages and years are fetched as labels, since they may be bands.
        self.table = WholeTable(binder, {"value": measure}, [*matched, *self._axes.values()], place)
        self._matched = list(zip(matched, self.table.keys, strict=False))
        self.notices: list[Notice] = []
        self._parts: dict[tuple[str, ...], pl.DataFrame] = {}
        self._ages, self._years = range(0), range(0)

    def load(self) -> None:
        self.table.fetch()
        rows = self.table.rows.sort(pl.all())
        for name, key in zip(BOUNDS, self.table.keys[-len(BOUNDS) :], strict=True):
            low, high, examples = BOUNDS[name]
            rows = rows.with_columns(read_band(pl.col(key), name))
            if len(wrong := rows.filter(~pl.col(name).is_between(low, high).fill_null(False))):
                label = "an empty cell" if wrong[key][0] is None else f"'{level_text(wrong[key][0])}'"
                found = f"the population table has no usable {name} in a row with {label}."
                remedy = f"Give whole years from {low} to {high}, written as {examples}."
                raise InputError(found, remedy, place=self._place / name)
        rows = single_years(rows).with_columns(value.fill_nan(None))
        self._ages, self._years = (
            range(int(rows[c].to_numpy().min()), int(rows[c].to_numpy().max()) + 1) for c in ("age", "year")
        )
        self._warn_of_other_measure(rows)
        keys = list(dict.fromkeys(key for _, key in self._matched))
        for part in rows.partition_by(keys) if keys else [rows]:
            codes = tuple(_comparable(level_text(part[key][0])) for _, key in self._matched)
            self._parts[codes] = pl.concat([self._parts.get(codes, part.clear()), part])

    def population(self, values: Sequence[str | None]) -> Population:
        """The part of the table for people with these `match` values. Pass it to `check_use` as well."""
        rows = self._parts.get(tuple("" if text is None else _comparable(text) for text in values))
        if rows is None:
            raise self._unmatched(values)
        self._refuse_repeats(rows)
        self._check_values(rows)
        cells = single_ages(with_age_widths(rows, self._ages[-1], abridged=self._settings.abridged), self._ages[-1])
        self._refuse_repeats(cells)
        hazard = value
        if self._measure != "rate":
            hazard = -(-value).log1p() if self._measure == "q" else -value.log()
            hazard = hazard / pl.col("age_width") if self._settings.abridged else hazard
        cells = cells.with_columns(hazard=hazard)
        known = cells.drop_nulls("hazard").with_columns(pl.col("hazard").replace(np.inf, RATE_OF_CERTAIN_DEATH))
        parts = known.partition_by("year")
        by_year = [part["hazard"].to_numpy()[_nearest(part["age"].to_numpy(), self._ages)] for part in parts]
        rates = np.array(by_year)[_nearest(np.array([part["year"][0] for part in parts]), self._years)]
        return Population(self._ages[0], self._years[0], rates, cells)

    def is_plain(self, population: Population, ages: range, years: range) -> bool:
        """Whether `check_use` would treat any follow-up within these bounds alike, so that it need not be split."""
        used = self._used(population, every_cell(ages, years))
        return bool(
            used.select((pl.col("hazard").is_finite() & (pl.col("age_width") == 1)).all(ignore_nulls=False)).item()
        )

    def check_use(self, population: Population, touched: pl.DataFrame) -> None:
        """Refuse, or warn of, what the table lacks at each `age` and `year` that follow-up touches."""
        used = self._used(population, touched)
        if len(gaps := used.filter(value.is_null())):
            if not self._settings.fill:
                self._refuse_gaps(population.cells, gaps)
            self._notice(
                "mortality_filled", phrase("Years or ages that the population table lacks take its nearest values.")
            )
        if (touched["year"] > (last := self._years[-1])).any():
            message = phrase("The population table ends in {year}; later years use the rates of {year}.", year=last)
            self._notice("mortality_extended", message)
        if (used["age_width"] > 1).any():
            message = phrase("The population table is in bands of age, so each age has the mortality of its band.")
            if self._measure != "rate" and not self._settings.abridged:
                yearly = phrase(
                    "Its `{key}` is taken as yearly; if it covers the whole band, add `abridged: true`.",
                    key=self._measure,
                )
                message = joined(message, yearly)
            self._notice("mortality_banded", message)
        if len(certain := used.filter(pl.col("hazard").is_infinite())):
            too_wide = certain.filter((pl.col("age_width") > 1) & (pl.col("band") < OLDEST_OLD)).with_columns(
                age="band"
            )
            remedy = "Name the table's death rate under `rate`. Life tables call it mx, and it equals dx / Lx."
            self._refuse_cells(too_wide, "makes death certain, which gives no rate for that band", remedy)
            self._notice(
                "certain_death", phrase("Where the population table makes death certain, a rate of 2 a year is used.")
            )

    def _used(self, population: Population, touched: pl.DataFrame) -> pl.DataFrame:
        wanted = touched.select(age.clip(upper_bound=self._ages[-1]), year.clip(upper_bound=self._years[-1]))
        return wanted.cast(pl.Int64).unique().join(population.cells, ["year", "age"], "left").sort("year", "age")

    def _refuse_repeats(self, rows: pl.DataFrame) -> None:
        remedy = "Keep one row for each cell, or name the column that tells them apart under `match`."
        self._refuse_cells(rows.filter(pl.struct("age", "year").is_duplicated()), "occurs more than once", remedy)

    def _check_values(self, rows: pl.DataFrame) -> None:
        if rows["value"].is_null().all():
            self._refuse_cells(rows, f"has no {self._measure}", "Name a column of numbers.")
        if self._measure == "rate":
            highest, remedy = HIGHEST_RATE, "A rate is deaths per person-year. Divide one per 1,000 by 1000."
        else:
            highest = 1.0
            remedy = (
                "A probability lies between 0 and 1. Divide one per 1,000 by 1000, and give a death rate as `rate`."
            )
        if len(wrong := rows.filter(~value.is_between(0, highest))):
            self._refuse_cells(wrong, f"has a {self._measure} of {wrong['value'][0]:g}", remedy)

    def _refuse_gaps(self, cells: pl.DataFrame, gaps: pl.DataFrame) -> None:
        first_year, youngest = gaps.select(year.min(), age.min()).row(0)
        if first_year < self._years[0]:
            found = f"follow-up starts in {first_year}, before the population table's first year, {self._years[0]}."
            raise InputError(found, FILL, place=self._place)
        if youngest < self._ages[0]:
            found = f"somebody is followed at age {youngest}, below the population table's first age, {self._ages[0]}."
            raise InputError(found, FILL, place=self._place)
        if lacking := sorted(set(gaps["year"]) - set(cells["year"])):
            cell = self._cell(cells.row(0, named=True), with_age=False)
            found = f"the population table lacks the {'year' if len(lacking) == 1 else 'years'} {listing(lacking)}"
            raise InputError(f"{found}{f' for {cell}' if cell else ''}.", FILL, place=self._place)
        self._refuse_cells(gaps.drop_nulls("band"), f"has no {self._measure}", FILL)
        named = gaps.with_columns(pl.lit(cells[key][0]).alias(key) for key in {key for _, key in self._matched})
        self._refuse_cells(named, "is missing", FILL)

    def _warn_of_other_measure(self, rows: pl.DataFrame) -> None:
        typical, among_old = rows.select(value.median(), value.filter(age >= 80).median().alias("old")).row(0)
        if typical is None:
            return
        if self._measure != "p" and 0.5 < typical <= 1:
            message = phrase(
                "The population table's `{key}` looks like survival probabilities. If so, use `p`.", key=self._measure
            )
            self._notice("mortality_looks_wrong", message)
        elif self._measure == "p" and typical < 0.5:
            self._notice(
                "mortality_looks_wrong",
                phrase("The population table's `p` looks like mortality. If so, use `q` or `rate`."),
            )
        elif self._measure != "p" and among_old is not None and 0 < among_old < 0.005:
            self._notice(
                "mortality_looks_wrong", phrase("The population table's mortality looks daily. It must be yearly.")
            )

    def _unmatched(self, values: Sequence[str | None]) -> InputError:
        own = ", ".join(
            f"{name} = {text or '(missing)'}" for name, text in zip(self._settings.match, values, strict=True)
        )
        offered = "; ".join(
            f"{term.name}: {listing(map(level_text, self.table.rows[key].unique().sort()), 12)}"
            for term, key in self._matched
        )
        return InputError(
            f"the cohort has people with {own}, and the population table has no rows for them. It has {offered}.",
            "Check that both use the same codes, and recode under the cohort's `columns`.",
            place=self._place / "match",
        )

    def _refuse_cells(self, rows: pl.DataFrame, fault: str, remedy: str) -> None:
        if len(rows):
            others = f" ({len(rows):,} rows are like it)" if len(rows) > 2 else ""
            found = f"in the population table, the cell {self._cell(rows.row(0, named=True))} {fault}{others}."
            raise InputError(found, remedy, place=self._place)

    def _cell(self, row: dict[str, object], *, with_age: bool = True) -> str:
        names = [(term.name, key) for term, key in self._matched]
        names += [("year", "year"), ("age", "age")] if with_age else []
        return ", ".join(f"{name} = {'(empty)' if row[key] is None else level_text(row[key])}" for name, key in names)

    def _notice(self, code: str, message: Phrase) -> None:
        if Notice(code, message) not in self.notices:
            self.notices.append(Notice(code, message))


def every_cell(ages: range, years: range) -> pl.DataFrame:
    return pl.DataFrame({"age": ages}, {"age": pl.Int64}).join(
        pl.DataFrame({"year": years}, {"year": pl.Int64}), how="cross"
    )


def _comparable(text: str) -> str:
    """1, 1.0 and 01 are one code in two tables, and so are Male and male."""
    try:
        return repr(float(text))
    except ValueError:
        return text.strip().casefold()


def _nearest(known: np.ndarray, wanted: range) -> np.ndarray:
    """For each wanted value, the position of the nearest of the sorted known ones; the lower where two are as near."""
    return np.searchsorted((known[:-1] + known[1:]) / 2, np.array(wanted), side="left")
