"""The report in other words than ours. Numbers and dates are as CLDR, the Unicode locale data, has them."""

import re
from dataclasses import replace
from unittest.mock import Mock
from xml.etree import ElementTree

import docx
import polars as pl
import pytest

import catalogue
import riskset
from report.reports import html_of, printed, release_of, report, words
from riskset import analyses
from riskset.cli.examples import copy_example, descriptions
from riskset.language import SLOT
from riskset.report import languages, markup
from riskset.report.index import render_index
from riskset.resources import bundled
from riskset.run import flow
from support import DURATIONS

# 2,000 people, of whom 750 die at 1.5 years: survival at 2 years is 62.5%.
DATA = pl.DataFrame({"time": [1.5] * 750 + [3.0] * 1250, "event": [True] * 750 + [False] * 1250})
YEARS, KM = DURATIONS | {"unit": "years"}, {"km": {"kind": "kaplan_meier", "at": [2]}}
GREEK = str.maketrans("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", "αβψδεφγηιξκλμνοπϙρστθωςχυζ" * 2)
NAMES = re.compile(r"log\(−log|kaplan-meier|pohar perme|riskset|tables/.*csv|\bde\b|enero|diciembre")
MARKUP = '</style></text><script>alert(\\"&amp;\\")</script>'


def forms(text):
    return (text,) if isinstance(text, str) else tuple(text)


def own(folder, entries):
    (folder / "words.po").write_text(entries, encoding="utf-8")
    return str(folder / "words.po")


@pytest.fixture(scope="module")
def in_greek_letters(tmp_path_factory):
    """Every message without a Latin letter, so that a word which bypasses the catalogue stands out."""

    def lettered(text):
        return re.sub(f"{SLOT.pattern}|[^{{]+", lambda part: part[0] if part[1] else part[0].translate(GREEK), text)

    made = catalogue.read(languages.FOLDER / "es.po")
    for message in list(made)[1:]:
        message.string = tuple(map(lettered, message.string)) if message.pluralizable else lettered(message.string)
    return own(tmp_path_factory.mktemp("words"), languages.written(made))


def printed_texts(element):
    if element.tag in ("style", "code") or "prose" in element.get("class", "") or not isinstance(element.tag, str):
        return
    yield from (element.get(name, "") for name in ("aria-label", "alt", "data-head"))
    yield element.text or ""
    for child in element:
        yield from printed_texts(child)
        yield child.tail or ""


