"""What must hold of sampling weights and clusters on any data, and how often their limits cover the truth."""

import warnings

import numpy as np
import polars as pl
import pytest

import riskset
from engines.homes import assert_same_tables
from riskset.counts import shortcuts
from riskset.errors import InputError
from riskset.estimators.arrays import steady_arithmetic
from riskset.estimators.models.coefficients import Coefficients
from riskset.estimators.models.cox.likelihood import PartialLikelihood
from riskset.estimators.models.cox.runs import runs_of
from riskset.estimators.models.fit import fit_model
from riskset.estimators.models.terms import Linear
from support import DURATIONS, run

SAMPLED = DURATIONS | {"sampling_weight": "w", "cause": "cause", "unit": "years"}
ANALYSES = {
    "km": {"kind": "kaplan_meier", "by": "g", "at": [0.5, 1], "rmst": 1},
    "test": {"kind": "compare", "groups": "g", "at": [1]},
    "cox": {"kind": "cox", "covariates": ["g", "x"]},
    "causes": {"kind": "cumulative_incidence", "at": [1]},
    "rates": {"kind": "rates"},
}
CURVES = {name: ANALYSES[name] for name in ("km", "causes")}


def sample(n, seed=1):
    random = np.random.default_rng(seed)
    x, g = random.normal(size=n).round(2), random.integers(0, 2, n)
    lifetime, censoring = random.exponential(np.exp(-x - g / 2)), random.uniform(0, 3, n)
    return pl.DataFrame(
        {"time": np.minimum(lifetime, censoring).round(2) + 0.01, "event": lifetime < censoring, "x": x, "g": g}
    ).with_columns(w=np.exp(0.6 * x), cause=random.integers(1, 3, n), site=random.integers(0, 40, n))


def estimates(result, names):
    """The tables, without the columns that are in the unit of the weights."""
    scaled = ("^weighted_.*$", "model_se", "^loglik.*$")
    return {name: {key: table.select(pl.exclude(*scaled)) for key, table in result[name].items()} for name in names}


@pytest.fixture(scope="module")
def plain():
    return run(sample(300), ANALYSES, SAMPLED)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_unit_of_the_weights_changes_nothing(plain, scale):
    scaled = run(sample(300).with_columns(pl.col("w") * scale), ANALYSES, SAMPLED)
    assert_same_tables(estimates(scaled, ANALYSES), estimates(plain, ANALYSES), 1e-7)


def test_the_order_of_the_rows_changes_no_digit(plain):
    shuffled = run(sample(300).sample(fraction=1, shuffle=True, seed=1), ANALYSES, SAMPLED)
    for name in ANALYSES:
        assert all(table.equals(shuffled[name][key]) for key, table in plain[name].items())


def test_a_group_of_tiny_weights_keeps_its_errors(plain):
    found = run(sample(300), {"km": ANALYSES["km"]}, SAMPLED | {"sampling_weight": "w * pow(1e-8, g)"})
    assert_same_tables(estimates(found, ["km"]), estimates(plain, ["km"]), 1e-6)


def test_equal_weights_give_greenwoods_errors_and_counts_stay_people(plain):
    unweighted, equal = (run(sample(300), CURVES, SAMPLED | {"sampling_weight": w}) for w in (None, "2.5"))
    assert equal["km"]["at"]["se"].to_list() == pytest.approx(unweighted["km"]["at"]["se"].to_list())
    assert equal["km"]["curve"]["weighted_at_risk"].equals(unweighted["km"]["curve"]["at_risk"] * 2.5)
    counts = ["at_risk", "events", "censored"]
    assert plain["km"]["curve"][counts].equals(unweighted["km"]["curve"][counts])


def test_the_packed_scan_gives_the_same_digits(tmp_path, monkeypatch):
    data = sample(3000).with_columns((pl.col("time") * 20).cast(pl.Int32), pl.col("event").cast(pl.Int32))
    data.write_parquet(path := tmp_path / "people.parquet")
    cohort = DURATIONS | {"sampling_weight": "w"}
    config = {"sources": {"people": str(path)}, "cohorts": {"all": cohort}, "analyses": {"km": ANALYSES["km"]}}
    usual = riskset.run(config)["km"]["curve"]
    monkeypatch.setattr(shortcuts, "FEWEST_ROWS", 0)
    monkeypatch.setattr("riskset.counts.plan.Plan.sql", None)
    assert riskset.run(config)["km"]["curve"].equals(usual)


