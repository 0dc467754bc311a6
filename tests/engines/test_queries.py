"""A `query` over tables of one warehouse runs there, and gives the rows that it gives on DuckDB."""

from datetime import date

import polars as pl
import pytest

from engines.homes import config, opened, rows
from riskset import run
from riskset.errors import InputError

PATIENTS = {
    "ID": [1, 2, 3, 4, 5, 6],
    "Site Code": ["C18", "c18", "C50", None, "C50", "a"],
    "Born": [date(1950, 2, 28), date(1960, 2, 29), None, date(1941, 1, 1), date(1970, 7, 1), date(1980, 1, 31)],
    "Größe": [1.5, None, 2.5, 0.0, 3.0, 1.0],
}
VISITS = {
    "id": [1, 1, 2, 3, 3, 3, 7],
    "Seen": [date(2020, month, 15) for month in (1, 5, 2, 9, 3, 7, 4)],
    "dead": [False, True, False, None, False, False, True],
    "score": [3, 4, None, 1, 2, 2, 9],
}
QUERIES = [
    'select p.id, "site code", größe / 0 as ratio, seen - born as days from Patients p join VISITS v on p.Id = v.ID',
    "select * from patients left join visits using (id)",
    "select id, score // 2 as half, born from visits full join patients using (Id) where id <> $skip or id in ($ids)",
    "select p.* exclude (born), v.score from patients as p, visits as v where p.id = v.id and v.score between 2 and 3",
    """with last as (select id, max(seen) as seen, max(dead) as dead, count(*) as n, sum(score) as total,
           avg(score) as mean,
           count(distinct score) as scores, min(score) filter (where not dead) as least_alive, bool_and(dead) as always,
           count_if(dead) as deaths from visits group by id having count(*) < 9)
       select *, total / n as share, share * 2 as doubled from patients right join last using (id)""",
    """select id // 2 as pair, min("Site Code") as first, count(born) as n from patients group by all""",
    "select year(born) // 20 as era, count(*) as n from patients group by 1 order by era desc limit 2",
    "select * from visits qualify row_number() over (partition by id order by score desc, seen) = 1",
    """select id, lag(seen) over (partition by id order by seen) as before, rank() over (order by score) as place,
           lead(score, 1, 0) over (order by seen) as next, dense_rank() over (order by score nulls first) as dense,
           sum(score) over (order by seen rows between 1 preceding and current row) as recent,
           first_value(score) over (partition by id order by seen) as first, count(*) over () as n from visits""",
    """select id, (select max(score) from visits v where v.id = p.id) as best from patients p
       where exists (select 1 from visits where visits.id = p.id)
           and id not in (select score from visits where score > 2)""",
    """select id, null as seen, größe as x from patients union all select id, seen, score from visits
       union select 9, null, 1""",
    "select distinct id from visits except select id from patients where id > 1 order by id limit 5 offset 1",
    "select a, b from (select id, born from patients order by born limit 3) as old(a, b) cross join (select 1 as c)",
]
REFUSED = {
    "select * from patients p asof join visits v on p.born <= v.seen": "ASOF JOIN",
    "select distinct on (id) id, seen from visits": "DISTINCT ON",
    "select id, median(score) as m from visits group by id": "MEDIAN",
    "select id, row_number() over () as n from visits": "without an order",
    "select id, sum(score) as n from visits group by rollup (id)": "ROLLUP",
    "select * from visits using sample 2": "SAMPLE",
    "select nothing from visits": "nothing",
    "select * from patients join visits on patients.id = visits.id": "'id' occurs twice",
}


def stored(home):
    return {"patients": home.store(pl.DataFrame(PATIENTS)), "visits": home.store(pl.DataFrame(VISITS))}


@pytest.fixture(scope="module")
def tables(warehouse):
    return stored(warehouse)


def result(sources, query):
    return rows({"joined": {"query": query}, **sources}, params={"skip": 3, "ids": [3, 4]})


@pytest.mark.parametrize("query", QUERIES, ids=range(len(QUERIES)))
def test_same_rows_as_on_duckdb(tables, duckdb, query):
    found, expected = result(tables, query), result(stored(duckdb), query)
    assert [name.casefold() for name in found.columns] == [name.casefold() for name in expected.columns]
    assert len(expected)
    assert found.fill_nan(-1).sort(pl.all()).rows() == expected.fill_nan(-1).sort(pl.all()).rows()


@pytest.mark.parametrize("query", REFUSED, ids=REFUSED.values())
def test_anything_else_is_refused_by_name(tables, query):
    with pytest.raises(InputError, match=REFUSED[query]):
        result(tables, query)


def test_a_cohort_is_counted_from_a_query_over_a_query(tables):
    sources = {
        "joined": {
            "query": "with p as (select id from patients) select month(seen) as time, dead from last join p using (id)"
        },
        "last": {"query": "select id, max(seen) as seen, bool_or(dead) as dead from visits group by id"},
    }
    curve = run(config(sources | tables, {"time": "time", "event": "dead"}))["km"]["curve"]
    assert curve["time", "at_risk", "events"].rows() == [(2, 3, 0), (5, 2, 1), (9, 1, 0)]


def test_a_query_cannot_join_a_warehouse_to_a_file(tables, duckdb):
    with pytest.raises(InputError, match="two engines"):
        result(tables | {"visits": stored(duckdb)["visits"]}, QUERIES[1])


def test_params_are_values_in_a_query_in_the_engines_own_dialect(warehouse):
    odd = "100% 'sure' \\' \"$x\" %s ${env:HOME} {a} ? :b"
    query = """select $odd as odd, '$odd' as kept, 5 -$n as n, 2 in ($list) as found, 2 not in $list as lacking,
        $day as day /* $nothing */; -- $nothing"""
    params = {"odd": odd, "n": -2, "list": [1, 2], "day": date(2020, 2, 29)}
    found = rows({"data": warehouse.source(query=query)}, params=params)
    assert found.rows() == [(odd, "$odd", 7, True, False, date(2020, 2, 29))]


@pytest.mark.parametrize("query", ["select 1; select 2", "drop table patients", "insert into patients select 1"])
def test_a_query_in_the_engines_own_dialect_is_one_select(warehouse, query):
    with pytest.raises(InputError, match="one SELECT"):
        rows({"data": warehouse.source(query=query)})


def test_a_lent_frame_comes_back_unchanged(tables):
    texts = ['a"b', "c\\d", "NULL", "", None, "it's {1,2} 100%\n"]
    numbers = [0.1, 1e-300, None, float("inf"), -1 / 3, 1e22]
    frame = pl.DataFrame({"n": [0, 1, 2, 3, 4, 2**40], "Text": texts, "x": numbers})
    with opened(tables) as relation:
        assert relation.engine.fetch(relation.engine.lend(frame)).sort("n").equals(frame)