def strings_in(value):
    if isinstance(value, dict):
        yield from strings_in([*value, *value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from strings_in(item)
    elif isinstance(value, str):
        yield value


def users_words(release):
    """The config's values, and the names and values of the data's columns."""
    found = [*strings_in(release.config), *strings_in(release.column_labels), *strings_in(release.value_labels)]
    for cohort in release.cohorts.values():  # a condition is put into words around its columns
        found += re.findall(r"^\w+", "\n".join(cohort.settings.get("where") or ()), re.MULTILINE)
    found += re.findall(
        r"\w{5,}", " ".join(it.label or "" for it in release.report.labels.values())
    )  # it may be wrapped
    for table in release.tables().values():
        columns = [key for key in table.keys if key in table.origins or key in ("term", "level", "value")]
        found += strings_in([table.frame[column].unique().to_list() for column in columns])
    return {" ".join(text.replace("_", " ").replace("–", "-").casefold().split()) for text in found}


def foreign(html, release):
    page = markup.parse(html)
    for record in [table for section in markup.of_class(page, "provenance") for table in section.iter("td")]:
        record.clear()  # paths, digests and versions
    text = "\n".join(printed_texts(page)).replace("_", " ").replace("\u00a0", " ").replace("–", "-").casefold()
    for given in sorted(users_words(release), key=len, reverse=True):
        text = re.sub(rf"(?<![a-z]){re.escape(given)}(?![a-z])", "", text)
    return {found[0] for found in re.finditer(r".{0,20}?[a-z]{2,}.{0,20}", NAMES.sub("", text))}


def test_the_spanish_catalogue_has_every_message_with_its_slots():
    spanish = catalogue.read(languages.FOLDER / "es.po")
    wanted = catalogue.messages_in(catalogue.sources())
    assert {(it.id, it.context) for it in spanish} == {(it.id, it.context) for it in wanted}, "Run tests/catalogue.py"
    for message in list(spanish)[1:]:
        assert not languages.fault_in(forms(message.string), forms(message.id), 2), message.id
        prose = SLOT.sub("", " ".join(forms(message.string)))
        assert not re.search(r"\b(the|of|and|with|was|were|is|are|for|from|to)\b", re.sub("`.*?`", "", prose)), prose


@pytest.mark.parametrize("name", descriptions())
def test_no_word_of_an_example_bypasses_the_catalogue(name, in_greek_letters, tmp_path):
    release = flow.execute(flow.load(copy_example(name, tmp_path), None, {}), flow.Options(), {}).release
    settings = release.report.model_copy(update={"language": "es", "words": in_greek_letters, "main_points": None})
    found = foreign(html_of(replace(release, report=settings)), release)
    assert not found


def test_the_index_of_reports_is_translated_too(in_greek_letters):
    release = release_of(DATA.with_columns(ward=1), KM, for_each="ward")
    greek = replace(release, report=release.report.model_copy(update={"language": "es", "words": in_greek_letters}))
    pages = [render_index(it, [(1, "each/1", 2000)], ["html", "pdf", "docx", "xlsx", "csv"]) for it in (release, greek)]
    assert [bool(foreign(page, release)) for page in pages] == [True, False]


def test_the_examples_have_every_kind():
    configs = [flow.load(bundled("configs") / f"{name}.yaml", None, {}) for name in descriptions()]
    assert {analysis.kind for config in configs for analysis in config.analyses.values()} == set(analyses.NAMES)


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["2,000 people", "62.5% (95% CI 60.3 to 64.6)", "31 March 2025"]),
        ("en-US", ["2,000 people", "62.5%", "March 31, 2025"]),
        ("es", ["2.000 personas", "a 2 años: 62,5 % (IC del 95 % 60,3 a 64,6)", "31 de marzo de 2025"]),
        ("es_MX", ["2,000 personas", "62.5%", "31 de marzo de 2025"]),
    ],
)
def test_numbers_and_dates_follow_the_locale(language, expected):
    html = report(DATA, KM, YEARS, report={"language": language, "date": "2025-03-31"})
    assert [text for text in expected if text not in words(html)] == []
    assert f'<html lang="{language.replace("_", "-")}">' in html


def test_table_files_stay_english_and_word_is_spanish(tmp_path):
    for language in ("en", "es"):
        config = {"cohorts": {"all": YEARS}, "analyses": KM, "report": {"language": language}}
        riskset.run(config, out=tmp_path / language, formats=["csv", "docx", "svg"], frames={"data": DATA})
    english, spanish = ({p.name: p.read_bytes() for p in (tmp_path / it).rglob("*.csv")} for it in ("en", "es"))
    assert english == spanish
    assert b"0.625" in spanish["at.csv"]
    document = docx.Document(tmp_path / "es/report.docx")
    assert document.core_properties.language == "es"
    assert "SEQ Tabla" in document.element.xml
    assert "Tiempo (años)" in next((tmp_path / "es/figures").rglob("*.svg")).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("endpoint", "share", "median"),
    [
        ({"event": "muerte"}, "Supervivencia a", "Mediana de supervivencia y"),
        ({"name": "Recaída", "event": "recaída"}, "Proporción sin recaída a", "Mediana de tiempo hasta recaída y"),
        ({"name": "Supervivencia global", "event": "muerte"}, "Supervivencia global a", "de supervivencia global y"),
    ],
)
def test_an_endpoint_is_read_in_the_reports_language(endpoint, share, median):
    text = words(report(DATA, KM, YEARS | {"endpoint": endpoint}, report={"language": "es"}))
    assert share in text
    assert median in text


def test_a_house_wording_changes_only_its_entries(tmp_path):
    entries = 'msgid "Main points"\nmsgstr "Key findings"\n\nmsgid "{count} person"\nmsgid_plural "{count} people"\n'
    entries += 'msgstr[0] "{count} patient"\nmsgstr[1] "{count} patients"\n'
    ours, theirs = (words(report(DATA, KM, report=it)) for it in ({}, {"words": own(tmp_path, entries)}))
    assert theirs == ours.replace("Main points", "Key findings").replace("2,000 people", "2,000 patients") != ours