def test_under_disclosure_weighted_curves_stay_near_and_step_only_with_rounded_counts():
    data, cohort = sample(3000), SAMPLED | {"cluster": "site"}
    exact, rounded = (run(data, CURVES, cohort, **top) for top in ({}, {"disclosure": {"round_to": 5, "grid": 0.01}}))
    for name, column in (("km", "survival"), ("causes", "incidence")):
        assert rounded[name]["at"][column].to_list() == pytest.approx(exact[name]["at"][column].to_list(), abs=0.004)
        assert rounded[name]["at"]["se"].to_list() == pytest.approx(exact[name]["at"]["se"].to_list(), rel=0.08)
    curve = rounded["km"]["curve"]
    assert not any(name.startswith("weighted") for name in curve.columns)
    assert curve.filter(pl.col("survival").diff().over("g") != 0)["events"].min() >= 5


def test_a_contrast_of_copies_in_the_same_clusters_has_the_error_of_their_difference():
    """Each site's two groups differ only in the few events that were taken out of the second."""
    first = sample(200).with_columns(g=0)
    second = first.with_columns(g=1, event=pl.col("event") & (pl.col("site") > 3))
    analyses = {
        "test": {"kind": "compare", "groups": "g", "at": [1], "rmst": 1},
        "causes": {"kind": "cumulative_incidence", "groups": "g", "at": [1]},
        "rates": {"kind": "rates", "groups": "g"},
    }
    together, apart = (
        run(pl.concat([first, second]), analyses, SAMPLED | {"cluster": c}) for c in ("site", "site + 99 * g")
    )
    for name in analyses:
        assert (together[name]["contrasts"]["se"] < 0.6 * apart[name]["contrasts"]["se"]).all()


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("w - 1", "is negative"),
        ("nullif(g, 0)", "is missing"),
        ("g", "is 0"),
        ("pow(1e13, g)", "times the smallest"),
    ],
)
def test_bad_weights_are_refused(weight, message):
    with pytest.raises(InputError, match=message):
        run(sample(30), {"km": ANALYSES["km"]}, SAMPLED | {"sampling_weight": weight})


@pytest.mark.parametrize(
    ("analysis", "named"),
    [
        ({"kind": "life_table", "breaks": [1]}, "life_table"),
        ({"kind": "turnbull"}, "turnbull"),
        ({"kind": "kaplan_meier", "se": "peto"}, "peto"),
        ({"kind": "compare", "groups": "g", "tests": ["logrank", "trend"]}, "trend"),
        ({"kind": "rates", "by": "g", "funnel": True}, "funnel"),
    ],
)
def test_what_has_no_robust_form_is_refused(analysis, named):
    with pytest.raises(InputError, match=f"{named}.* cannot allow for the clusters"):
        run(sample(30), {"it": analysis}, DURATIONS | {"cluster": "site"})


def test_uneven_weights_and_few_clusters_warn_and_one_cluster_has_no_error():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = run(sample(300), {"km": ANALYSES["km"]}, SAMPLED | {"sampling_weight": "pow(w, 5)", "cluster": "g"})
    said = " ".join(str(warning.message) for warning in caught)
    assert "so uneven" in said
    assert "fewer than 30 clusters" in said
    assert found["km"]["at"]["se"].is_null().all()
    assert found["km"]["at"]["note"].str.starts_with("one_cluster").all()


