import pytest


def expecting(project, holds, table="km/summary", **keys):
    project.configure(expect=[{"table": table, "holds": holds}], **keys)


def test_a_failed_check_names_its_rows_and_keeps_the_last_good_output(project):
    expecting(project, "n >= 100 or $min_age = 0")
    project.run()
    before = project.contents()
    said = project.run("--set", "min_age=1", status=3).err
    assert "`n >= 100 or $min_age = 0` fails on 1 of 2 rows of km/summary" in said
    assert "sex = 2, n = 90" in said
    assert "sex = 1" not in said
    assert project.contents() == before


def test_every_failed_check_is_reported(project):
    checks = [{"table": "km/at", "holds": "survival > 0.9"}, {"table": "cohorts/attrition", "holds": "remaining < 0"}]
    project.configure(expect=checks)
    said = project.run(status=3).err
    assert "4 of 4 rows of km/at" in said
    assert "rows of cohorts/attrition" in said


def test_it_sees_the_tables_as_they_would_be_published_and_an_empty_cell_fails(project):
    expecting(project, "survival > 0", "km/at", reliability={"min_patients": 100})
    assert "sex = 2, time = 365, survival = (empty)" in project.run(status=3).err
    expecting(project, "survival > 0 or survival is null", "km/at", reliability={"min_patients": 100})
    project.run()


def test_it_holds_the_whole_report_only_and_skips_what_only_leaves_out(project):
    expecting(project, "n = 228", km={"by": []}, for_each="sex")
    project.run()
    expecting(project, "n = 0", analyses={"km": {"kind": "kaplan_meier"}, "other": {"kind": "kaplan_meier"}})
    assert "not checked" in project.run("--only", "other", out="part").err
    project.run("--only", "km", out="part", status=3)


@pytest.mark.parametrize(
    ("table", "holds", "words"),
    [
        ("km", "n > 0", "km/summary"),
        ("kmm/summary", "n > 0", "Did you mean 'km'?"),
        ("km/summary", "n >", "expect.holds"),
        ("km/summary", "n > $least", "least"),
        ("km/summary", "true; copy (select 1) to 'leak.csv'", "expect.holds"),
    ],
)
def test_check_finds_a_malformed_expectation(project, table, holds, words):
    expecting(project, holds, table)
    assert words in project.riskset("check", "config.yaml", status=2).err


@pytest.mark.parametrize(
    ("table", "holds", "words"),
    [
        ("km/sumary", "n > 0", "Did you mean 'km/summary'?"),
        ("km/summary", "evnts > 0", "Did you mean 'events'?"),
        ("km/summary", "n", "not a condition"),
        ("km/summary", "n > 'many'", "many"),
    ],
)
def test_a_wrong_table_or_column_is_a_mistake_and_not_a_failed_check(project, table, holds, words):
    expecting(project, holds, table)
    assert words in project.run(status=2).err
    assert not (project / "out").exists()