def test_a_catalogue_is_parsed_again_only_when_it_has_changed(tmp_path, monkeypatch):
    languages.load_language("es", None)
    monkeypatch.setattr(languages.pofile, "read_po", parse := Mock(wraps=languages.pofile.read_po))
    for heading, parsed in (("Findings", 1), ("Findings", 1), ("Results", 2)):
        language = languages.load_language("en", own(tmp_path, f'msgid "Main points"\nmsgstr "{heading}"\n'))
        assert (language.messages["Main points"], parse.call_count) == ((heading,), parsed)


def test_a_catalogues_text_stays_text(tmp_path):
    made = catalogue.read(languages.FOLDER / "es.po")
    for message in list(made)[1:]:
        marked = tuple(text + MARKUP.replace("\\", "") for text in forms(message.string))
        message.string = marked if message.pluralizable else marked[0]
    settings = {"language": "es", "words": own(tmp_path, languages.written(made))}
    config = {"cohorts": {"all": YEARS}, "analyses": KM, "report": settings}
    riskset.run(config, out=tmp_path / "out", formats=["html", "docx", "svg"], frames={"data": DATA})
    html, plain = (tmp_path / "out/report.html").read_text(encoding="utf-8"), MARKUP.replace("\\", "")
    assert "<script" not in html
    assert html.count("</style>") == 1
    assert plain in words(html)
    assert plain in "".join(paragraph.text for paragraph in docx.Document(tmp_path / "out/report.docx").paragraphs)
    assert plain in "".join(ElementTree.parse(next((tmp_path / "out/figures").rglob("*.svg"))).getroot().itertext())


def test_the_pdf_numbers_its_pages_in_spanish(tmp_path):
    with printed(report(DATA, KM, report={"language": "es"}), tmp_path) as pdf:
        assert f"Página 2 de {len(pdf.pages)}" in pdf.pages[1].extract_text()


def test_a_new_language_starts_from_the_printed_catalogue(tmp_path, caplog):
    entries = languages.catalogue_to_edit("pl")
    entries = entries.replace('msgid "Main points"\nmsgstr ""', 'msgid "Main points"\nmsgstr "Wnioski"')
    empty = '"{count} people"\nmsgstr[0] ""\nmsgstr[1] ""\nmsgstr[2] ""'
    entries = entries.replace(empty, empty.replace('""', '"{count} osoba"', 1).replace('""', '"{count} osoby"', 1))
    entries = entries.replace('osoby"\nmsgstr[2] ""', 'osoby"\nmsgstr[2] "{count} osób"')
    settings = {"language": "pl", "words": own(tmp_path, entries + '\n\nmsgid "Main pionts"\nmsgstr "x"\n')}
    config = {"cohorts": {"all": YEARS}, "analyses": KM, "report": settings}
    riskset.run(config, out=tmp_path / "out", formats=["html"], frames={"data": DATA})
    text = words((tmp_path / "out/report.html").read_text(encoding="utf-8"))
    assert "Wnioski" in text
    assert "2 000 osób" in text
    assert "stay in English" in caplog.text
    assert "Main pionts" in caplog.text


@pytest.mark.parametrize(
    ("settings", "entries", "said"),
    [
        ({"language": "klingon"}, None, "report.language.*not a known language"),
        ({"language": "de"}, None, "no words in German.*riskset words de"),
        ({"words": "nowhere.po"}, None, "report.words.*cannot be read"),
        ({}, "Main points = Findings", "words.po:1.*no part of a catalogue"),
        ({}, '\nmsgid "{lower} to {upper}"\nmsgstr "from {lower}"', "words.po:2.*other slots.*{upper}"),
        ({}, 'msgid "{lower} to {upper}"\nmsgstr "{lower:>99} to {upper}"', "words.po:1.*another format"),
    ],
)
def test_an_unusable_language_is_refused(settings, entries, said, tmp_path):
    settings = settings | ({"words": own(tmp_path, entries)} if entries else {})
    config = {"cohorts": {"all": YEARS}, "analyses": KM, "report": settings}
    with pytest.raises(riskset.Error, match=f"(?s){said}"):
        riskset.run(config, out=tmp_path / "out", formats=["html"], frames={"data": DATA})
