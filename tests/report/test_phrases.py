"""Warnings, notes and headings are made before the report, and said in its language."""

import pickle

import polars as pl
import pytest

from release.test_rules import EVERY_KIND, FULL_COHORT, patients, population
from release.test_rules import synthetic as with_causes
from report.reports import html_of, release_of, synthetic, words
from riskset.language import phrase_list, speaking
from riskset.report import marked, notes, records
from riskset.report.languages import load_language
from riskset.report.reasons import reason
from riskset.results.notes import coded
from riskset.results.roles import Key

SPANISH = load_language("es", None)
IN_SPANISH = {"language": "es", "labels": {"x": {"label": "Tamaño"}}}


def test_a_warning_has_labels_and_the_language_in_the_report_but_not_in_the_log():
    data = synthetic(4000, x=[1.0, 2.0, 3.0]).with_columns(x=pl.when(pl.int_range(4000) >= 1234).then("x"))
    release = release_of(data, {"cox": {"kind": "cox", "covariates": "x"}}, report=IN_SPANISH)
    [(_, notice)] = release.warnings()
    assert str(notice) == "Rows with no value of x are left out of this analysis (1,234 people)."
    assert "Las filas sin valor de tamaño se excluyen de este análisis (1.234 personas)." in words(html_of(release))


def test_a_note_is_said_with_the_languages_numbers_and_without_its_remedy():
    with speaking(SPANISH):
        [(_, rule)] = notes.split(coded("max_se", "the standard error is above {most:g}", most=0.05), empty=True)
        [(_, gray)] = notes.split(
            coded("x", "Gray's test cannot allow for sampling weights or clusters; compare with `groups`")
        )
    assert rule == "Suprimido: el error estándar es superior a 0,05."
    assert gray == "La prueba de Gray no admite pesos muestrales ni conglomerados."


def test_the_same_remedies_are_cut_from_each_translation():
    def shape(text):
        return ["`" in sentence for sentence in records.SENTENCE_END.split(text)]

    with_keys = {english: forms[0] for english, forms in SPANISH.messages.items() if "`" in english}
    assert len(with_keys) > 40
    for english, spanish in with_keys.items():
        assert shape(spanish) == shape(english), english
        if not english.endswith("."):
            assert ("`" in notes.REMEDY.sub("", spanish)) == ("`" in notes.REMEDY.sub("", english)), english


@pytest.mark.parametrize("hidden", [False, True])
def test_disclosure_control_leaves_no_value_in_a_warnings_slots(hidden):
    data = synthetic(60).with_columns(time=pl.when(pl.int_range(60) < 2).then(9999.0).otherwise("time"))
    rules = {"disclosure": {"round_to": 5, "grid": 1}} if hidden else {}
    release = release_of(data, {"km": {"kind": "kaplan_meier"}}, **rules)
    [notice] = (notice for _, notice in release.warnings() if notice.code == "far_time")
    assert (notice.people, dict(notice.message.slots)) == (None if hidden else 2, {})
    assert notice.detail.slots == {"least": 5} if hidden else notice.detail.slots["time"] == 9999


def test_a_list_forgets_the_items_that_it_does_not_print():
    listed = phrase_list(["first", "second", "secret"], 2)
    assert listed == "first, second and 1 more"
    assert b"second" in pickle.dumps(listed) and b"secret" not in pickle.dumps(listed)


def test_every_heading_has_a_message():
    data = with_causes(1, 80, digits=1).hstack(patients(1, 80).select("born", "start", "sex"))
    analyses = EVERY_KIND | {
        "flexible": {"kind": "flexible", "covariates": "x", "df": 1, "at": [2]},
        "fine_gray": {"kind": "fine_gray", "covariates": "x", "cause": data["cause"].drop_nulls()[0]},
        "describe": {"kind": "describe", "columns": ["x", "g"]},
    }
    release = release_of(data, analyses, FULL_COHORT, {"population": population()})
    roles = [
        role for one in release.analyses.values() for table in one.tables.values() for role in table.roles.values()
    ]
    headings = {role.heading for role in roles if not (isinstance(role, Key) and role.origin)}
    assert {str(one) for one in headings if one.key not in SPANISH.messages} == {"χ²", "p", "P", "Q", "Q25", "Q75"}


def test_a_list_of_markup_parts_decimal_commas_by_semicolons_and_escapes_the_rest():
    with speaking(SPANISH):
        assert marked.series([marked.bold("0,5"), "<1,5", "2"]) == "<b>0,5</b>; &lt;1,5 y 2"
        assert marked.series([marked.bold("a"), "b", "&"], "or") == "<b>a</b>, b o &amp;"


def test_a_family_that_did_not_converge_has_its_config_name_only_in_the_log():
    data, cohort = {"left": [0, 4], "right": [4, None], "w": [30, 90]}, {"between": ["left", "right"], "weight": "w"}
    fit = {"fit": {"kind": "parametric", "distribution": "loglogistic"}}
    release = release_of(data, fit, cohort, report={"language": "es"})
    [notice] = (notice for _, notice in release.warnings() if notice.code == "not_converged")
    assert str(notice).startswith("The loglogistic model did not converge")
    assert f"El modelo ({SPANISH.messages['log-logistic'][0]}) no convergió" in words(html_of(release))


def test_a_step_is_said_from_its_phrase_and_a_users_words_are_never_taken_for_one():
    data = {"t": [1.0, 2.0, -1.0, 3.0], "event": [1, 0, 1, 1], "age is missing": [True, True, True, False]}
    cohort = {"time": "t", "event": "event", "where": "age is missing", "invalid_rows": "exclude"}
    release = release_of(data, {"km": {"kind": "kaplan_meier"}}, cohort)
    stored = release.attrition.frame["step"].to_list()
    assert stored == ["in the source", "age is missing", "invalid: time (t) is negative"]
    with speaking(SPANISH):
        said = [reason(step, release.cohorts["all"]) for step in stored]
    assert said == ["en la fuente", "age is missing", "el tiempo (t) es negativo"]
