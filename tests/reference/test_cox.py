"""Against R's coxph, cox.zph and basehaz: see make/cox.R."""

import polars as pl
import pytest

from model_checks import LATE, WEIGHTED, assert_columns, codes, reference
from support import DURATIONS, analyse, dataset

R = reference("cox")
CASES = {
    "veteran": (
        DURATIONS,
        {
            "covariates": ["arm", "cell", "karnofsky"],
            "factors": "arm",
            "reference": {"cell": "squamous"},
            "confidence": 0.9,
        },
    ),
    "lung": (
        {"time": "time", "event": "status = 2"},
        {"covariates": ["age", "weight_loss"], "strata": "sex", "ties": "breslow"},
    ),
    "heart": ({**LATE, "id": "id"}, {"covariates": ["age", "transplant"], "strata": "surgery", "confidence": 0.99}),
    "tied": ({**LATE, "weight": "w"}, {"covariates": ["x", "g"], "strata": "centre"}),
    "matched": (WEIGHTED, {"covariates": "x", "strata": "set", "ties": "breslow"}),
}


@pytest.mark.parametrize("case", CASES)
def test_every_table_agrees_with_r(case):
    cohort, keys = CASES[case]
    tables = analyse(R["data"].get(case) or dataset(case), "cox", cohort, **keys)
    for name, expected in R["cases"][case].items():
        assert_columns(tables[name], expected)


def test_a_level_without_events_leaves_the_other_coefficients_at_their_limits():
    data = dataset("veteran").with_columns(event=pl.col("event") * (pl.col("cell") != "large"))
    tables = analyse(data, "cox", covariates=["cell", "karnofsky"], reference={"cell": "squamous"})
    expected = R["cases"]["empty_level"]
    assert codes(tables["coefficients"]) == [None, "infinite_coefficient", None, None]
    for name in ("coef", "se"):
        assert_columns(tables["coefficients"], {name: [expected[name][0], None, *expected[name][2:]]}, rel=1e-6)
    assert tables["model"]["loglik"][0] == pytest.approx(expected["loglik"][0])
    assert codes(tables["proportionality"]) == ["infinite_coefficient", None, "infinite_coefficient"]
