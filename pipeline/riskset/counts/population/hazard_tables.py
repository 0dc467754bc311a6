"""The small tables that travel with the queries of sql/lexis/."""

import numpy as np
import polars as pl

from riskset.counts.population.mortality import Population

# A cubic follows a weight that grows by exp(0.4) to within 1e-4, so stretches with more hazard are cut up.
HAZARD_OF_A_PIECE = 0.4


def year_of(day: float) -> int:
    return int(np.datetime64(int(np.ceil(day)), "D").astype("datetime64[Y]").astype(int)) + 1970


def calendar(years: range) -> pl.DataFrame:
    """calendar_year, its `eve` (the 31 December before it, in days since 1970) and `leap`."""
    first_days = (
        (np.arange(years.start, years.stop + 1) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)
    )
    columns = {"calendar_year": np.array(years), "eve": first_days[:-1] - 1, "leap": np.diff(first_days) - 365}
    return pl.DataFrame(columns).cast(pl.Int32)


def year_steps(most: int) -> pl.DataFrame:
    """A `step` from 0 to each number of `later_years`. Joining it repeats a person for each year, by equality alone."""
    later_years, step = np.tril_indices(most + 1)
    return pl.DataFrame({"later_years": later_years, "step": step}).cast(pl.Int32)


def birth_cohorts(population: Population, born: range, years: range, oldest: int, days_per_year: float) -> pl.DataFrame:
    """A row for each year of birth and calendar year, with the daily hazards before and after the birthday.

    The hazard summed up to a year's eve is linear in the birthday: `base`, plus `per_day` for each day of a common
    year before it, plus `per_leap` if it comes after February. So SQL finds it without a running sum for each person.
    """
    table = pl.DataFrame({"birth_year": born}, {"birth_year": pl.Int32}).join(
        calendar(years), how="cross", maintain_order="left_right"
    )
    table = table.filter((pl.col("calendar_year") - pl.col("birth_year")).is_between(0, oldest + 2))
    year = table["calendar_year"].to_numpy()
    age = year - table["birth_year"].to_numpy()
    before, after = population.rate(age - 1, year), population.rate(age, year)
    table = table.with_columns(
        hazard_before=before / days_per_year,
        hazard_after=after / days_per_year,
        pieces=np.ceil(np.maximum(before, after) / HAZARD_OF_A_PIECE).clip(1).astype(np.int32),
    )
    drop = pl.col("hazard_before") - pl.col("hazard_after")
    sums = {"base": (365 + pl.col("leap")) * pl.col("hazard_after"), "per_day": drop, "per_leap": drop * pl.col("leap")}
    return table.with_columns(
        *(term.cum_sum().shift(fill_value=0.0).over("birth_year").alias(name) for name, term in sums.items()),
        piece=pl.int_ranges("pieces", dtype=pl.Int32),
    ).explode("piece")
