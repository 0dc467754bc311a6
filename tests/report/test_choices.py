"""`show`, `figure`, `summary`, `main_points` and `chapters`, read back from the report."""

import re
from unittest.mock import Mock

import numpy as np
import polars as pl
import pytest

from report.reports import (
    SVG,
    drawings,
    html_of,
    line,
    part,
    printed,
    release_of,
    report,
    scales,
    synthetic,
    table,
    texts,
    vertices,
    words,
)
from report.test_figures import FIVE, KM, near, steps
from riskset.errors import InputError
from riskset.report.figures import panels
from riskset.report.figures.curves import curve_figure
from riskset.report.labels import Labels
from riskset.report.subject import Subject
from riskset.results.notes import coded
from support import DURATIONS, dataset

CAUSES = DURATIONS | {"cause": "cause"}
ARMS = synthetic(240, arm=["Drug", "Placebo"], site=["Colon", "Lung"], cause=["Relapse", "Death"])
TRIAL = {
    "km": KM | {"by": "stage", "at": [100, 200]},
    "cox": {"kind": "cox", "covariates": "stage", "factors": "stage"},
    "test": {"kind": "compare", "groups": "stage"},
}


def captions(html):
    return [words(found) for found in re.findall(r"<b>(?:Figure|Table) \d+\.</b>(.*?)</(?:p|figcaption)>", html)]


def at_risk(svg):
    (x, _), elements = scales(svg), list(svg.iter(f"{SVG}text"))
    counts = [one for one in elements[texts(svg).index("Number at risk") + 1 :] if one.text.isdigit()]
    return [(round(x(float(one.get("x"))), 1), int(one.text)) for one in counts]


def test_show_chooses_and_orders_and_leaves_the_tables():
    usual = captions(report(FIVE, {"km": KM}))
    assert captions(report(FIVE, {"km": KM | {"show": ["summary", "curve_survival"]}})) == [usual[2], usual[0]]
    assert captions(report(FIVE, {"km": KM | {"show": "tables"}})) == usual[1:]
    release = release_of(FIVE, {"km": KM | {"show": "none"}})
    assert captions(html_of(release)) == []
    assert set(release.analyses["km"].tables) == {"curve", "at", "summary", "numbers_at_risk"}


@pytest.mark.parametrize(
    ("keys", "top", "message"),
    [
        ({"show": "curve"}, {}, "The choices are: curve_survival, at, summary, figures, tables, none"),
        ({"show": "tables", "figure": {"x_max": 5}}, {}, "shows no figure"),
        ({"figure": {"y_range": [0, 1]}}, {}, "in percent"),
        ({"figure": {"colours": '"><script>'}}, {}, "is not a colour"),
        ({"figure": {"x_max": 5, "x_ticks": [0, 6]}}, {}, "beyond `x_max`"),
        ({"plot": "log_log", "figure": {"x_max": 5}}, {}, "plain axis of time"),
        ({"figure": {"x_ticks": [0, 3]}}, {"disclosure": {"round_to": 2, "grid": 2}}, "not a time of its grid"),
        ({"figure": {"quote": "cox/model/n"}}, {}, "no analysis 'cox'"),
        ({"figure": {"quote": "km/summary/medain"}}, {}, "Did you mean 'median'"),
        ({"at": 2, "figure": {"quote": {"estimate": "km/at/survival", "only": {"time": 3}}}}, {}, "values are: 2"),
        ({}, {"report": {"chapters": "site"}}, "no analysis is `by` 'site'"),
        ({}, {"report": {"summary": {"across": "arm", "rows": {"A": "km/summary/n"}}}}, "given by 'arm'"),
    ],
)
def test_what_would_do_nothing_is_refused(keys, top, message):
    with pytest.raises(InputError, match=message):
        release_of(FIVE, {"km": KM | keys}, **top)