def frail_clusters(random, n):
    """Clusters of four share a positive stable frailty, so each lifetime is still exponential."""
    angle, size = random.uniform(0, np.pi, n // 4), random.exponential(size=n // 4)
    frailty = np.repeat(np.sin(angle / 2) ** 2 / (np.sin(angle) ** 2 * size), 4)
    return np.sqrt(random.exponential(size=n) / frailty), {"site": np.arange(n) // 4, "w": np.ones(n)}


def oversampled(random, n):
    """Short lifetimes are drawn three times as often as long ones, and weighted back."""
    lifetime = random.exponential(size=3 * n)
    lifetime = lifetime[random.uniform(size=3 * n) < np.where(lifetime < 0.7, 1, 1 / 3)][:n]
    return lifetime, {"w": np.where(lifetime < 0.7, 1.0, 3.0)}


@pytest.mark.parametrize(("draw", "keys"), [(frail_clusters, {"cluster": "site"}), (oversampled, {})])
def test_limits_cover_the_truth_95_times_in_100(draw, keys):
    studies, size, random = 800, 240, np.random.default_rng(7)
    lifetime, columns = draw(random, n := studies * size)
    g, censoring = np.arange(n) // 4 % 2, random.uniform(0, 4, n)
    data = pl.DataFrame({"time": np.minimum(lifetime, censoring), "event": lifetime < censoring, "g": g, **columns})
    data = data.with_columns(study=np.arange(n) // size, cause=random.integers(1, 3, n))
    analyses = {name: ANALYSES[name] | {"by": "study"} for name in ("km", "causes", "rates")}
    found = run(data, analyses, SAMPLED | keys | {"resolution": 0.01})
    area, half = found["km"]["summary"], 1.96 * pl.col("rmst_se")
    # `resolution` puts each exit off by half a step on average, and keeps the censored at risk for the whole of it.
    limits = [
        (found["km"]["at"].filter(time=1).select("lower", "upper"), np.exp(-1)),
        (area.select(pl.col("rmst") - half, upper=pl.col("rmst") + half), 1.005 * (1 - np.exp(-1))),
        (area.select("median_lower", "median_upper"), np.log(2) + 0.005),
        (found["causes"]["at"].filter(cause=1).select("lower", "upper"), (1 - np.exp(-1)) / 2),
        (found["rates"]["rates"].select("rate_lower", "rate_upper"), 1000 / 1.007),
    ]
    for table, truth in limits:
        lower, upper = table.to_numpy().T
        assert 0.93 <= np.mean((lower <= truth) & (truth <= upper)) <= 0.97


@pytest.mark.parametrize(("draw", "clustered"), [(frail_clusters, True), (oversampled, False)])
def test_cox_limits_cover_the_truth_95_times_in_100(draw, clustered):
    """Each of 25 covariates is a study of its own: it is drawn for whole clusters, and has no effect."""
    covered, random, names = [], np.random.default_rng(7), [f"x{index}" for index in range(25)]
    for _ in range(20):
        lifetime, columns = draw(random, 2400)
        values = {name: np.repeat(random.normal(size=600), 4) for name in names}
        records = pl.DataFrame({"time": lifetime.round(2), "sampling_weight": columns["w"], **values})
        records = records.with_columns(events="sampling_weight", censored=0.0, entered=0.0)
        records = records.with_columns(cluster=columns["site"]) if clustered else records
        terms = [Linear(name, (name,)) for name in names]
        with steady_arithmetic():
            found = Coefficients(terms, fit_model(PartialLikelihood(runs_of(records, terms), efron=True), records))
        covered.append(np.abs(found.estimate) <= 1.96 * found.se)
    assert 0.93 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("spread", [0, 0.6, 4])
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_model_of_one_group_is_the_same_from_sums_of_weights(spread, ties):
    """A cluster for each person keeps every weight apart, as in the models that are held against R."""
    data = sample(400).with_columns(time=(pl.col("time") * 10).ceil().cast(int), w=(spread * pl.col("x")).exp())
    model = {"kind": "cox", "covariates": "g", "factors": "g", "ties": ties, "periods": [5], "standardise": "g"}
    analyses = {"cox": model | {"at": [3, 8]}, "smooth": {"kind": "flexible", "covariates": "g", "df": 2, "at": [3]}}
    apart = run(data.with_row_index("person"), analyses, SAMPLED | {"cluster": "person"})
    assert_same_tables(run(data, analyses, SAMPLED), apart, 1e-7)
