import polars as pl
import pytest

from model_checks import LATE, assert_explained, assert_same, awkward_groups, codes, of_shape, repeated, synthetic
from support import DURATIONS, analyse

CAUSES = {**DURATIONS, "cause": "cause"}
SEEDS = pytest.mark.parametrize("seed", range(3))


@pytest.mark.parametrize(("data", "by"), [(synthetic(0), "g"), (synthetic(1), "s"), (awkward_groups(), "shape")])
def test_incidences_and_survival_add_to_one(data, by):
    tables = analyse(data, "cumulative_incidence", {**CAUSES, **LATE}, by=by)
    total = tables["curve"].group_by(by, "time", maintain_order=True).agg(survival=1 - pl.col("incidence").sum())
    overall = analyse(data, "kaplan_meier", LATE, by=by)
    assert_same(overall["curve"], total)
    for cause in "pq":
        assert_same(overall["at"], tables["at"].filter(cause=cause).select(by, "time", "at_risk"))
    assert codes(tables["tests"]) == ["late_entry"] * 2
    assert_explained(tables)


@SEEDS
def test_one_cause_is_one_minus_kaplan_meier_with_greenwoods_error(seed):
    data = synthetic(seed).with_columns(cause=1)
    curve = analyse(data, "cumulative_incidence", CAUSES)["curve"]
    assert_same(curve, analyse(data, "kaplan_meier")["curve"].select("se", incidence=1 - pl.col("survival")))


@SEEDS
def test_relabelling_groups_and_changing_the_unit_changes_no_test(seed):
    data = synthetic(seed)
    other = data.with_columns(pl.col("g").replace({"a": "z"}), pl.col("time") * 12)
    assert_same(*(analyse(each, "cumulative_incidence", CAUSES, by="g")["tests"] for each in (data, other)))


@SEEDS
def test_a_weight_is_that_many_rows(seed):
    data, cohort = synthetic(seed), {**CAUSES, **LATE}
    weighted = analyse(data, "cumulative_incidence", {**cohort, "weight": "w"}, by="g")
    assert_same(weighted, analyse(repeated(data), "cumulative_incidence", cohort, by="g"))


def test_splitting_a_persons_follow_up_changes_no_estimate():
    data = synthetic(0).with_row_index("id").with_columns(cut=pl.col("time") * 0.37)
    split = pl.concat(
        [data.with_columns(time="cut", event=pl.lit(0, pl.Int64), entry=0.0), data.with_columns(entry="cut")]
    )
    parts = analyse(split, "cumulative_incidence", {**CAUSES, **LATE, "id": "id"}, at=[1, 4])
    assert_same(parts["at"], analyse(data, "cumulative_incidence", CAUSES, at=[1, 4])["at"])


def test_a_group_that_is_gone_before_the_first_event_adds_nothing_to_the_test():
    data = awkward_groups().filter(pl.col("shape").is_in(["fine", "no events", "gone early"]))
    tables = analyse(data, "cumulative_incidence", CAUSES, by="shape", at=[1, 4])
    others = analyse(data.filter(pl.col("shape") != "gone early"), "cumulative_incidence", CAUSES, by="shape")
    assert_same(tables["tests"], others["tests"])
    assert tables["tests"]["df"].to_list() == [1, 1]
    assert set(codes(of_shape(tables, "gone early")["at"])) == {"beyond_follow_up"}


def test_grays_statistic_grows_with_billions_and_does_not_overflow():
    cohort = {**CAUSES, "weight": "w"}
    few, many = (
        analyse(synthetic(0).with_columns(w=w), "cumulative_incidence", cohort, by="g")["tests"] for w in (1e6, 1e10)
    )
    assert_same(many.select(pl.col("chi2") / 1e4), few.select("chi2"), rel=1e-5)
