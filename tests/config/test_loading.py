"""The config loader: places, remedies, YAML's traps, limits, and seeded fuzzing."""

import random
from datetime import date
from pathlib import Path

import jsonschema
import pytest
import yaml

from riskset.analyses import NAMES, settings_of
from riskset.config.schema import json_schema
from riskset.config.secrets import public_config
from riskset.errors import InputError
from riskset.run import flow

EXAMPLES = sorted((Path(__file__).parents[2] / "configs").glob("*.yaml"))
START = "sources: {d: d.csv}\ncohorts:\n  all: {time: t, event: e}\nanalyses:\n"
KM = START + "  km: {kind: kaplan_meier}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, **params):
        Path("c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return flow.load("c.yaml", params)

    return load


def refusal(load, text, **params):
    with pytest.raises(InputError) as raised:
        load(text, **params)
    return str(raised.value)


def test_all_errors_come_at_once_with_line_key_and_nearest_name(load):
    text = START + "  a: {kind: kaplan_meier, confidense: 0.9, ci: logit}\n  b: {kind: lifetable}\ntitel: x\n"
    message = refusal(load, text)
    assert message.startswith("4 problems")
    assert (
        "c.yaml:5: analyses.a.confidense: the key 'confidense' is not known.\n  Did you mean 'confidence'?" in message
    )
    assert "c.yaml:5: analyses.a.ci: 'logit' does not fit here.\n  Use 'log-log', 'log' or 'plain'." in message
    assert "c.yaml:6: analyses.b.kind: there is no kind 'lifetable'.\n  Did you mean 'life_table'?" in message
    assert "c.yaml:7: titel" in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (KM + "  km: {kind: cox}\n", "c.yaml:6: the key 'km' is repeated; it first stands on line 5"),
        (START + "  t: {kind: life_table, intervals: {to: 9, widht: 1}}\n", "Did you mean 'width'?"),
        (START + "  ../up: {kind: kaplan_meier}\n", "cannot name an analysis"),
        (START + "  Cohorts: {kind: kaplan_meier}\n", "cannot name an analysis"),
        (START + "  km: {kind: kaplan_meier, cohort: al}\n", "Did you mean 'all'?"),
        (START + "  km: {kind: kaplan_meier, totals: sex}\n", "not a `by` column"),
        (START + "  km: {kind: kaplan_meier, at: $later}\n", "there is no param 'later'"),
        (START + "  km: {kind: kaplan_meier, replicates: 1e6}\n", "replicates"),
        (KM.replace("time: t", "time: coalesce(a, b)"), "needs quotes"),
        (KM.replace("event: e", "event: e, extends: all"), "in a circle"),
        (KM.replace("event: e", "event: e, close: 2020-01-01"), "does not apply to a cohort of durations"),
        (KM + "resources: {memory: 500}\n", "with a unit"),
        (KM + "title: [unclosed\n", "not valid YAML"),
        ("time,event\n1,1\n", "not a riskset config"),
    ],
)
def test_refusals(load, text, words):
    assert words in refusal(load, text)


def test_a_password_is_not_echoed_when_its_url_is_misplaced_or_holds_a_dollar(load):
    assert "hunter" not in refusal(load, KM.replace("d.csv", "'postgresql://me:hunter2@db/x'"))
    config = load(KM.replace("d.csv", "{engine: postgres, table: t, url: 'postgresql://me:a$hunter@db/x'}"))
    assert config.sources["d"].url == "postgresql://me:a$hunter@db/x"
    assert "hunter" not in str(public_config(config))


def test_yamls_traps_do_what_the_writer_meant(load):
    config = load(
        "title: 1.10\nparams: {country: NO, code: 010, day: 2020-02-29, n: 1e3, text: '7'}\n"
        "sources: {on: 2020.csv}\n"
        "cohorts: {no: {time: t, event: on, max_time: 1e3,\n"
        "  columns: {b: {cut: a, breaks: [010, 20], labels: [no, yes]}}}}\n"
        "analyses: {2020: {kind: compare, groups: b, reference: no, pairs: on}}\n"
        "report: {date: 2020-01-02, labels: {b: {no: Off, 007: Bond}}}\n"
    )
    cohort, analysis = config.cohorts["no"], config.analyses["2020"]
    assert config.params == {"country": "NO", "code": "010", "day": date(2020, 2, 29), "n": 1000.0, "text": "7"}
    assert (config.title, config.report.date) == ("1.10", "2020-01-02")
    assert (cohort.source, cohort.event, cohort.max_time) == ("on", "on", 1000)
    assert (cohort.columns["b"].breaks, cohort.columns["b"].labels) == ((10, 20), ("no", "yes"))
    assert (analysis.reference, analysis.pairs) == ("no", True)
    assert config.report.labels["b"].values == {"no": "Off", "007": "Bond"}


