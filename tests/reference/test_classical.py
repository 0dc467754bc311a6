"""Kaplan-Meier, life tables and tests against R's survival, KMsurv and coin: see make/classical.R."""

import pytest

from model_checks import LATE, assert_columns, reference
from support import analyse, dataset

R = reference("classical")
VETERAN = dataset("veteran")


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("log_log", {}),
        ("log", {"ci": "log"}),
        ("plain", {"ci": "plain"}),
        ("fleming_harrington", {"estimator": "fleming_harrington"}),
        ("nelson_aalen", {}),
        ("follow_up", {}),
    ],
)
def test_curve_at_ninety_percent(case, keys):
    curve = analyse(VETERAN, "kaplan_meier", confidence=0.9, **keys)["curve"]
    # Where survival is 0, R leaves some limits at 0 or NaN; riskset leaves them all empty.
    rows = len(curve) - (case in ("log_log", "log", "plain"))
    assert_columns(curve.head(rows), {name: values[:rows] for name, values in R[case].items()})


def test_quartiles_by_the_midpoint_rule_and_restricted_mean():
    tables = analyse(VETERAN, "kaplan_meier", confidence=0.9, rmst=365, quantile_rule="midpoint")
    assert_columns(tables["summary"], R["summary"])


def test_delayed_entry_given_a_time():
    assert_columns(
        analyse(dataset("channing"), "kaplan_meier", LATE, given=840.5, at=[900, 1000, 1100])["at"], R["late"]
    )


def test_life_table_with_uneven_intervals():
    table = analyse(VETERAN, "life_table", breaks=[30, 60, 120, 240, 400])["intervals"]
    assert_columns(table.head(5), R["life_table"])


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("logrank", {}),
        ("rho", {"tests": "fleming_harrington", "rho": 1.5}),
        ("gamma", {"tests": "fleming_harrington", "gamma": 2}),
        ("breslow", {"tests": "breslow"}),
        ("tarone_ware", {"tests": "tarone_ware"}),
        ("peto_prentice", {"tests": "peto_prentice"}),
    ],
)
def test_stratified_tests(case, keys):
    tables = analyse(VETERAN, "compare", groups="cell", strata="arm", **keys)
    assert_columns(tables["tests"], R[case])
    assert_columns(tables["groups"], R["groups"])


@pytest.mark.parametrize("test", ["lee_desu", "lee_desu_approximate"])
def test_lee_desu_is_gehans_permutation_test(test):
    tables = analyse(VETERAN, "compare", groups="cell", tests=test, intervals={"to": 400, "width": 50})
    assert_columns(tables["tests"], R[test])


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("trend", {}),
        ("trend_scores", {"scores": [1, 4, 9, 16]}),
        ("trend_scores", {"scores": {4: 16, 3: 9, 2: 4, 1: 1}}),
    ],
)
def test_trend_is_the_exact_score_test(case, keys):
    assert_columns(analyse(dataset("larynx"), "compare", groups="stage", tests="trend", **keys)["tests"], R[case])


def test_logrank_with_delayed_entry():
    assert_columns(analyse(dataset("channing"), "compare", LATE, groups="sex")["tests"], R["late_logrank"])


def test_pairs_with_holms_adjustment():
    assert_columns(analyse(VETERAN, "compare", groups="cell", pairs=True)["pairs"], R["pairs"])
