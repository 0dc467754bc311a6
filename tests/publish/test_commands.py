"""The options, logs and exit statuses of the command line."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest
import yaml

from publish import faults

EPOCH = {"SOURCE_DATE_EPOCH": "1700000000"}


def test_the_default_folder_and_formats(project):
    done = project.riskset("run", "config.yaml")
    assert {"report.html", "report.pdf", "manifest.json", "tables/km/at.csv"} <= project.contents("out/config").keys()
    assert done.out == ""
    assert done.err.count("\n") == 1
    assert "out/config/report.pdf" in done.err


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--format", "cvs"], "Did you mean 'csv'?"),
        (["--format", ""], "no format"),
        (["--set", "min_age"], "NAME=VALUE"),
        (["--set", "minage=1"], "Did you mean 'min_age'?"),
        (["--set", "min_age=0 or true"], "Give a number"),
        (["--only", "km"], "needs --out"),
        (["--only", "kn", "--out", "part"], "no analysis 'kn'"),
        (["--quiet", "--verbose"], "Give one of them"),
        (["--nonsense"], "No such option"),
    ],
)
def test_a_wrong_command_exits_2_and_writes_nothing(project, args, words):
    assert words in project.riskset("run", "config.yaml", *args, status=2).err
    assert sorted(path.name for path in project.folder.iterdir()) == ["config.yaml", "lung.csv", "tmp"]


def test_a_bug_exits_1(project):
    assert "Traceback" in project.run(prepare=faults.break_the_writer, status=1).err
    assert not (project / "out").exists()


def test_only_never_replaces_a_full_report(project):
    project.configure(analyses={"a": {"kind": "kaplan_meier"}, "b": {"kind": "kaplan_meier", "by": "sex"}})
    project.run("--only", "a")
    project.run("--only", "b")
    assert {path.name for path in (project / "out/tables").iterdir()} == {"b", "cohorts"}
    project.run()
    before = project.contents()
    assert "full report" in project.run("--only", "a", status=2).err
    assert project.contents() == before


def test_check_prints_sql_and_writes_nothing(project):
    assert project.riskset("check", "config.yaml").out == ""
    assert ">= 70" in project.riskset("check", "config.yaml", "--sql", "--set", "min_age=70").out
    project.configure(km={"by": "sexx"})
    assert "Did you mean 'sex'?" in project.riskset("check", "config.yaml", status=2).err
    assert not (project / "out").exists()


def test_quiet_verbose_and_json(project):
    project.configure(cohorts={"all": {"time": "time", "event": "status = 9"}})
    assert project.run("--quiet").err == ""
    assert project.run().err.startswith("warning: ")
    assert "writing the tables: 0." in project.run("--verbose").err
    lines = [json.loads(line) for line in project.run("--verbose", "--log-format", "json").err.splitlines()]
    assert {line["event"] for line in lines} == {"step_started", "step_finished", "warning", "done"}
    assert all(line["seconds"] >= 0 for line in lines if line["event"] == "step_finished")
    assert {line["code"] for line in lines if "code" in line} == {w["code"] for w in project.manifest()["warnings"]}
    failed = json.loads(project.run("--log-format", "json", "--set", "x=1", status=2).err)
    assert (failed["level"], failed["event"], failed["exit_status"]) == ("error", "failed", 2)


@pytest.mark.slow
def test_every_file_is_the_same_at_any_thread_count(project):
    config = yaml.safe_load((project / "config.yaml").read_text())
    project.configure(cohorts={"all": config["cohorts"]["all"] | {"weight": "age / 7.1"}})
    command = [sys.executable, "-m", "riskset", "run", "config.yaml", "--format", "html,pdf,docx,svg,csv,xlsx,parquet"]
    for threads in ("1", "5"):
        env = os.environ | EPOCH | {"POLARS_MAX_THREADS": threads, "PYTHONHASHSEED": threads, "TZ": f"UTC-{threads}"}
        subprocess.run([*command, "--out", threads], cwd=project.folder, env=env, check=True)
    first, second = project.contents("1"), project.contents("5")
    assert [name for name in first if first[name] != second[name]] == []
    assert project.manifest("1")["created"] == "2023-11-14T22:13:20Z"


def test_threads_bound_polars_too(project):
    project.configure(params={"min_age": 0, "threads": 1}, resources={"threads": "$threads"})
    script = (
        "import atexit, sys; from riskset.cli.commands import main\n"
        "atexit.register(lambda: print(sys.modules['polars'].thread_pool_size())); main()"
    )
    command = [sys.executable, "-c", script, "run", "config.yaml", "--format", "csv", "--set", "threads=7"]
    assert subprocess.run(command, cwd=project.folder, capture_output=True, text=True, check=True).stdout == "7\n"


def test_the_manifest_is_enough_to_repeat_the_run(project):
    project.configure(title="From $min_age, at $$5")
    project.run("--set", "min_age=70", out="first")
    manifest = project.manifest("first")
    (project / "config.yaml").write_text(json.dumps(manifest["config"] | {"params": manifest["params"]}))
    project.run()
    assert project.contents("out/tables") == project.contents("first/tables")
    assert manifest["sources"]["patients"]["rows"] == 228
    assert manifest["cohorts"]["all"]["people"] == 56
    assert str(project.folder) not in json.dumps(manifest)


def test_each_value_gets_a_whole_folder_whatever_it_is_called(project):
    rows = "".join(f"{site},{time},1\n" for site in ("../up", "St Mary's", "ST MARY'S", "") for time in (1, 2))
    (project / "sites.csv").write_text(f"site,t,e\n{rows}")
    cohorts = {"all": {"time": "t", "event": "e"}}
    project.configure(sources={"s": "sites.csv"}, cohorts=cohorts, km={"by": []}, for_each="site")
    project.run()
    reports = project.manifest()["reports"]
    assert {report["value"] for report in reports} == {"../up", "St Mary's", "ST MARY'S", None}
    assert sorted(f"each/{path.name}" for path in (project / "out/each").iterdir()) == sorted(
        r["folder"] for r in reports
    )
    for report in reports:
        assert project.table("km/summary", f"out/{report['folder']}")[0]["n"] == "2"
        assert project.manifest(f"out/{report['folder']}")["each"] == {"column": "site", "value": report["value"]}
        assert f"{report['folder']}/" in (project / "out/index.html").read_text()


def test_init_prints_a_config_that_runs_and_schema_one_that_accepts_it(project):
    import jsonschema

    (project / "simple.csv").write_text("time,event\n1,1\n2,0\n3,1\n")
    (project / "config.yaml").write_text(project.riskset("init", "simple.csv").out)
    project.run()
    schema = json.loads(project.riskset("schema").out)
    jsonschema.validate(yaml.safe_load((project / "config.yaml").read_text()), schema)


def test_a_password_reaches_no_file_and_no_log(project):
    sources = {"patients": "lung.csv", "unused": {"engine": "postgres", "url": "$url", "table": "t"}}
    cohorts = {"all": {"source": "patients", "time": "time", "event": "status = 2"}}
    project.configure(params={"url": "none"}, sources=sources, cohorts=cohorts)
    url = f"postgresql://me:hunter2@/db?host={project / 'tmp'}"  # an empty folder, in place of a server's socket
    project.run("--set", f"url={url}", out="old")
    other = url.replace("me:", "you:")
    said = project.run("--set", f"url={other}", "--previous", "old", "-v", formats="html,csv").err
    shows_user = bool(find_spec("psycopg"))  # without its parser, both URLs are hidden whole and look the same
    said += project.riskset("diff", "old", "out", status=3 if shows_user else 0).out
    said += project.run("--set", url.partition("?")[0], status=2).err
    assert ("sources.unused.url" in said) == shows_user
    assert "hunter2" not in said
    assert not [name for name, content in project.contents().items() if b"hunter2" in content]