def test_extends_adds_to_where_and_columns_and_errors_point_at_the_parent(load):
    config = load(
        "sources: {d: d.csv}\ncohorts:\n  all: {time: t, event: e, where: a, columns: {x: 1}}\n"
        "  some: {extends: all, time: u, where: [b], columns: {y: 2}}\n"
        "analyses: {km: {kind: kaplan_meier, cohort: some}}\n"
    )
    some, place = config.cohorts["some"], config.place / "cohorts" / "some"
    assert (some.time, some.event, some.where, list(some.columns)) == ("u", "e", ("a", "b"), ["x", "y"])
    assert [(place / "event").line, (place / "where" / 0).line, (place / "where" / 1).line] == [3, 3, 4]


def test_params_fill_whole_values_paths_and_titles(load):
    text = "params: {year: 2020, times: [1, 5]}\ntitle: $year at $$5\n" + KM.replace("d.csv", "'d_${year}.csv'")
    config = load(text.replace("kaplan_meier", "kaplan_meier, at: $times"), year="2021", times="2,3")
    assert (config.title, config.sources["d"].path, config.analyses["km"].at) == ("2021 at $5", "d_2021.csv", (2, 3))
    assert "Give a number" in refusal(load, text, year="0 or true")
    assert "Did you mean 'year'?" in refusal(load, text, yaer="1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
        ("a: " + "[" * 5000, "limit of 30 levels"),
        ("a: &a [*a]", "limit of 30 levels"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
            "limit of 100,000 values",
        ),
    ],
    ids=["size", "nesting", "an alias to itself", "aliases"],
)
def test_limits(load, text, words):
    assert words in refusal(load, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_configs_as_windows_saves_them(load, encoding):
    assert load(("title: Århus\n" + KM).replace("\n", "\r\n").encode(encoding)).title == "Århus"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_examples_fit_the_json_schema_and_load_again_when_resolved(example, validator):
    written = yaml.load(yaml.safe_dump(yaml.safe_load(example.read_text(encoding="utf-8"))), yaml.BaseLoader)
    as_json = yaml.safe_load(example.read_text(encoding="utf-8"))
    validator.validate(_with_text_keys_and_dates(as_json))
    config = flow.load(written)
    assert flow.load(public_config(config)).analyses == config.analyses


def _with_text_keys_and_dates(value):
    if isinstance(value, dict):
        return {str(key): _with_text_keys_and_dates(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_text_keys_and_dates(item) for item in value]
    return str(value) if isinstance(value, date) else value


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := json_schema({name: settings_of(name) for name in NAMES}))
    return jsonschema.Draft202012Validator(schema)


def test_the_json_schema_refuses_an_unknown_key(validator):
    with pytest.raises(jsonschema.ValidationError, match="confidense"):
        validator.validate({"analyses": {"km": {"kind": "kaplan_meier", "confidense": 0.9}}})


ODD_TEXT = [
    *"[]{}:,&*!|>'\"%@`#?-$\t\n\0\ufeff",
    "<<",
    "!!python/object",
    '"\\ud800"',
    "1e999",
    "-1",
    "~",
    "$x",
    "*a",
    "9" * 5000,
]
ODD_VALUES = [None, [], {}, [[]], [None], {"a": None}, "", "$x", 0, -1, 1e308, True, "nan", date(2020, 1, 1), ["a", 1]]


@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_text_gives_a_config_or_an_input_error(load, seed):
    chance, outcomes = random.Random(seed), set()
    for _ in range(120):
        text = chance.choice(EXAMPLES).read_text(encoding="utf-8")
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice([*ODD_TEXT, ""]) + text[at + chance.choice([0, 1, 8]) :]
        try:
            outcomes.add(type(load(text)).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"Config", "refused"}


@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_values_give_a_config_or_an_input_error(seed):
    chance, outcomes = random.Random(seed), set()
    resolved = [public_config(flow.load(example)) for example in EXAMPLES]
    for _ in range(600):
        tree = parent = _with_text_keys_and_dates(chance.choice(resolved))
        while True:
            key = chance.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not (isinstance(parent[key], dict | list) and parent[key]) or chance.random() < 0.15:
                break
            parent = parent[key]
        parent[key] = chance.choice(ODD_VALUES)
        try:
            outcomes.add(type(flow.load(tree)).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"Config", "refused"}
