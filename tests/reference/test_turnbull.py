"""Against survfit and Turnbull's own algorithm in R: see make/turnbull.R."""

import pytest

from model_checks import BETWEEN, assert_columns, reference
from support import analyse, dataset

R = reference("turnbull")
COSMESIS = {"between": ["after", "by_month"]}


def test_cosmesis_agrees_with_self_consistency_and_with_survfit():
    at = analyse(dataset("cosmesis"), "turnbull", COSMESIS, where="arm = 2", at=R["cases"]["cosmesis"]["time"])["at"]
    assert_columns(at, R["cases"]["cosmesis"])
    assert at["survival"].to_list() == pytest.approx(R["cases"]["survfit"]["survival"], abs=2e-3)


def test_late_entry_agrees_with_turnbulls_correction_for_truncation():
    cohort, expected = {**BETWEEN, "entry": "entry", "weight": "w"}, R["cases"]["late"]
    assert_columns(analyse(R["data"]["late"], "turnbull", cohort, at=expected["time"])["at"], expected, rel=1e-6)
