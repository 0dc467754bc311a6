"""Which rows a cohort keeps, which it refuses, and what it says. Expected values are counted by hand."""

from datetime import date

import polars as pl
import pytest

import riskset
from model_checks import LATE, WEIGHTED, assert_columns
from support import DURATIONS, analyse, run

KM = {"km": {"kind": "kaplan_meier"}}
DATES = {"start": "start", "end": "end", "event": "event", "unit": "days"}


def attrition(data, cohort):
    return run(data, KM, cohort)["cohorts"]["attrition"].select("step", "removed", "remaining").rows()


def refusal(data, cohort=DURATIONS, analyses=KM):
    with pytest.raises(riskset.Error) as raised:
        run(data, analyses, cohort)
    assert raised.value.exit_status == 2
    return str(raised.value)


def test_each_row_is_counted_at_the_first_step_that_it_fails():
    data = {
        "time": [1, -1, -1, None, 3, 4],
        "event": [1, 1, 1, 1, 0, 1],
        "age": [50, 10, 50, 50, None, 50],
        "entry": [0] * 5 + [4],
    }
    assert attrition(data, {**LATE, "where": ["age >= 18"], "invalid_rows": "exclude"}) == [
        ("in the source", 0, 6),
        ("age >= 18", 2, 4),
        ("invalid: time is missing", 1, 3),
        ("invalid: time is negative", 1, 2),
        ("never at risk: entry equals time", 1, 1),
    ]


def test_invalid_rows_are_listed_by_reason_with_their_numbers():
    data = {"days": [1, -2, float("nan"), 4, float("inf"), 5], "event": [1, 1, 1, None, 0, 1], "w": [1, 1, 1, 1, 1, -1]}
    message = refusal(data, {**WEIGHTED, "time": "days"})
    assert "time (days) is negative in 1 row: row 2 ('-2.0')" in message
    assert "time (days) is infinite or not a number in 2 rows: row 3" in message
    assert "event is missing in 1 row: row 4" in message
    assert "weight (w) is negative in 1 row: row 6" in message


def test_a_row_that_where_leaves_out_cannot_stop_the_run():
    data = {"text": ["3", "unknown"], "event": [1, 7]}
    cohort = {"time": "cast(text as integer)", "event": "event", "where": "text <> 'unknown'"}
    assert attrition(data, cohort)[-1] == ("text <> 'unknown'", 1, 1)


@pytest.mark.parametrize("invalid_rows", ["stop", "exclude"])
@pytest.mark.parametrize(
    ("codes", "line"),
    [
        ([1, 2, 2], "event: status = 2"),
        ([0, 1, 2], "status > 0"),
        (["Dead", "Alive", "Alive"], "event: status = 'Dead'"),
    ],
)
def test_another_coding_of_events_is_never_excluded_as_invalid(codes, line, invalid_rows):
    cohort = {"time": "time", "event": "status", "invalid_rows": invalid_rows}
    assert line in refusal({"time": [1, 2, 3], "status": codes}, cohort)


def test_events_in_any_case_with_a_stray_word():
    data = {"time": [1, 2, 3, 4, 5], "event": ["YES", " no", "True", "NA", "ask the ward"]}
    assert attrition(data, {**DURATIONS, "invalid_rows": "exclude"})[1:] == [
        ("invalid: event is missing", 1, 4),
        ("invalid: event is unreadable", 1, 3),
    ]


def test_close_censors_and_leaves_out_later_starts():
    rows = [(1, 5, 1), (1, 10, 1), (1, 11, 1), (2, None, 0), (10, 12, 1), (11, None, 0)]
    data = pl.DataFrame(
        [(date(2020, 1, s), e and date(2020, 1, e), d) for s, e, d in rows], ["start", "end", "event"], orient="row"
    )
    cohort = {**DATES, "close": date(2020, 1, 10)}
    assert attrition(data, cohort)[-1] == ("starts after the close of follow-up", 1, 5)
    curve = analyse(data, "kaplan_meier", cohort)["curve"]
    assert curve.select("time", "events", "censored").rows() == [(0, 0, 1), (4, 1, 0), (8, 0, 1), (9, 1, 1)]
    assert "end is missing in 2 rows" in refusal(data.with_columns(event=1), cohort)


def test_five_calendar_years_count_as_five():
    data = {"start": [date(2001, 1, 1)], "end": [date(2006, 1, 1)], "event": [0]}
    at = analyse(data, "kaplan_meier", {**DATES, "unit": "years"}, at=[5, 5.003], reliability={"min_at_risk": 1})["at"]
    assert at["survival"].to_list() == [1, None]


def test_max_time_keeps_an_event_at_it_and_censors_later_tallies():
    data = {"time": [0.1 + 0.2, 0.4], "d": [1, 2], "c": [0, 3]}
    curve = analyse(data, "kaplan_meier", {"time": "time", "events": "d", "censored": "c", "max_time": 0.3})["curve"]
    assert curve.select("time", "events", "censored").rows() == [(0.3, 1, 5)]


