"""`population_life_table`: survivors and life expectancy at each age, from a population's mortality."""

from collections.abc import Iterator
from typing import Self

import polars as pl
from pydantic import model_validator

from riskset.analyses.base import Kind, Requests
from riskset.config.fields import Positive, Sql, Text
from riskset.config.model import AnalysisSettings
from riskset.config.place import Place
from riskset.counts.small_table import SmallTable, SourceRows
from riskset.errors import InputError
from riskset.estimators.population.life_table import UNCAPPED_Q, WIDTH, life_table
from riskset.language import phrase
from riskset.release.draft import Draft, Findings
from riskset.results import Notice
from riskset.results.roles import Context, Estimate, Key, minor

MEASURES = ("q", "rate", "deaths", "population")
ROLES = (
    Key("age"),
    Context("width"),
    Estimate("expectancy", phrase("Life expectancy")),
    *minor("q", "survivors", "deaths", "person_years", "years_left"),
)
age = pl.col("age")


class PopulationLifeTableSettings(AnalysisSettings):
    source: Text | None = None
    age: Sql
    q: Sql | None = None
    rate: Sql | None = None
    deaths: Sql | None = None
    population: Sql | None = None
    abridged: bool = False
    radix: Positive = 100_000

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(key for key in MEASURES if getattr(self, key))

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if self.measures not in (("q",), ("rate",), ("deaths", "population")):
            given = " and ".join(f"`{key}`" for key in self.measures) or "nothing"
            raise ValueError(f"mortality is given by {given}.\nGive `q`, or `rate`, or `deaths` with `population`.")
        return self


def need(settings: PopulationLifeTableSettings, cohort: None, place: Place) -> Requests:
    return {"source": SmallTable({key: getattr(settings, key) for key in ("age", *settings.measures)})}


def compute(settings: PopulationLifeTableSettings, source: SourceRows) -> Findings:
    rows = source.rows.sort("group", "age")
    _refuse_unusable(settings, source, rows)
    if settings.deaths:
        rows = rows.select("group", "age", rate=(pl.col("deaths") / pl.col("population")).fill_nan(None))
    table = life_table(rows, settings.radix)
    if (table["age"] == table["age"].round()).all():
        table = table.with_columns(pl.col("age", "width").cast(pl.Int64))
    return Findings({"table": Draft(table, ROLES)}, {}, tuple(_notices(source, rows)))


def _refuse_unusable(settings: PopulationLifeTableSettings, source: SourceRows, rows: pl.DataFrame) -> None:
    def refuse(condition: pl.Expr, key: str, found: str, remedy: str) -> None:
        wrong = rows.with_columns(next=age.shift(-1).over("group")).filter(condition)
        if len(wrong):
            row = wrong.row(0, named=True)
            among = f", for {group}" if (group := source.describe(row["group"])) else ""
            raise InputError(f"{found.format(**row)}{among}.", remedy, place=source.place / key)

    unreadable = "Correct the data. Without an age's row, life expectancy would be wrong."
    first_age = "Write ages as 63, 60-64 or 85+. Leave a row of totals out with `where`."
    refuse(age.is_null() | ~age.is_finite(), "age", "an age is missing or is not a number", first_age)
    refuse(~age.is_between(0, 1e6), "age", "{age:g} is not an age", unreadable)
    for key in settings.measures:
        value = pl.col(key)
        refuse(
            value.is_null() | ~value.is_finite(), key, f"`{key}` is missing or unreadable at age {{age:g}}", unreadable
        )
        refuse(value < 0, key, f"`{key}` is {{{key}:g}} at age {{age:g}}", "It cannot be negative. Correct the data.")
    if settings.q:
        remedy = "`q` is a probability of dying. If it is given per 1,000, divide it: `q: qx / 1000`."
        refuse(pl.col("q") > 1, "q", "`q` is {q:g} at age {age:g}", remedy)
    if settings.deaths:
        found = "there are deaths but no population at age {age:g}"
        refuse((pl.col("deaths") > 0) & (pl.col("population") == 0), "population", found, "Correct the data.")
    remedy = "Add the columns that tell the rows apart, such as sex and year, to `by`, or choose some with `where`."
    refuse(WIDTH == 0, "age", "age {age:g} has more than one row", remedy)
    if not settings.abridged:
        remedy = "If each value covers its whole band of ages, add `abridged: true`. Otherwise add the missing ages."
        refuse((WIDTH - 1).abs() > 1e-9, "age", "age {age:g} is followed by {next:g}", remedy)


def _notices(source: SourceRows, rows: pl.DataFrame) -> Iterator[Notice]:
    key = "rate" if "rate" in rows.columns else "q"
    if key == "rate" and len(capped := rows.filter(UNCAPPED_Q > 1)):
        first, group = capped["age"][0], source.describe(capped["group"][0])
        where = (
            phrase("age {age:g}, for {group}", age=first, group=group) if group else phrase("age {age:g}", age=first)
        )
        once = phrase("The death rate is so high for its band that q is capped at 1 at {age}.", age=where)
        often = phrase(
            "The death rate is so high for its band that q is capped at 1 at {age}, and at others.", age=where
        )
        yield Notice("q_capped", often if len(capped) > 1 else once)
    closed = rows.filter(WIDTH.is_not_null()).select(pl.col(key).median()).item()
    if closed is not None and closed > 0.75:
        meant = phrase("survival probabilities") if closed <= 1 else phrase("rates per 1,000 or 100,000")
        yield Notice(
            "implausible_mortality",
            phrase("Most values of `{key}` are above 0.75, so they look like {measure}.", key=key, measure=meant),
        )


KIND = Kind(PopulationLifeTableSettings, need, compute)