def test_a_figure_takes_its_axes_titles_and_colours_and_counts_at_its_ticks():
    figure = {"x_max": 7, "x_ticks": [0, 3, 7], "colours": "#00594c", "x_title": "<Days>", "y_title": "Alive"}
    release = release_of(FIVE, {"km": KM | {"figure": figure | {"title": "Our <curve>"}}})
    html = html_of(release)
    (svg,) = drawings(html)
    assert near(line(svg, "#00594c"), steps((0, 100), (2, 80), (6, 53.33), (7, 53.33)))
    assert at_risk(svg) == [(0, 5), (3, 4), (7, 2)]
    assert {"<Days>", "Alive"} <= set(texts(svg))
    assert "Our <curve>" in captions(html)[0]
    assert "The figure stops at time 7" in words(html)
    usual = release_of(FIVE, {"km": KM}).analyses["km"].tables
    assert all(
        release.analyses["km"].tables[name].frame.equals(usual[name].frame) for name in ("at", "curve", "summary")
    )


def test_a_curve_runs_to_the_edge_of_its_range_and_no_further():
    html = report(FIVE, {"km": KM | {"figure": {"y_range": [60, 100]}}})
    assert near(line(drawings(html)[0]), steps((0, 100), (2, 80), (6, 60)))
    assert "Values beyond the axis are not drawn" in words(html)


def test_a_smooth_curve_and_its_backdrop_end_at_x_max():
    fit = {"kind": "parametric", "distribution": "exponential", "figure": {"x_max": 5}}
    (svg,) = drawings(report(FIVE, {"fit": fit}))
    assert near(line(svg)[-1], (5, 100 * np.exp(-0.5)), 0.2)
    assert near(line(svg, "#6b7480"), steps((0, 100), (2, 80), (5, 80)))


def test_the_summary_and_the_curve_quote_the_released_tables():
    p = {"estimate": "test/tests/p", "label": "Log-rank p"}
    at_200 = {"estimate": "km/at/survival", "only": {"time": 200}}
    rows = {"Survival": ["km/summary/events", "km/summary/median", at_200, "cox/coefficients/hazard_ratio", p]}
    analyses = TRIAL | {"km": TRIAL["km"] | {"figure": {"quote": ["cox/coefficients/hazard_ratio", p]}}}
    data = dataset("lymphoma")
    release = release_of(data, analyses, report={"summary": {"title": "Efficacy", "across": "stage", "rows": rows}})
    html, tables = html_of(release), {name: one.frame for name, one in release.tables().items()}
    ratio, lower, upper = (
        f"{value:.2f}" for value in tables["cox/coefficients"]["hazard_ratio", "lower", "upper"].row(0)
    )
    _, events, median, survival, ratios, test = table(html, "Efficacy")
    assert events[1:] == [*map(str, data.group_by("stage").agg(pl.col("event").sum()).sort("stage")["event"]), ""]
    assert median[1].startswith("NR")
    assert median[2].startswith(f"{tables['km/summary']['median'][1]:.0f} (")
    assert "200" in survival[0]
    assert [cell[:5] for cell in survival[1:3]] == [f"{s:.1%}" for s in tables["km/at"].filter(time=200)["survival"]]
    assert ratios == ["Hazard ratio (95% CI)", "Reference", f"{ratio} ({lower} to {upper})", ""]
    assert test == ["Log-rank p", "", "", f"{tables['test/tests']['p'][0]:.4f}"]
    shown = " ".join(texts(drawings(html)[0]))
    assert f"4 against 3: {ratio} (95% CI {lower} to {upper}) Log-rank p: {test[3]}" in shown


def test_a_withheld_median_is_not_quoted_or_called_unreached():
    summary = {"title": "Ours", "rows": {"All": "km/summary/median"}}
    html = report(FIVE, {"km": KM}, report={"summary": summary}, reliability={"min_patients": 9})
    assert table(html, "Ours")[1][1].startswith("–^a")


def test_own_main_points_replace_ours_but_not_the_warnings():
    analyses = {"km": KM | {"cause": "Relapse", "plot": "failure"}}
    shown = part(report(ARMS, analyses, CAUSES, report={"main_points": ["**Ours** <b>"]}), "main-points")
    assert "Ours <b>" in shown
    assert "overstates the risk" in shown
    assert "%" not in shown
    assert "Main points" not in words(report(FIVE, {"km": KM}, report={"main_points": []}))


