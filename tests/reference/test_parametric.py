"""Against survreg, and against likelihoods built from R's distribution functions: see make/parametric.R."""

import polars as pl
import pytest

from model_checks import BETWEEN, assert_columns, reference
from support import DURATIONS, analyse, dataset

R = reference("parametric")


def assert_families(tables, expected, rel):
    for family, frames in expected.items():
        for name, columns in frames.items():
            assert_columns(tables[name].filter(pl.col("distribution") == family), columns, rel)


@pytest.mark.parametrize(
    ("case", "cohort", "keys"),
    [
        ("veteran", DURATIONS, {"covariates": ["cell", "karnofsky"]}),
        ("cosmesis", {"between": ["after", "by_month"]}, {"covariates": "arm", "factors": "arm"}),
    ],
)
def test_regressions_agree_with_survreg(case, cohort, keys):
    expected = R["survreg"][case]
    tables = analyse(dataset(case), "parametric", cohort, distribution=list(expected), confidence=0.9, **keys)
    assert_families(tables, expected, rel=1e-7)


@pytest.mark.parametrize(("case", "covariates"), [("plain", []), ("regression", ["x"])])
def test_all_eight_families_under_every_kind_of_censoring_and_late_entry(case, covariates):
    assert len(R[case]) == 8
    cohort = {**BETWEEN, "entry": "entry", "weight": "w"}
    keys = {"distribution": list(R[case]), "breaks": [2, 5], "at": [1, 4, 9], "confidence": 0.9}
    assert_families(analyse(R["data"]["mixed"], "parametric", cohort, covariates=covariates, **keys), R[case], rel=2e-5)
