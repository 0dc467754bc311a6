"""The life table of a population, from its mortality at each age."""

import polars as pl

from riskset.estimators.notes import first_note
from riskset.results.notes import coded

NO_POPULATION = coded(
    "no_population", "nobody is alive in the population at this or another age, so its mortality is unknown"
)
NO_LAST_DEATHS = coded("no_events", "the last age has no deaths, so the years lived in it cannot be estimated")
NO_SURVIVORS = coded("no_survivors", "nobody in the table lives to this age")

WIDTH = (pl.col("age").shift(-1) - pl.col("age")).over("group")
UNCAPPED_Q = WIDTH * pl.col("rate") / (1 + WIDTH * pl.col("rate") / 2)


def life_table(mortality: pl.DataFrame, radix: float) -> pl.DataFrame:
    """`mortality` has group, age, and either q or rate, sorted by the first two. An unknown rate is null."""
    from_rates = "rate" in mortality.columns
    q, survivors, width = pl.col("q"), pl.col("survivors"), pl.col("width")
    last = width.is_null()
    unknown = q.is_null().cum_max().shift(1, fill_value=False).over("group")
    lived_last = survivors / pl.col("rate") if from_rates else survivors / 2
    lived = pl.when(last).then(lived_last).otherwise(width * (survivors - pl.col("deaths") / 2))
    lived = pl.when(survivors == 0).then(0.0).when(lived.is_finite()).then(lived)
    years = pl.col("person_years")
    complete = ~years.is_null().cum_max(reverse=True).over("group")
    rate_unknown = pl.col("rate").is_null().any().over("group") if from_rates else pl.lit(False)
    reason = first_note((survivors == 0, NO_SURVIVORS), (rate_unknown, NO_POPULATION), (pl.lit(True), NO_LAST_DEATHS))
    return (
        mortality.with_columns(width=WIDTH, q=UNCAPPED_Q.clip(upper_bound=1) if from_rates else q)
        .with_columns(q=pl.when(last).then(1.0).otherwise(q))
        .with_columns(survivors=pl.when(~unknown).then(radix * (1 - q).shift(1, fill_value=1).cum_prod().over("group")))
        .with_columns(deaths=survivors * q)
        .with_columns(person_years=lived)
        .with_columns(years_left=pl.when(complete).then(years.cum_sum(reverse=True).over("group")))
        .with_columns(expectancy=pl.when(survivors > 0).then(pl.col("years_left") / survivors))
        .with_columns(note=pl.when(pl.col("expectancy").is_null()).then(reason))
        .select("group", "age", "width", "q", "survivors", "deaths", "person_years", "years_left", "expectancy", "note")
    )