def test_single_precision_times_meet_their_decimal_values():
    data = pl.DataFrame({"time": [0.1, 0.7, 2.3], "event": [1, 1, 0]}, {"time": pl.Float32, "event": pl.Int8})
    tables = run(data, {"km": {"kind": "kaplan_meier", "at": [0.1, 0.7]}, "t": {"kind": "life_table", "breaks": [0.7]}})
    assert_columns(tables["km"]["at"], {"cum_events": [1, 2], "at_risk": [3, 2]})
    assert tables["km"]["curve"]["time"].to_list() == [0.1, 0.7, 2.3]
    assert tables["t"]["intervals"]["events"].to_list() == [1, 1]


def test_n_counts_people_who_pass_through_several_groups():
    data = {"id": [1, 1, 1, 2], "entry": [0, 2, 4, 0], "time": [2, 4, 6, 5], "event": [0, 0, 1, 0], "g": list("abaa")}
    tables = analyse(data, "kaplan_meier", {**LATE, "id": "id"}, by="g", totals="g")
    assert_columns(tables["summary"], {"g": ["(all)", "a", "b"], "n": [2, 2, 1], "person_time": [11, 9, 2]})
    assert tables["curve"].filter(g="(all)")["time"].to_list() == [5, 6]


def test_overlapping_rows_of_one_id_are_refused():
    data = {"id": ["x", "x", "y"], "entry": [0, 1, 0], "time": [2, 4, 6], "event": [0, 1, 1]}
    assert "for 1 of the ids, such as x" in refusal(data, {**LATE, "id": "id"})


def test_levels_sort_as_numbers_as_text_or_in_band_order_with_missing_last():
    data = {"time": [1] * 4, "event": [1] * 4, "n": [10, 9, None, 70], "text": ["b", "", "A", None]}
    bands = {
        "columns": {
            "band": {"cut": "n", "breaks": [10, 65], "labels": ["young", "old"]},
            "plain": {"cut": "n", "breaks": [0, 10]},
        }
    }
    for column, levels in {
        "n": [9, 10, 70, None],
        "text": ["A", "b", None],
        "band": ["young", "old", None],
        "plain": ["0-9", "10+", None],
    }.items():
        assert analyse(data, "kaplan_meier", DURATIONS | bands, by=column)["summary"][:, 0].to_list() == levels


@pytest.mark.parametrize("name", ["time", "group", "n", "note", "step", "key_1", "exit_time", "source", "^a.*$", "*"])
def test_any_column_name_works_as_by_and_as_groups(name):
    data = {"t": [1, 2, 3, 4], "e": [1, 1, 0, 1], name: list("aabb")}
    analyses = {
        "km": {"kind": "kaplan_meier", "by": name},
        "test": {"kind": "compare", "groups": name, "worksheet": True},
    }
    result = run(data, analyses, {"time": "t", "event": "e"})
    summary = result["km"]["summary"]
    assert summary.columns[0] == (f"by_{name}" if name in ("n", "note") else name)
    assert (summary.to_series().to_list(), summary["events"].to_list()) == (["a", "b"], [2, 1])
    assert result["test"]["groups"]["observed"].to_list() == [2, 1]


@pytest.mark.parametrize(
    ("cohort", "analysis", "words"),
    [
        ({"where": ["time > 0", "time > 9"]}, {}, "the step 'time > 9' left out the last 2"),
        ({}, {"where": "time > 9"}, "Nobody meets 'time > 9'"),
        ({"time": "tme"}, {}, "Did you mean 'time'?"),
        ({"time": "time +"}, {}, "cannot be read as SQL"),
        ({"time": "nosuch(time)"}, {}, "nosuch"),
        ({"where": "time + 1"}, {}, "is not true or false"),
    ],
)
def test_refusals_name_their_cause(cohort, analysis, words):
    assert words in refusal({"time": [1, 2], "event": [1, 0]}, DURATIONS | cohort, {"km": KM["km"] | analysis})


@pytest.mark.parametrize(
    ("change", "by", "words"),
    [
        ({"g": ["Male", "male "] * 10}, "g", "differ only in case or spaces"),
        ({"event": [0] * 20}, None, "Nobody in this cohort has an event"),
        ({"g": range(20)}, "g", "Most groups hold one person"),
        ({"time": [*range(300, 5700, 300), 9999, 9999]}, None, r"far beyond the rest.*9999.*2 people"),
    ],
)
def test_likely_mistakes_are_warned_of(change, by, words):
    with pytest.warns(UserWarning, match=words):
        analyse({"time": range(20), "event": [1] * 20} | change, "kaplan_meier", by=by)


@pytest.mark.filterwarnings("error")
def test_ordinary_data_gives_no_warning():
    assert (
        len(
            analyse({"time": [*range(80, 100)], "event": [1] * 20, "g": [1, 2] * 10}, "kaplan_meier", by="g")["summary"]
        )
        == 2
    )
