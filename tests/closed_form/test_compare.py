"""Comparisons of groups from a textbook, and worked by hand."""

import math

import pytest
from scipy import stats

import riskset
from model_checks import LATE, WEIGHTED, assert_columns, assert_explained, awkward_groups, codes
from riskset.estimators.distributions import chi2_tail
from support import analyse, dataset

# Deaths alternate between a and b. For a: E = 2/4 + 1/3 + 1/2 and V = 1/4 + 2/9 + 1/4.
FOUR = {"time": [1, 2, 3, 4], "event": [1, 1, 1, 1], "g": ["a", "b", "a", "b"]}
ALL_TESTS = ["logrank", "logrank_simple", "breslow", "tarone_ware", "peto_prentice", "fleming_harrington", "trend"]


def test_lymphoma_as_in_armitage_berry_and_matthews():
    tables = analyse(dataset("lymphoma"), "compare", groups="stage", tests=["logrank", "logrank_simple"])
    assert tables["groups"]["observed"].to_list() == [8, 46]
    assert tables["groups"]["expected"].round(2).to_list() == [16.69, 37.31]
    assert tables["tests"]["chi2"].round(2).to_list() == [6.71, 6.54]


def test_four_people_by_hand_at_ninety_percent():
    tables = analyse(FOUR, "compare", groups="g", reference="b", confidence=0.9, worksheet=True)
    z, variance = 1.6448536269514722, 13 / 18
    assert_columns(tables["tests"], {"chi2": [(2 / 3) ** 2 / variance], "df": [1]})
    expected = {
        "expected": [4 / 3, 8 / 3],
        "hazard_ratio": [2, 1],
        "upper": [2 * math.exp(z * math.sqrt(3 / 4 + 3 / 8)), None],
        "peto_hazard_ratio": [math.exp(12 / 13), 1],
        "peto_lower": [math.exp(12 / 13 - z / math.sqrt(variance)), None],
    }
    assert_columns(tables["groups"], expected)
    assert_columns(tables["worksheet"].filter(g="a"), {"at_risk": [2, 1, 1, 0], "variance": [1 / 4, 2 / 9, 1 / 4, 0]})


def test_lee_desu_by_hand():
    """The scores are -3, -1, 1 and 3, so B = 4 and T = 20."""
    tables = analyse(FOUR, "compare", groups="g", tests="lee_desu")
    assert_columns(tables["tests"], {"chi2": [3 * 4 / 20]})
    assert_columns(tables["groups"], {"mean_score": [-1, 1]})


def test_the_tie_factor_is_one_where_fractional_weights_leave_under_one_at_risk():
    data = {"time": [1, 2], "event": [1, 0], "g": ["a", "b"], "w": [0.25, 0.5]}
    assert_columns(analyse(data, "compare", WEIGHTED, groups="g")["groups"], {"variance": [0.25 * 2 / 9] * 2})


def test_a_group_that_is_gone_before_the_first_event_costs_a_degree_of_freedom():
    data = {name: [*values, extra] for (name, values), extra in zip(FOUR.items(), (0.5, 0, "c"), strict=True)}
    tables = analyse(data, "compare", groups="g")
    assert_columns(tables["tests"], {"chi2": [8 / 13], "df": [1]})
    assert_columns(tables["groups"], {"relative_rate": [1.5, 0.75, None], "hazard_ratio": [1, 0.5, None]})


@pytest.mark.parametrize(
    "change", [{"event": [0] * 4}, {"time": [2] * 4}, {"g": ["a"] * 4}], ids=["no events", "all at once", "one group"]
)
def test_nothing_to_test_is_empty(change):
    tests = analyse(FOUR | change, "compare", groups="g", tests=[*ALL_TESTS, "lee_desu"], pairs=True)["tests"]
    assert tests["chi2"].to_list() == tests["p"].to_list() == [None] * 8
    assert set(codes(tests)) == {"not_testable"}


def test_awkward_groups_are_explained():
    tables = analyse(awkward_groups(), "compare", LATE, by="shape", groups="cause", tests=ALL_TESTS, pairs=True)
    assert_explained(tables)


def test_a_tiny_group_beside_billions_keeps_its_degree_of_freedom():
    data = {"time": [1, 2, 1, 2, 1], "event": [1, 0, 1, 0, 1], "g": list("aabbc"), "w": [10**12] * 4 + [1]}
    # The one person had a chance of a half to die at time 1, so (O - E)² / V = 1.
    assert_columns(analyse(data, "compare", WEIGHTED, groups="g")["tests"], {"chi2": [1], "df": [2]}, rel=1e-6)


@pytest.mark.parametrize(
    ("cohort", "keys", "words"),
    [
        (LATE, {"tests": "lee_desu"}, "delayed entry"),
        (None, {"tests": "lee_desu", "strata": "x"}, "strata"),
        (None, {"tests": "lee_desu_approximate"}, "intervals"),
        (None, {"reference": "z"}, "groups are: p, q"),
        (None, {"tests": "trend", "scores": [1, 2, 3]}, "2 groups, and scores for 3"),
    ],
)
def test_refusals(cohort, keys, words):
    with pytest.raises(riskset.Error, match=words):
        analyse(awkward_groups(), "compare", *filter(None, [cohort]), groups="cause", **keys)


@pytest.mark.parametrize("df", [1, 2, 3, 8, 159, 499])
def test_p_values_are_scipys(df):
    for chi2 in (0, 1e-8, 0.5, df, 3 * df, 1400):
        assert chi2_tail(chi2, df) == pytest.approx(stats.chi2.sf(chi2, df), rel=1e-10)
