"""Against a life table worked out row by row in R: see make/population_life_table.R."""

from model_checks import assert_columns, population_table, reference
from support import dataset


def test_united_states_by_sex_and_year():
    table = population_table(dataset("us_mortality"), q="q", by=["sex", "year"], where="year in (1950, 2014)")
    assert_columns(table.filter(table["age"] % 20 == 0), reference("population_life_table"))
