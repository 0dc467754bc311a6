"""The traps of net survival, and population tables that cannot be used."""

import math
import warnings
from datetime import date

import polars as pl
import pytest

import riskset
from calendar_cohorts import COHORT, MORTALITY, analyse, patients, population
from model_checks import assert_columns, assert_same, codes
from riskset.errors import InputError
from support import run

FLAT = population().with_columns(rate=0.1)
AGE, YEAR = pl.col("age"), pl.col("year")


def people(*rows, site="a"):
    """From age at the start, days of follow-up and event. All start on 1 June 2005."""
    start = date(2005, 6, 1)
    born, days, events = zip(*((date(2005 - age, 1, 1), days, event) for age, days, event in rows), strict=True)
    ends = [date.fromordinal(start.toordinal() + length) for length in days]
    return pl.DataFrame({"born": born, "start": start, "end": ends, "event": events, "sex": 1, "site": site})


def test_under_one_hazard_net_is_observed_over_expected_and_may_pass_one():
    at = analyse(people((60, 900, 1), (70, 1500, 0)), "net_survival", table=FLAT, at=[2, 4], confidence=0.9)["at"]
    net = [math.exp(0.1 * 730 / 365.25), 0.5 * math.exp(0.4)]
    upper = [net[0], net[1] * math.exp(1.6448536269514722 * 0.5)]
    expected = {
        "net_survival": net,
        "expected_survival": [1 / net[0], math.exp(-0.4)],
        "se": [0, net[1] / 2],
        "upper": upper,
    }
    assert_columns(at, expected, rel=1e-5)


def test_a_death_on_the_day_of_diagnosis_counts():
    at = analyse(people((60, 0, 1), (60, 0, 0), (60, 9, 0), (60, 9, 0)), "net_survival", at=[0])["at"]
    assert_columns(at, {"n": [4], "at_risk": [4], "cum_events": [1], "net_survival": [0.75]})


def test_four_years_of_follow_up_give_no_five_year_figure_but_five_calendar_years_do():
    data = pl.concat([people((60, 1461, 0), site="four"), people((60, 1826, 0), site="five")])
    at = analyse(data, "net_survival", by="site", at=[5])["at"]
    assert (at["site"].to_list(), codes(at)) == (["five", "four"], [None, "beyond_follow_up"])
    assert at["net_survival"].is_null().to_list() == [False, True]


def test_those_censored_by_max_time_are_at_risk_at_it():
    tables = analyse(people((60, 3000, 1)), "net_survival", {**COHORT, "max_time": 5}, at=[5])
    assert (tables["at"]["at_risk"][0], tables["curve"]["time"][-1]) == (1, 5)


def test_an_empty_age_band_is_named_keeps_its_row_and_is_not_zero():
    data = people((30, 800, 0), (60, 800, 0), (70, 800, 0), (80, 800, 0))
    tables = analyse(data, "net_survival", at=[1], standard="icss1")
    assert tables["standardised"].select("net_survival", "note").row(0) == (
        None,
        "empty_age_band: there is no estimate for ages 45-54",
    )
    assert_columns(tables["age_specific"], {"age_band": [15, 45, 55, 65, 75], "n": [1, 0, 1, 1, 1]})
    assert codes(tables["age_specific"])[1] == "nobody_at_risk"


def test_weights_follow_the_band_and_the_site_not_the_order_of_rows():
    ages = (80, 20, 70, 50, 60, 10)
    rows = [(age, 100 if age == 20 else 800, age == 20) for age in ages]
    data = pl.concat([people(*rows, site="testis"), people(*rows, site="colon")])
    standard = {"by": "site", "values": {"testis": "icss3"}, "default": "icss1"}
    with pytest.warns(UserWarning, match=r"younger than.*\(2 people\)"):
        tables = analyse(
            data, "net_survival", table=FLAT.with_columns(rate=0.0), by="site", totals="site", at=[1], standard=standard
        )
    expected = {"site": ["(all)", "colon", "testis"], "n": [10, 5, 5], "net_survival": [0.93, 0.93, 0.4]}
    assert_columns(tables["standardised"], expected)


def test_a_whole_number_age_is_the_middle_of_that_year():
    data = people((80, 700, 0)).with_columns(whole=80, stored_as_double=80.0, exact=80.5)
    cohort = {"start": "start", "end": "end", "event": "event"}
    exact = analyse(data, "net_survival", {**cohort, "age": "exact"})
    for column in ("whole", "stored_as_double"):
        with pytest.warns(UserWarning, match="middle of that year"):
            assert_same(analyse(data, "net_survival", {**cohort, "age": column}), exact)


def test_the_wild_tail_is_warned_of():
    with pytest.warns(UserWarning, match="Pohar Perme estimate becomes unstable"):
        analyse(people((97, 3000, 0), (50, 3000, 0)), "net_survival")


