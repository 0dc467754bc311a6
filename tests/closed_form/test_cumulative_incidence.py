import math

import pytest

import riskset
from model_checks import assert_columns, assert_explained, codes
from support import DURATIONS, analyse, dataset, run

CAUSES = {**DURATIONS, "cause": "cause"}
FOUR = {"time": [0, 2, 3, 4], "event": [1, 0, 1, 1], "cause": [1, None, 2, 1]}


def test_four_people():
    tables = analyse(FOUR, "cumulative_incidence", CAUSES, at=[0, 3, 9])
    expected = {
        "cause": [1, 1, 1, 2, 2, 2],
        "incidence": [1 / 4, 1 / 4, 5 / 8, 0, 3 / 8, 3 / 8],
        "cum_events": [1, 1, 2, 0, 1, 1],
    }
    assert_columns(tables["at"], expected)
    assert "tests" not in tables


@pytest.mark.parametrize("n", [10, 1e10])
def test_without_censoring_it_is_a_binomial_share(n):
    data = {"time": [1, 2, 3], "event": [1] * 3, "cause": list("aba"), "w": [0.2 * n, 0.3 * n, 0.5 * n]}
    at = analyse(data, "cumulative_incidence", {**CAUSES, "weight": "w"}, at=3, ci="plain", confidence=0.5)["at"]
    se = math.sqrt(0.21 / n)
    assert_columns(at, {"incidence": [0.7, 0.3], "se": [se, se], "lower": [p - 0.67448975 * se for p in (0.7, 0.3)]})


def test_tallies_may_carry_a_cause():
    data = {"time": [1, 1, 2], "d": [2, 1, 3], "c": [1, 0, 3], "cause": list("aba")}
    cohort = {"time": "time", "events": "d", "censored": "c", "cause": "cause"}
    assert_columns(analyse(data, "cumulative_incidence", cohort, at=2)["at"], {"incidence": [0.2 + 0.7 / 2, 0.1]})


def test_beyond_follow_up_and_certainty_are_noted():
    data = {"time": [1, 2, 1, 2], "event": [1, 1, 1, 0], "cause": ["a"] * 4, "g": [1, 1, 2, 2]}
    at = analyse(data, "cumulative_incidence", CAUSES, by="g", at=5)["at"]
    assert_columns(at, {"incidence": [1, None], "se": [None, None]})
    assert codes(at) == ["incidence_one", "beyond_follow_up"]


def test_a_cohort_without_events_has_no_cause_and_no_test():
    tables = analyse({**FOUR, "event": [0] * 4, "g": [1, 1, 2, 2]}, "cumulative_incidence", CAUSES, by="g", at=1)
    assert_columns(tables["at"], {"cause": [None, None], "incidence": [0, 0]})
    assert codes(tables["tests"]) == ["no_comparison"]
    assert_explained(tables)


def test_under_disclosure_the_curves_come_from_rounded_counts():
    data = {"time": [0.5, 1.5, 2.5], "event": [1, 1, 0], "cause": ["a", "b", None], "w": [11, 19, 21]}
    analyses = {"it": {"kind": "cumulative_incidence", "at": 2}}
    tables = run(data, analyses, {**CAUSES, "weight": "w"}, disclosure={"round_to": 5, "grid": 1})["it"]
    assert_columns(tables["at"], {"incidence": [0.2, 0.4]})
    assert set(tables["curve"]["time"]) == {1, 2, 3}


def test_refusals():
    with pytest.raises(riskset.Error, match="Add `cause"):
        analyse(FOUR, "cumulative_incidence")
    with pytest.raises(riskset.Error, match="turnbull"):
        analyse(dataset("cosmesis"), "cumulative_incidence", {"between": ["after", "by_month"]})
