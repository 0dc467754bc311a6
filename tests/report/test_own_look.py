"""The `report` keys, and that nothing a user writes is run or fetched."""

import builtins
import http.server
import re
import threading

import pytest
from PIL import Image

from report.reports import drawings, printed, report, synthetic, texts, words
from riskset.config.model import ReportSettings
from riskset.config.place import Place
from riskset.errors import EnvironmentFailure, InputError
from riskset.report.html import check_report_files
from riskset.report.pdf import check_pdf_support
from support import dataset

KM = {"km": {"kind": "kaplan_meier", "by": "stage"}}
HOSTILE = [
    '<script>alert("x")</script>',
    "{{ 6 * 7 }} & `<i>`",
    "</text></svg><img src=x>",
    "<!--phone--> \x00\x0b']]>",
]


def lymphoma(**settings):
    return report(dataset("lymphoma"), KM, report={key: str(value) for key, value in settings.items()})


@pytest.fixture
def server():
    """A server of the test's own, which records what it is asked for."""
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as running:
        threading.Thread(target=running.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


def test_hostile_text_stays_text(tmp_path):
    column = '<b a="1">'
    data = synthetic(200, g=HOSTILE, cause=HOSTILE[:2]).rename({"g": column})
    analyses = {
        "km": {"kind": "kaplan_meier", "by": column, "title": HOSTILE[0], "text": HOSTILE[2]},
        "test": {"kind": "compare", "groups": column, "pairs": True},
        "cox": {"kind": "cox", "covariates": column},
        "risks": {"kind": "cumulative_incidence", "by": column},
    }
    front = {"subtitle": HOSTILE[1], "author": HOSTILE[0], "date": HOSTILE[2], "intro": HOSTILE[0]}
    cohort = {"time": "time", "event": "event", "cause": "cause", "where": "cause <> '<u>'"}
    html = report(data, analyses, cohort, title=f"</title>{HOSTILE[0]}", report=front)
    assert not re.search(r"<(script|img|i|u)\b|<b a=|[\x00\x0b]", html)
    assert html.count("</title>") == 1
    assert html.count("<!--phone-->") == html.count("<!--/phone-->")
    assert HOSTILE[2] in "".join(texts(drawings(html, phone=True)[0]))
    with printed(html, tmp_path) as pdf:
        assert all(text in pdf.pages[0].extract_text() for text in HOSTILE[:3])


def test_markdown_is_set_but_its_html_images_and_script_links_are_not():
    html = lymphoma(intro="# About\n\n*Mild* <b>raw</b> ![a chart](https://example.org/a.png) [x](javascript:alert(1))")
    assert "<h3>About</h3>" in html
    assert "<em>Mild</em> &lt;b&gt;raw&lt;/b&gt; a chart" in html
    assert "<img" not in html
    assert 'href="javascript' not in html


def test_rendering_fetches_nothing(tmp_path, server):
    address, asked = server
    Image.new("RGB", (8, 8), "red").save(tmp_path / "local.png")
    (tmp_path / "closing.html").write_text(
        f'<link rel="stylesheet" href="{address}/a.css"><img src="{address}/a.png">'
        f'<img src="{(tmp_path / "local.png").as_uri()}"><p style="background: url({address}/b.png)">The end</p>'
    )
    html = lymphoma(templates=tmp_path)
    with printed(html, tmp_path) as pdf:
        assert "The end" in pdf.pages[-1].extract_text()
        assert not any(page.images for page in pdf.pages)
    assert asked == []
    assert "default-src 'none'" in html


def test_logo_paper_and_style_sheet(tmp_path):
    Image.new("RGB", (300, 100), "navy").save(tmp_path / "logo.png")
    (tmp_path / "own.css").write_text(
        ':root { --accent: #ff0000 } p::after { content: "</style><script>"; display: none }'
    )
    html = lymphoma(
        logo=tmp_path / "logo.png", css=tmp_path / "own.css", paper="letter", author="A registry", date="2024-03-01"
    )
    assert "</style><script>" not in html
    with printed(html, tmp_path) as pdf:
        cover = pdf.pages[0]
        assert (cover.width, cover.height, len(cover.images)) == (612, 792, 1)
        assert cover.extract_text().splitlines() == ["Survival report", "A registry", "1 March 2024"]
        assert cover.chars[0]["non_stroking_color"] == (1, 0, 0)
        assert pdf.metadata["Author"] == "A registry"


def test_a_template_can_replace_or_wrap_a_bundled_one(tmp_path):
    (tmp_path / "title_page.html").write_text('<p>Draft for {{ author }}</p>{% include "riskset/title_page.html" %}')
    assert "Draft for <A> Survival report" in words(lymphoma(templates=tmp_path, author="<A>"))


@pytest.mark.parametrize(
    "template",
    ["{{ title.__class__.__mro__ }}", "{{ titel }}", "{% include '../outside.html' %}", "{{ params.clear() }}"],
)
def test_a_template_that_fails_or_leaves_the_sandbox_is_named_with_its_line(tmp_path, template):
    (tmp_path / "outside.html").write_text("outside")
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "closing.html").write_text(f"\n{template}")
    with pytest.raises(InputError, match=r"closing\.html:2: this template failed"):
        lymphoma(templates=tmp_path / "own")


def test_a_template_cannot_write_a_file_through_a_table(tmp_path):
    (tmp_path / "closing.html").write_text(f"{{{{ release.attrition.frame.write_csv('{tmp_path}/leak.csv') }}}}")
    with pytest.raises(InputError):
        lymphoma(templates=tmp_path)
    assert not (tmp_path / "leak.csv").exists()


@pytest.mark.parametrize(
    ("key", "name", "content", "message"),
    [
        ("logo", "logo.png", None, "report.logo: there is no file"),
        ("logo", "logo.png", b"%PDF-1.4", "not a PNG, JPEG, GIF or SVG"),
        ("logo", "logo.png", b"\x89PNG\r\n\x1a\n cut short", "not a PNG, JPEG, GIF or SVG"),
        ("css", "own.css", b"@import 'other.css';", "fetches nothing"),
        ("css", "own.css", b"h1 { background: URL( 'a.png' ) }", "fetches nothing"),
        ("css", "own.css", b"\xff\xfe\x00", "not UTF-8"),
        ("templates", "closing.html", None, "there is no folder"),
        ("templates", "closing.html", b"\n\n{% if %}", "closing.html:3: this is not a valid Jinja template"),
        ("templates", "titlepage.html", b"", "Did you mean 'title_page.html'"),
    ],
)
def test_unusable_files_are_refused_before_computing(tmp_path, key, name, content, message):
    folder = tmp_path / "own"
    if content is not None:
        folder.mkdir()
        (folder / name).write_bytes(content)
    settings = ReportSettings(**{key: str(folder if key == "templates" else folder / name)})
    with pytest.raises(InputError, match=message):
        check_report_files(settings, Place() / "report")


def test_missing_pango_names_the_package_and_the_way_round(monkeypatch):
    importer = builtins.__import__

    def without_pango(name, *rest):
        if name == "weasyprint":
            raise OSError("cannot load library 'libpango-1.0-0': no such file")
        return importer(name, *rest)

    monkeypatch.setattr(builtins, "__import__", without_pango)
    with pytest.raises(EnvironmentFailure, match=r"(?s)Pango.*install.*pango.*--format html,csv"):
        check_pdf_support()
