"""What is particular to PostgreSQL: its types, its transaction, what it sends, and the ways it fails."""

import signal
from contextlib import closing
from datetime import date

import polars as pl
import pytest

import riskset
from calendar_cohorts import MORTALITY, population
from engines.commands import eventually, finish, start, written
from engines.homes import READER_PASSWORD, assert_same_tables, config, opened, rows, run
from engines.postgres_server import free_port
from riskset.config.place import Place
from riskset.errors import EnvironmentFailure, InputError, QueryError
from riskset.run.flow import check, load

SLOW = "select n as time, 1 as event from generate_series(1, 3) as n where pg_sleep(100) is not null"


def chain(error):
    while error:
        yield error
        error = error.__cause__ or error.__context__


def sleepers(postgres):
    return postgres.owner.execute("select pid from pg_stat_activity where wait_event = 'PgSleep'").fetchall()


def test_types_behave_as_on_duckdb(postgres):
    postgres.owner.execute("""
        create extension citext;
        create type grade as enum ('low', 'High');
        create domain days as smallint;
        create schema "Odd.Schema";
        create table "Odd.Schema".follow_up (
            " Time " days, event boolean, padded char(4), loose citext, grade grade, id uuid, exact numeric,
            single real, seen timestamptz, ended date, extra jsonb
        );
        insert into "Odd.Schema".follow_up values
            (1, true, 'a', 'x', 'low', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 1.50, 0.1, '2020-01-01 23:30+00',
                '2020-02-01', '{}'),
            (2, true, 'a  ', 'X', 'High', null, 1.5, 0.1, '2020-01-02 01:00+02', 'infinity', null),
            (3, true, 'ab', 'x', null, null, 'NaN', 0.3, '2020-01-02 00:30+00', '2021-02-01', null);
    """)
    expected = {
        "padded": {"a": 2, "ab": 1},
        "padded = 'a '": {False: 3},
        "loose": {"X": 1, "x": 2},
        "grade": {"High": 1, "low": 1, None: 1},
        "grade < 'low'": {False: 1, True: 1, None: 1},
        "id": {"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11": 1, None: 2},
        "exact": {1.5: 2, None: 1},
        "single": {0.1: 2, 0.3: 1},
        "seen::date": {date(2020, 1, 1): 2, date(2020, 1, 2): 1},
        "year(ended)": {2020: 1, 2021: 1, None: 1},
        "extra is null": {False: 1, True: 2},
    }
    source = postgres.source(table='"Odd.Schema".Follow_Up')
    result = run(
        source, None, {f"by_{n}": {"kind": "kaplan_meier", "by": by} for n, by in enumerate(expected)}, time_zone="UTC"
    )
    for number, (by, sizes) in enumerate(expected.items()):
        assert dict(result[f"by_{number}"]["summary"][by, "n"].rows()) == sizes, by
    cohort = {"start": "seen", "end": "ended", "event": "event", "unit": "days", "invalid_rows": "exclude"}
    dated = run(source, cohort, time_zone="UTC")
    assert dated["km"]["curve"]["time"].to_list() == [31, 396]


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252", "LATIN5"])
def test_a_database_that_is_not_in_utf8(postgres, duckdb, encoding):
    name = encoding.lower()
    postgres.owner.execute(f"create database {name} encoding '{encoding}' locale 'C' template template0")
    frame = pl.DataFrame({"site": ["\u00a0Öl ", "öl", "ÉTÉ", None], "time": [1, 2, 3, 4], "event": 1})
    with postgres.connect(dbname=name, client_encoding="UTF8") as owner:
        owner.execute("create table sites (site text, time int, event int); grant select on sites to reader")
        owner.cursor().executemany("insert into sites values (%s, %s, %s)", frame.rows())
    source = postgres.source(table="sites", url=postgres.url.removesuffix("postgres") + name)
    groups = ["lower(trim(site))", "upper(site)", "site ilike '%öL%'", "band", "labelled"]
    analyses = {f"by_{n}": {"kind": "kaplan_meier", "by": by} for n, by in enumerate(groups)}
    bands = {"cut": "time", "breaks": [0, 3]}
    cohort = {
        "time": "time",
        "event": "event",
        "columns": {"band": bands, "labelled": bands | {"labels": ["≤ 2", "≥ 3"]}},
    }
    assert_same_tables(run(source, cohort, analyses), run(duckdb.store(frame), cohort, analyses))
    lowered = rows({"lowered": {"query": "select lower(trim(site)) as site from data"}, "data": source})
    assert lowered["site"].to_list() == ["öl", "öl", "été", None]
    raised = rows({"raised": {"query": "select distinct upper('aµß') as text from data"}, "data": source})
    assert raised["text"].item() == "Aµß"  # none of these encodings has their capitals


