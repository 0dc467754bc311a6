"""Concordance against a count of every pair; providers by simulation; and the edges of subgroups and periods."""

import numpy as np
import polars as pl
import pytest

from model_checks import LATE, assert_columns, assert_explained, awkward_groups, codes, synthetic
from riskset.errors import InputError
from riskset.estimators.models.cox import concordance
from riskset.estimators.models.cox.rising_pairs import rising_pairs
from support import DURATIONS, analyse, run


@pytest.mark.parametrize(("digits", "chunk"), [(0, 16), (4, 1 << 16)])
@pytest.mark.parametrize("single", [False, True])
def test_concordance_is_the_share_of_all_pairs(monkeypatch, digits, chunk, single):
    monkeypatch.setattr(concordance, "CHUNK", chunk)
    data = synthetic(5, 900, digits).with_columns(pl.col("x").round(1), pl.col("time") + 1)
    data = data.with_columns(w=1, entry=0) if single else data  # such people are counted as bits
    tables = analyse(data, "cox", DURATIONS if single else LATE | {"weight": "w"}, covariates="x", strata="s")
    time, event, entry, x, s, w = (data[name].to_numpy() for name in ("time", "event", "entry", "x", "s", "w"))
    outlasts = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = np.outer(w * event, w) * outlasts * (entry < time[:, None]) * (s == s[:, None])
    higher = np.sign(tables["coefficients"]["coef"][0] * (x[:, None] - x))
    assert_columns(tables["model"], {"concordance": [0.5 + (pairs * higher).sum() / pairs.sum() / 2]}, rel=1e-12)


def test_one_provider_in_twenty_falls_outside_whatever_its_case_mix():
    random = np.random.default_rng(6)
    unit = np.repeat(np.arange(1500), random.integers(15, 60, 1500))
    x = (random.normal(size=1500)[unit] + random.normal(size=len(unit))).round(1)
    lifetime, end = random.exponential(100 * np.exp(-0.5 * x)), random.uniform(20, 150, len(unit))
    data = {"unit": unit, "x": x, "time": np.ceil(np.minimum(lifetime, end)), "event": lifetime < end}
    table = analyse(data, "cox", covariates="x", providers="unit")["providers"]
    assert table["expected"].sum() == pytest.approx(table["observed"].sum())
    assert 0.035 < table["outside_95"].mean() < 0.065
    assert table["outside"].mean() < 0.007


def test_awkward_groups_are_explained():
    data = awkward_groups().with_columns(unit=pl.int_range(pl.len()) % 2)
    keys = {"by": "shape", "covariates": "x", "subgroups": "cause", "periods": [2, 50], "providers": "unit"}
    tables = analyse(data, "cox", LATE, **keys)
    assert_explained(tables | {"periods": tables["periods"].drop("end")})
    assert codes(tables["periods"].filter(shape="fine")) == [None, None, "no_events"]


def test_a_period_ends_with_its_cut_whatever_the_rounding():
    data = synthetic(7).with_columns(tenths=(pl.col("time") * 10).round())
    whole, noisy = (
        analyse(data, "cox", DURATIONS | {"time": time}, covariates="x", periods=cut)["periods"]
        for time, cut in (("tenths", 23), ("tenths * 0.1::double", 2.3))
    )
    assert_columns(noisy, {"hazard_ratio": whole["hazard_ratio"].to_list()})


def test_under_disclosure_a_ratio_needs_events_at_both_its_levels():
    data = synthetic(8, 600).with_columns(arm=pl.col("x") > 0)
    rare = (pl.col("g") == "a") & pl.col("arm")
    data = data.with_columns(event=pl.when(rare).then((rare.cum_sum() <= 2).cast(int)).otherwise("event"))
    found = run(data, {"it": {"kind": "cox", "covariates": "arm", "subgroups": "g"}}, disclosure={"round_to": 5})
    table = found["it"]["subgroups"]
    assert codes(table)[0] == "withheld"
    assert table["hazard_ratio"].count() == 2
    assert (table["n"] % 5 == 0).all()


@pytest.mark.parametrize(
    ("keys", "cohort", "words"),
    [
        ({"subgroups": "g", "splines": {"x": 3}}, {}, "Remove it from `splines`"),
        ({"periods": 2, "interactions": [["g", "x"]]}, {}, "Remove it from `interactions`"),
        ({"subgroups": "x"}, {}, "is the first covariate"),
        ({"subgroups": "x + 1"}, {}, "limit of 50 values"),
        ({"periods": [3, 2]}, {}, "must ascend"),
        ({"providers": "g"}, {}, "Remove it from `covariates` and `strata`"),
        ({"providers": "s"}, {"sampling_weight": "w"}, "`providers` cannot allow for the sampling weights"),
        ({"overdispersion": True}, {}, "Add `providers`"),
    ],
)
def test_refusals(keys, cohort, words):
    with pytest.raises(InputError, match=words):
        analyse(synthetic(1), "cox", DURATIONS | cohort, covariates=["x", "g"], **keys)


@pytest.mark.parametrize(("length", "values"), [(300, 20), (5000, 7), (9001, 300), (9001, 40_000)])
@pytest.mark.parametrize("weighted", [False, True])
def test_rising_pairs_are_those_of_a_walk_through_the_sequence(length, values, weighted):
    random = np.random.default_rng(length + values)
    value, event = random.integers(0, values, length), random.random(length) < 0.6
    weight = random.normal(1, 1, length) if weighted else np.ones(length)
    walked = sum(weight[at] * weight[:at][value[:at] < value[at]].sum() for at in np.flatnonzero(event))
    codes = (2 * value + ~event).astype(np.min_scalar_type(2 * values))
    assert rising_pairs(codes, weight if weighted else None) == pytest.approx(walked, rel=1e-12)
