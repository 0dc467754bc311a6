"""An expression is one expression, a query is one SELECT, and a param is a value."""

import polars as pl
import pytest

import riskset
from support import DURATIONS, analyse, run

DATA = pl.DataFrame({"time": [1, 2, 3], "event": [1, 1, 0], "site": ["lung", "it's", "x' or true --"]})
KM = {"km": {"kind": "kaplan_meier"}}


def people(cohort=None, **top):
    return run(DATA, KM, DURATIONS | (cohort or {}), **top)["km"]["summary"]["n"][0]


def from_query(query):
    return people({"source": "q"}, sources={"q": {"query": query}})


@pytest.mark.parametrize(
    "text",
    [
        "true; copy (select 1) to 'written.csv'",
        "true) as x from (select 1",
        "time in (select 1)",
        "exists (from read_csv('secret.csv'))",
        "sum(time) > 0",
        "row_number() over () = 1",
        "getenv('HOME') <> ''",
        "install httpfs",
    ],
)
def test_an_expression_can_only_compute(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(riskset.Error) as raised:
        people({"where": text})
    assert (raised.value.exit_status, list(tmp_path.iterdir())) == (2, [])


@pytest.mark.parametrize(
    "query",
    [
        "select * from data; copy data to 'written.csv'",
        "copy (select 1) to 'written.csv'",
        "attach 'other.db'",
        "install sqlite",
        "select * into other from data",
        "with x as (delete from data returning *) select * from x",
        "select * from 'secret.csv'",
        "select * from read_csv('secret.csv')",
        "select * from data, lateral read_csv('secret.csv')",
        "select * from query('select 1 as time, 1 as event')",
        "select * from q",
    ],
)
def test_a_query_can_only_read_sources(query, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "secret.csv").write_text("time,event\n1,1\n")
    with pytest.raises(riskset.Error) as raised:
        from_query(query)
    assert (raised.value.exit_status, len(list(tmp_path.iterdir()))) == (2, 1)


@pytest.mark.parametrize(
    ("query", "n"),
    [
        ("select a.* from data a join DATA on a.time <= data.time", 6),
        ("with data as (select * from data where time > 1) select * from data", 2),
        ("select * from data union all select * from data -- twice", 6),
        ("select i as time, 1 as event from range(5) as t(i);", 5),
        ("from (values (1, 1), (2, 0)) as t(time, event)", 2),
    ],
)
def test_ordinary_queries(query, n):
    assert from_query(query) == n


@pytest.mark.parametrize(("value", "n"), [("it's", 1), ("x' or true --", 1), (["lung", "it's"], 2)])
def test_a_param_is_a_value(value, n):
    assert people({"where": "site in ($site)"}, params={"site": value}) == n


def test_a_param_that_is_a_whole_value_names_a_column_but_is_never_sql():
    by = {"km": {"kind": "kaplan_meier", "by": "$column"}}
    assert run(DATA, by, params={"column": "site"})["km"]["summary"].columns[0] == "site"
    with pytest.raises(riskset.Error, match="not true or false"):
        people({"where": "$condition"}, params={"condition": "time > 1"})


def test_columns_named_like_keywords_or_holding_quotes():
    data = {"end": [5, 7], "group": [1, 2], 'a "b" {{ c }}': [1, 0]}
    cohort = {"time": "end - group", "event": 'a "b" {{ c }}', "where": "group > 0"}
    assert analyse(data, "kaplan_meier", cohort)["curve"]["time"].to_list() == [4, 5]