def test_a_chapter_holds_what_its_value_alone_would_give():
    analyses = {
        "km": KM | {"by": "arm", "at": [2]},
        "test": {"kind": "compare", "groups": "arm"},
        "cox": {"kind": "cox", "covariates": "arm"},
        "risks": {"kind": "cumulative_incidence", "at": [2]},
        "table": {"kind": "life_table", "breaks": [2, 4]},
        "fit": {"kind": "parametric", "distribution": "weibull", "at": [2], "show": "tables"},
        "rates": {"kind": "rates"},
        "who": {"kind": "describe", "columns": "arm"},
    }
    by_site = {
        name: keys | {"by": ["site", *([keys["by"]] if "by" in keys else [])], "totals": "site"}
        for name, keys in analyses.items()
    }
    cohort = CAUSES | {"unit": "years"}
    html = report(ARMS, by_site, cohort, report={"chapters": "site"})
    _, lung = re.findall(r'<section class="chapter".*?</section>', html, re.DOTALL)
    alone = report(ARMS.filter(site="Lung"), analyses, cohort).split('<section class="analysis"', 1)[1]
    bodies = [list(map(words, re.findall(r"<tbody.*?</tbody>", one, re.DOTALL))) for one in (lung, alone)]
    assert len(bodies[0]) > 10
    assert bodies[0] == bodies[1]
    assert all(caption.startswith("Lung: ") for caption in captions(lung))


def test_each_cause_has_the_numbers_at_risk_of_its_groups():
    risks = {"kind": "cumulative_incidence", "show": "curve_incidence", "figure": {"x_ticks": [0, 4]}}
    (svg,) = drawings(report(ARMS, {"risks": risks}, CAUSES))
    assert at_risk(svg) == [(0, 240), (4, (ARMS["time"] >= 4).sum())]
    arms = [ARMS.filter(arm=arm)["time"] for arm in ("Drug", "Placebo")]
    wanted = [(tick, (times >= tick).sum()) for times in arms for tick in (0, 4)]
    assert [at_risk(svg) for svg in drawings(report(ARMS, {"risks": risks | {"by": "arm"}}, CAUSES))] == [wanted] * 2


def test_the_quartiles_limits_are_those_of_r():
    # quantile(survfit(Surv(time, event) ~ 1, conf.type = "log-log"), c(0.25, 0.75)) in R's survival
    summary = release_of(dataset("lymphoma"), {"km": KM}).analyses["km"].tables["summary"].frame
    assert summary.select("q25_lower", "q25_upper", "q75_lower", "q75_upper").row(0) == (21, 42, 175, None)


def test_a_withheld_stretch_is_bridged():
    release = release_of(FIVE, {"km": KM})
    subject, gap = Subject.of(release, "km", Labels.of(release), ()), pl.col("time").is_in([2.0, 6.0])
    curve = subject.tables["curve"].with_columns(
        survival=pl.when(~gap).then("survival"), note=pl.when(gap).then(pl.lit(coded("withheld", "too few events")))
    )
    (svg,) = drawings(curve_figure(subject, curve, "Any", origin=1).panels[0].svg)
    (x, y), bridge = scales(svg), next(path for path in svg if path.get("stroke-dasharray") == "1 2.5")
    assert near([(x(across), y(up)) for across, up in vertices(bridge)], [(0, 100), (4, 80), (4, 80), (8, 26.67)])


def test_censoring_marks_that_are_left_out_are_said_to_be():
    assert "too many to mark" in words(report(synthetic(900), {"km": KM}))
    assert "disclosure control hides them" in words(report(ARMS, {"km": KM}, disclosure={"round_to": 5}))


def test_a_page_that_continues_a_table_says_so(tmp_path):
    html = report(FIVE, {"km": KM | {"at": [time / 10 for time in range(1, 70)], "show": "at"}})
    with printed(html, tmp_path) as pdf:
        pages = [page.extract_text() for page in pdf.pages]
    continuing = ["At risk" in page and "Table 1." not in page for page in pages]
    assert any(continuing)
    assert [page.startswith("Table 1 (continued)") for page in pages] == continuing


def test_a_chosen_figure_is_drawn_once_for_each_width(monkeypatch):
    monkeypatch.setattr(panels, "draw", draw := Mock(wraps=panels.draw))
    release = release_of(
        synthetic(50), {"km": {"kind": "kaplan_meier", "show": "figures", "figure": {"y_title": "Alive"}}}
    )
    assert draw.call_count == 0
    html_of(release)
    assert [(chart.y.title, width) for (chart, width), _ in draw.call_args_list] == [("Alive", 340), ("Alive", 660)]