def test_somebody_who_never_dies_leaves_an_explained_gap():
    data = people((104, 5000, 0), (50, 5000, 0))
    at = analyse(data, "net_survival", table=population().with_columns(pl.col("rate") * 4), at=[1, 13])["at"]
    assert (codes(at), at["net_survival"][1]) == ([None, "weights_too_large"], None)


def test_weights_that_no_exact_sum_could_hold_are_refused():
    data, table = people((104, 5000, 0)).with_columns(w=10**15), population().with_columns(pl.col("rate") * 4)
    with pytest.raises(InputError, match="too large to add up"):
        analyse(data, "net_survival", {**COHORT, "weight": "w"}, table=table)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (population().with_columns(pl.col("sex") - 1), r"sex = 2.*has sex: 0, 1"),
        (population().filter(YEAR != 2003), r"lacks the year 2003"),
        (population().filter(YEAR >= 2002), r"starts in 2000, before.*2002"),
        (population().filter((AGE != 70) | (YEAR != 2004)), r"year = 2004, age = 70 is missing"),
        (population().filter(AGE >= 60), r"below the population table's first age, 60"),
        (
            pl.concat([population(), population().filter(age=5, year=2001)]),
            r"year = 2001, age = 5 occurs more than once",
        ),
        (population().with_columns(pl.when(AGE != 70).then("rate")), r"age = 70 has no rate"),
        (population().with_columns(rate=pl.when(AGE == 9).then(-1).otherwise("rate")), r"age = 9 has a rate of -1"),
        (population().with_columns(pl.col("rate") * 1000), r"Divide one per 1,000"),
        (population().with_columns(AGE + 0.5), r"no usable age"),
    ],
)
def test_bad_population_data_is_refused_by_cell(table, words):
    with pytest.raises(riskset.Error, match=words) as refusal:
        analyse(patients(1), "net_survival", table=table)
    assert refusal.value.exit_status == 2


def test_survival_probabilities_given_as_hazards_are_warned_of():
    with pytest.warns(UserWarning, match="looks like survival probabilities"):
        analyse(patients(1), "net_survival", table=population().with_columns(rate=(-pl.col("rate")).exp()))


def test_later_years_use_the_last_and_fill_takes_the_nearest():
    only = population(range(2004, 2005))
    every = only.drop("year").join(pl.DataFrame({"year": range(1999, 2021)}), how="cross")
    with pytest.warns(UserWarning, match="ends in 2004"):
        filled = analyse(patients(2), "net_survival", table=only, mortality={**MORTALITY, "fill": "nearest"})
    assert_same(filled, analyse(patients(2), "net_survival", table=every))


@pytest.mark.parametrize(
    ("cohort", "keys", "words"),
    [
        ({"start": "start", "end": "end", "event": "event"}, {}, "`birth`"),
        (COHORT, {"standard": {"breaks": [15, 65], "weights": [0.5, 0.4]}}, "add up to 0.9"),
        (COHORT, {"standard": {"breaks": [15, 65], "weights": [1]}}, "2 age bands and 1 weights"),
        (COHORT, {"standard": {"by": "sex", "values": {1: "icss1"}}}, "Add a `default`"),
    ],
)
def test_refusals(cohort, keys, words):
    with pytest.raises(riskset.Error, match=words):
        analyse(patients(1), "net_survival", cohort, **keys)


HALVES = {"breaks": [15, 65], "weights": [0.5, 0.5]}


def standardised(data, cohort=COHORT, **keys):
    analysis = {"kind": "net_survival", "mortality": MORTALITY, "standard": HALVES, **keys}
    with warnings.catch_warnings(record=True, action="always") as caught:
        tables = run(data, {"it": analysis}, cohort, {"population": FLAT})["it"]
    return tables, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("keys", [{}, {"given": 0.5}, {"method": "ederer2"}])
def test_an_age_band_that_nobody_has_entered_is_not_taken_for_a_hundred_percent(keys):
    # The young are diagnosed three years before the window opens, and the old inside it.
    old = people((70, 1800, 0)).with_columns(pl.col("start", "end").dt.offset_by("4y"))
    data, cohort = pl.concat([people((40, 2500, 0)), old]), {**COHORT, "window": ["2008-06-01", "2015-12-31"]}
    tables, warned = standardised(data, cohort, at=[1, 4], **keys)
    assert codes(tables["age_specific"]) == ["before_entry", None, None, None]
    assert codes(tables["standardised"]) == ["empty_age_band", None]
    assert "In an age band, nobody is at risk" in warned
    assert "In an age band, nobody is at risk" not in standardised(data, cohort, at=[4], given=3.5)[1]


def test_an_age_band_that_fell_to_zero_is_said_to_add_no_variance():
    data = people((40, 900, 0), (40, 100, 1), (70, 500, 1))
    assert "adds no variance" in standardised(data, at=[2])[1]
    assert "adds no variance" not in standardised(data, at=[1])[1]