def test_a_query_is_sent_as_it_was_written(postgres):
    query = (
        "select 7 / 2 as half, $tag$a $b$tag$ as quoted, '{\"a\": 1}'::jsonb ? 'a' as has, 'a%' like 'a\\%' as escaped"
    )
    assert rows({"data": postgres.source(query=query)}).rows() == [(3, "a $b", True, True)]


def test_the_rows_fetched_do_not_grow_with_the_table(postgres, monkeypatch):
    from riskset.engines.postgres import Postgres

    fetch, fetched, people = Postgres.fetch, [], []

    def counting(self, sql):
        frame = fetch(self, sql)
        fetched[-1] += len(frame)
        return frame

    monkeypatch.setattr(Postgres, "fetch", counting)
    for size in (20_000, 200_000):
        select = f"select n % 365 + 1 as time, n % 2 as event, n % 3 as arm from generate_series(1, {size}) as n"
        postgres.owner.execute(f"create table of_{size} as {select}")
        fetched.append(0)
        result = run(postgres.source(table=f"of_{size}"), None, {"km": {"kind": "kaplan_meier", "by": "arm"}})
        people.append(result["km"]["summary"]["n"].sum())
    assert people == [20_000, 200_000]
    assert fetched == [365 * 3, 365 * 3]


def test_the_scan_has_a_parallel_plan_also_with_late_entry(postgres):
    postgres.owner.execute("""
        create table large as select n % 365 + 2 as time, n % 2 as entry, n % 2 as event, cast(n % 3 as varchar) as arm
        from generate_series(1, 500000) as n;
        analyze large
    """)
    cohort = {"time": "time", "event": "event", "entry": "entry"}
    settings = config({"data": postgres.source(table="large")}, cohort, {"km": {"kind": "kaplan_meier", "by": "arm"}})
    [(_, sql)] = check(load(settings, None, ()))
    plan = "\n".join(line for (line,) in postgres.owner.execute(f"explain {sql}"))
    assert plan.index("Workers Planned") < plan.rindex("HashAggregate"), plan


@pytest.mark.parametrize("kind", ["net_survival", "rates"])
def test_follow_up_is_split_by_workers(postgres, monkeypatch, kind):
    from riskset.engines.postgres import Postgres

    postgres.owner.execute(f"""
        create table for_{kind} as
        select date '2000-01-01' + n % 3000 as start, n % 900 as days, n % 2 as event,
            50 + n % 40 as age, 1 + n % 2 as sex
        from generate_series(1, 3000) as n;
        analyze for_{kind}
    """)
    plans, copy = [], Postgres._copy

    def explained(engine, sql):
        rows = copy(engine, sql)
        if "later_years" in sql:  # under the engine's settings, with a small table planned as a large one
            engine._connection.execute("set local min_parallel_table_scan_size = 0; set local parallel_setup_cost = 0")
            plans.append("\n".join(line for (line,) in engine._connection.execute(f"explain {sql}")))
        return rows

    monkeypatch.setattr(Postgres, "_copy", explained)
    cohort = {"start": "start", "time": "days", "unit": "days", "event": "event", "age": "age + 0.25"}
    sources = {"data": postgres.source(table=f"for_{kind}")}
    riskset.run(
        config(sources, cohort, {"it": {"kind": kind, "mortality": MORTALITY}}), frames={"population": population()}
    )
    [plan] = plans
    assert "Nested Loop" not in plan and plan.index("Workers Planned") < plan.index("later_years"), plan


@pytest.mark.parametrize(("options", "expected"), [("", "128MB"), ("?options=-cwork_mem%3D4MB", "4MB")])
def test_work_mem_is_raised_only_if_nobody_chose_it(postgres, options, expected):
    from riskset.engines.postgres import Postgres

    with closing(Postgres(postgres.source(table="any")["url"] + options, Place())) as engine:
        lent = engine.lend(pl.DataFrame({"n": [1]}))
        assert engine.fetch(f"select current_setting('work_mem') from ({lent}) as one").item() == expected


@pytest.mark.parametrize("good_rows", [1, 50, 50_000])
def test_a_failure_after_some_rows_gives_none_of_them(postgres, good_rows):
    from riskset.engines.postgres import Postgres

    sql = f"select 1 / ({good_rows} - n) as x from generate_series(0, {{}}) as n"
    with closing(Postgres(postgres.source(table="any")["url"], Place())) as engine:
        with pytest.raises(QueryError, match="division by zero"):
            engine.fetch(sql.format(good_rows))
        assert len(engine.fetch(sql.format(good_rows - 1))) == good_rows


def test_a_run_sees_one_snapshot_also_after_a_refused_statement(postgres):
    postgres.owner.execute("create table growing as select 1 as time, 1 as event")
    with opened({"data": postgres.source(table="growing")}) as relation:
        relation.engine.fetch(relation.sql)
        postgres.owner.execute("insert into growing values (2, 1)")
        with pytest.raises(InputError):
            relation.engine.fetch("select nothing")
        assert len(relation.engine.fetch(relation.sql)) == 1
    assert len(rows({"data": postgres.source(table="growing")})) == 2


