"""Against survfit's Aalen-Johansen estimate and cmprsk's test: see make/cumulative_incidence.R."""

import polars as pl

from model_checks import assert_columns, reference
from support import analyse, dataset

R = reference("cumulative_incidence")
TIED = {"time": "time", "event": "cause <> ''", "cause": "cause", "weight": "w"}
TIMES = [2, 3, 5, 8, 12]


def test_mgus_at_a_second_confidence():
    cohort = {"time": "time", "event": "cause is not null", "cause": "cause"}
    tables = analyse(dataset("mgus"), "cumulative_incidence", cohort, by="sex", at=[12, 60, 240, 360], confidence=0.9)
    assert_columns(tables["at"].filter(sex="F"), R["cases"]["mgus"]["at"])
    assert_columns(tables["tests"], R["cases"]["mgus"]["tests"])


def test_heavy_ties_in_four_groups_whose_total_stays_out_of_the_test():
    tables = analyse(R["data"]["tied"], "cumulative_incidence", TIED, by="g", totals="g", at=TIMES, ci="plain")
    assert_columns(tables["at"].filter(pl.col("g") == "(all)"), R["cases"]["tied"]["at"])
    assert_columns(tables["tests"], R["cases"]["tied"]["tests"])


def test_jackknife_under_late_entry():
    tables = analyse(R["data"]["tied"], "cumulative_incidence", {**TIED, "entry": "entry"}, at=TIMES, ci="log")
    assert_columns(tables["at"], R["cases"]["late"]["at"])
