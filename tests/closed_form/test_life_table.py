"""Actuarial life tables from a textbook, and worked by hand."""

import math

import pytest

import riskset
from model_checks import LATE, assert_columns, assert_explained, awkward_groups, codes
from support import analyse, dataset, run

TALLIES = {"time": "year", "events": "died", "censored": "withdrawn"}
TEN = {"year": [0, 2, 4], "died": [2, 3, 0], "withdrawn": [2, 0, 3]}


def test_berkson_and_gage_as_in_armitage_berry_and_matthews():
    table = analyse(dataset("berkson_gage"), "life_table", TALLIES, intervals={"to": 10, "width": 1})["intervals"]
    assert table["entering"].head(5).to_list() == [374, 284, 208, 157, 120]
    assert table["exposed"].head(5).to_list() == [374, 284, 208, 151, 117.5]
    assert (100 * table["survival"]).head(5).round(1).to_list() == [75.9, 55.6, 42.0, 35.0, 29.1]


def test_ten_people_by_hand_at_ninety_percent():
    tables = analyse(TEN, "life_table", TALLIES, breaks=[2, 4], ci="plain", confidence=0.9)
    se = [7 / 9 * math.sqrt(2 / 63), 7 / 18 * math.sqrt(2 / 63 + 1 / 6), None]
    expected = {
        "exposed": [9, 6, None],
        "survival": [7 / 9, 7 / 18, None],
        "se": se,
        "lower": [7 / 9 - 1.6448536269514722 * se[0], 7 / 18 - 1.6448536269514722 * se[1], None],
        "density": [1 / 9, 7 / 36, None],
        "hazard": [1 / 8, 1 / 3, None],
    }
    assert_columns(tables["intervals"], expected)
    assert codes(tables["intervals"]) == [None, None, "open_interval"]
    assert_columns(tables["summary"], {"median": [2 + 2 * (7 / 9 - 0.5) / (7 / 18)], "median_beyond": [None]})


@pytest.mark.parametrize(("censoring", "exposed"), [("start", 8), ("middle", 9), ("end", 10)])
def test_censoring_conventions(censoring, exposed):
    assert analyse(TEN, "life_table", TALLIES, breaks=[2], censoring=censoring)["intervals"]["q"][0] == 2 / exposed


def test_petos_error_takes_the_next_intervals_exposed():
    table = analyse(TEN, "life_table", TALLIES, breaks=[2, 4], se="peto")["intervals"]
    assert_columns(table, {"se": [7 / 9 * math.sqrt(2 / 9 / 6), 7 / 18 * math.sqrt(11 / 18 / 3), None]})


def test_a_median_that_is_not_reached_says_how_far_the_table_goes():
    assert_columns(analyse(TEN, "life_table", TALLIES, breaks=[2])["summary"], {"median": [None], "median_beyond": [2]})


@pytest.mark.parametrize("others", [{}, {"km": {"kind": "kaplan_meier"}}], ids=["binned in SQL", "from exact times"])
def test_a_time_on_an_edge_opens_the_next_interval(others):
    data = {"time": [0.3, 0.1 + 0.2, 0.7 + 0.1, 0.29999], "event": [1, 1, 1, 1]}
    table = run(data, {"it": {"kind": "life_table", "intervals": {"to": 1, "width": 0.1}}, **others})["it"]["intervals"]
    assert table["events"].to_list() == [0, 0, 1, 2, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("keys", [{}, {"censoring": "start", "se": "peto"}])
def test_awkward_groups_are_explained(keys):
    tables = analyse(awkward_groups(), "life_table", by="shape", intervals={"to": 8, "width": 2}, **keys)
    assert_explained({"intervals": tables["intervals"], "summary": tables["summary"].drop("median_beyond")})


def test_delayed_entry_is_refused():
    with pytest.raises(riskset.Error, match="kaplan_meier"):
        analyse(awkward_groups(), "life_table", LATE, breaks=[1])