def test_nothing_is_written_even_by_an_account_that_may(postgres):
    postgres.owner.execute("""
        create table audit (n integer);
        create function noted() returns integer security definer language sql
            as 'insert into audit values (1) returning 1'
    """)
    with pytest.raises(InputError, match="read-only transaction"):
        run(postgres.source(query="select noted() as time, 1 as event"))


def test_a_missing_table_is_a_mistake_in_the_config(postgres):
    with pytest.raises(InputError, match=r"sources.data.table: the table 'Nowhere' cannot be read.*does not exist"):
        run(postgres.source(table="Nowhere"))


def test_a_table_that_the_account_may_not_read(postgres):
    postgres.owner.execute("create table private (time integer); revoke select on private from reader")
    with pytest.raises(EnvironmentFailure, match=r"permission denied for table private.\n.*SELECT"):
        run(postgres.source(table="private"))


def test_the_servers_own_time_limit(postgres):
    with pytest.raises(EnvironmentFailure, match="statement timeout"):
        run(postgres.source(query=SLOW, url=postgres.url + "?options=-cstatement_timeout%3D500"))


@pytest.mark.parametrize(
    ("url", "kind", "words"),
    [
        ("postgresql://reader:wrong-hush@{address}", EnvironmentFailure, "password authentication failed"),
        ("postgresql://reader:hush%40hush@127.0.0.1:{closed}/postgres", EnvironmentFailure, "Connection refused"),
        ("postgresql://reader@{address}?password=hush", EnvironmentFailure, "password authentication failed"),
        ("host=127.0.0.1 port={closed} password='hush hush'", EnvironmentFailure, "Connection refused"),
        ("postgresql://reader:hush@hush@{address}", InputError, "%40"),
        ("postgresql://reader:hush?a@hush@{address}", InputError, "%40"),
        ("postgresql://reader:hush/hush@{address}", InputError, "%2F"),
        ("postgresql://reader:hush%zz@{address}", InputError, "%25"),
        ("postgresql+psycopg://reader:hush@{address}", InputError, "not a PostgreSQL URL"),
    ],
)
def test_no_failure_to_connect_shows_the_password(postgres, monkeypatch, url, kind, words):
    monkeypatch.setenv("WAREHOUSE", url.format(address=postgres.url.partition("@")[2], closed=free_port()))
    with pytest.raises(kind, match=words) as raised:
        run({"engine": "postgres", "url_env": "WAREHOUSE", "table": "patients"})
    assert not [error for error in chain(raised.value) if "hush" in repr(error) or hasattr(error, "pgconn")]


def test_an_unset_variable_is_named(monkeypatch):
    monkeypatch.delenv("WAREHOUSE", raising=False)
    with pytest.raises(InputError, match="WAREHOUSE is not set"):
        run({"engine": "postgres", "url_env": "WAREHOUSE", "table": "patients"})


@pytest.mark.parametrize(("engine", "package"), [("postgres", "psycopg"), ("spark", "pyspark")])
def test_a_missing_extra_says_what_to_install(tmp_path, engine, package):
    source = {"engine": engine, "url": "local", "table": "patients"}
    status, printed = finish(
        start(tmp_path, config({"data": source}), prelude=f"import sys; sys.modules['{package}'] = None")
    )
    assert status == 1
    assert f"pip install '.[{engine}]'" in printed


def test_the_output_holds_no_password_and_needs_no_pyarrow(postgres, tmp_path):
    source = postgres.source(query="select 1.5 as time, true as event")
    prelude = "import sys; sys.modules['pyarrow'] = sys.modules['pandas'] = None"
    status, printed = finish(start(tmp_path, config({"data": source}), prelude=prelude))
    assert status == 0, printed
    assert "127.0.0.1" in written(tmp_path)
    assert READER_PASSWORD not in written(tmp_path) + printed


def test_a_lost_connection_publishes_nothing(postgres, tmp_path):
    process = start(tmp_path, config({"data": postgres.source(query=SLOW)}))
    [(backend,)] = eventually(lambda: sleepers(postgres))
    postgres.owner.execute("select pg_terminate_backend(%s)", [backend])
    status, printed = finish(process)
    assert status == 1
    assert "the connection to PostgreSQL was lost" in printed
    assert READER_PASSWORD not in printed
    assert "Traceback" not in printed
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cancels_the_query_on_the_server(postgres, tmp_path, number):
    process = start(tmp_path, config({"data": postgres.source(query=SLOW)}))
    eventually(lambda: sleepers(postgres))
    process.send_signal(number)
    status, printed = finish(process)
    assert (status, printed.strip()) == (128 + number, f"error: stopped by {number.name}. Nothing was published.")
    eventually(lambda: not sleepers(postgres))
    assert not (tmp_path / "out").exists()
