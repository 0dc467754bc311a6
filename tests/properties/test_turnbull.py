import numpy as np
import polars as pl
import pytest

from model_checks import BETWEEN, LATE, assert_explained, assert_same, awkward_groups, synthetic
from support import DURATIONS, analyse

AT = [0, 0.5, 1, 2, 3.3, 6, 50]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("entry", [{}, {"entry": "entry"}])
def test_right_censored_data_give_the_kaplan_meier_curve(seed, entry):
    data = synthetic(seed).with_columns(left="time", right=pl.when(pl.col("event") == 1).then("time"))
    expected = analyse(data, "kaplan_meier", {**DURATIONS, **entry}, by="g", at=AT)["at"].select(
        "g", "time", "survival"
    )
    for cohort in (BETWEEN, DURATIONS):
        assert_same(analyse(data, "turnbull", {**cohort, **entry}, by="g", at=AT)["at"], expected)


def test_awkward_groups_give_the_kaplan_meier_curve():
    tables = analyse(awkward_groups(), "turnbull", LATE, by="shape", at=AT)
    assert_explained(tables)
    assert_same(
        tables["at"], analyse(awkward_groups(), "kaplan_meier", LATE, by="shape", at=AT)["at"].select("survival")
    )


@pytest.mark.parametrize(
    ("n", "digits", "exact"), [(12, 0, 0), (300, 0, 0.2), (300, 6, 0), (1500, 6, 0.3), (1500, 6, 0), (60_000, 0, 0)]
)
def test_no_time_would_gain_from_more_mass(n, digits, exact):
    # At the maximum, the sum of 1 / P(interval) over the intervals that hold a time is at most n, at every time.
    random = np.random.default_rng(n + digits)
    lifetime = random.weibull(1.5, n) * 10
    left = np.maximum(lifetime - random.exponential(3, n), 0).round(digits)
    right = np.where(random.random(n) < 0.2, np.inf, (lifetime + 1 + random.exponential(3, n)).round(digits))
    right = np.where((random.random(n) < exact) & (left > 0), left, right)
    data = pl.DataFrame({"left": left, "right": right}).with_columns(pl.col("right").replace(np.inf, None))
    curve = analyse(data, "turnbull", BETWEEN)["curve"]

    def holds(times):
        return ((left[:, None] < times) | (left == right)[:, None] & (left[:, None] == times)) & (
            times <= right[:, None]
        )

    chance = holds(curve["right"].fill_null(1e9).to_numpy()) @ curve["mass"].to_numpy()
    assert curve["mass"].sum() == pytest.approx(1)
    assert ((1 / chance) @ holds(np.unique(np.minimum(right, 1e9)))).max() == pytest.approx(n, rel=1e-7)
