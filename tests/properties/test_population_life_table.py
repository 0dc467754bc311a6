import numpy as np
import polars as pl
import pytest

from model_checks import assert_columns, population_table


@pytest.mark.parametrize("seed", range(3))
def test_the_table_gives_back_its_rates_and_everybody_dies(seed):
    random = np.random.default_rng(seed)
    data = pl.DataFrame({"age": np.cumsum(random.integers(1, 8, 15)), "m": random.uniform(0.001, 0.2, 15)})
    table = population_table(data.sample(fraction=1, shuffle=True, seed=seed), rate="m", abridged=True, radix=7)
    assert (table["deaths"] / table["person_years"]).to_list() == pytest.approx(data["m"].to_list())
    assert table["deaths"].sum() == pytest.approx(7)


def test_a_constant_rate_gives_its_inverse_at_every_age():
    table = population_table({"age": [0, 1, 5, 20], "m": [0.04] * 4}, rate="m", abridged=True)
    assert_columns(table, {"expectancy": [25] * 4})
