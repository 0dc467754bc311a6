"""A release as one self-contained HTML page."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from markupsafe import Markup

from riskset.config.model import ReportSettings
from riskset.config.place import Place
from riskset.frozen import frozen
from riskset.language import current, phrase, speaking, tr
from riskset.report import branding, headlines, kinds, languages, notes, numbers, records, templating, words
from riskset.report.attrition import attrition_exhibits
from riskset.report.benchmark import with_benchmark
from riskset.report.captions import standing_alone
from riskset.report.changes import changes_shown
from riskset.report.chapters import chapters
from riskset.report.choosing import chosen, presented
from riskset.report.conditions import Conditions
from riskset.report.exhibits import Exhibit, Link
from riskset.report.labels import Labels
from riskset.report.linking import Linking
from riskset.report.once import Once, pointing_back
from riskset.report.prose import markdown
from riskset.report.subject import Subject, table_link
from riskset.report.summary import summary_table
from riskset.report.table_titles import table_title
from riskset.results import Release
from riskset.results.changes import Changes

T = TypeVar("T")

# Keys that add to a section, and change no other estimate.
SHOWN_ONLY = ("title", "text", "plot", "rmst", "show", "figure")
MOST_WARNINGS = 20  # in one place; the manifest has all


@frozen
class Section:
    number: int
    title: str
    subject: Subject
    partial: str
    text: Markup
    headlines: list[str]
    warnings: list[str]
    omissions: Sequence[str]
    exhibits: list[tuple[str, Exhibit]]
    details: Mapping[str, Any]
    links: list[Link]


@frozen
class ChapterPart:
    """One value's share of a section."""

    section: Section
    title: str
    headlines: list[str]
    exhibits: list[tuple[str, Exhibit]]


class Numbering:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def __call__(self, exhibits: Iterable[Exhibit | None]) -> list[tuple[str, Exhibit]]:
        numbered = []
        for exhibit in filter(None, exhibits):
            self.counts[exhibit.kind] += 1
            form = phrase("Figure {number}") if exhibit.kind == "Figure" else phrase("Table {number}")
            numbered.append((tr(form, number=self.counts[exhibit.kind]), exhibit))
        return numbered


def check_report_files(settings: ReportSettings, place: Place) -> None:
    """Refuse an unusable language, logo, style sheet or folder of templates. `place` is that of the `report` key."""
    languages.check_language(settings.language, settings.words, place)
    if settings.logo:
        branding.logo_address(settings.logo, place / "logo")
    if settings.css:
        branding.style_sheet(settings.css, place / "css")
    if settings.templates:
        templating.check_templates(settings.templates, place / "templates")


def render_html(
    release: Release, *, formats: Collection[str], provenance: Mapping[str, Any], changes: Changes | None = None
) -> str:
    with speaking(languages.load_language(release.report.language, release.report.words)):
        return _page(release, formats, provenance, changes)


def _page(release: Release, formats: Collection[str], provenance: Mapping[str, Any], changes: Changes | None) -> str:
    labels, number = Labels.of(release), Numbering()
    subjects = list(_subjects(release, labels, formats))
    seen: list[object] = []
    by_name = {subject.analysis.name: subject for subject in subjects}
    summary = number([summary_table(release.report.summary, by_name, labels)])
    sections = _with_distinct_titles(
        [_section(index, subject, release, number, seen, by_name) for index, subject in enumerate(subjects, 1)]
    )
    warnings = pointing_back(section.warnings for section in sections)
    sections = [replace(section, warnings=own) for section, own in zip(sections, warnings, strict=True)]
    parts = list(_chapters(release, sections, number))
    # Words written of the whole cohort would be wrong in a report on one value of `for_each`.
    own_points = None if release.each else release.report.main_points
    points = [section for section in sections if section.headlines and own_points is None]
    titled = {name: (s.title, s.subject) for s in sections if (name := s.subject.analysis.name) in release.analyses}
    moved = changes_shown(changes, titled) if changes else None
    return templating.fill(
        "report.html",
        release.report.templates,
        **front_matter(release, labels),
        created=provenance["created"],
        versions=provenance["versions"],
        framed=not formats,  # in a notebook, where a link to a section would otherwise load the notebook's page
        release=release,
        labels=labels,
        sections=sections,
        grids=list(dict.fromkeys(s.span(numbers.plain(s.facts["grid"], 4)) for s in subjects if s.facts.get("grid"))),
        mistakes=_capped([*records.data_warnings(release, labels, mistakes=True), *_section_mistakes(sections)]),
        main_points=points,
        own_points=None if own_points is None else list(map(markdown, own_points)),
        summary=summary,
        chapters=parts,
        with_limits=any(
            headlines.has_limits(section.subject, line) for section in points for line in section.headlines
        ),
        flagged=any(notes.FLAG in line for section in points for line in section.headlines),
        changes=moved,
        change_tables=number(moved.tables) if moved else [],
        attrition=number(attrition_exhibits(release, labels, formats)),
        attrition_link=table_link("cohorts/attrition", formats),
        once=Once(),
        conditions=Conditions(labels, release.params),
        linking=Linking(release, labels),
        complete=records.complete_cohorts(release),
        data_warnings=_capped(records.data_warnings(release, labels)),
        record=records.provenance_lines(release, provenance),
        workbook=Link("tables.xlsx", "tables.xlsx") if "xlsx" in formats else None,
    )


def _subjects(release: Release, labels: Labels, formats: Collection[str]) -> Iterator[Subject]:
    """The analyses. A cohort's propensity weights come just before the first that uses them."""
    waiting = {name for name, cohort in release.cohorts.items() if cohort.settings.get("propensity")}
    for name, analysis in release.analyses.items():
        if analysis.cohort in waiting:
            from riskset.report.kinds.propensity import subject_of

            waiting.remove(analysis.cohort)
            yield subject_of(release, analysis.cohort, labels, formats)
        yield Subject.of(release, name, labels, formats)


def front_matter(release: Release, labels: Labels) -> dict[str, Any]:
    """What the title page and the page around it are made from."""
    report = release.report
    return {
        "language": current().tag,
        "title": release.title,
        "part": labels.level(*release.each) if release.each else None,
        "subtitle": report.subtitle,
        "author": report.author,
        "date": report.date and words.day(report.date),
        "logo": branding.logo_address(report.logo) if report.logo else None,
        "intro": markdown(report.intro),
        "params": release.params,
        "paper": report.paper,
        "own_css": branding.style_sheet(report.css) if report.css else None,
    }


def _section(
    index: int, subject: Subject, release: Release, number: Numbering, seen: list[object], others: Mapping[str, Subject]
) -> Section:
    """`seen` collects what the report has shown, since analyses that differ only in their plot have the same tables."""
    analysis = subject.analysis
    settings = {key: value for key, value in analysis.settings.items() if key not in SHOWN_ONLY}
    about = analysis.kind, analysis.cohort, settings

    def new(items: Iterable[T | None]) -> list[T]:
        fresh = [item for item in items if item and (about, item) not in seen]
        seen.extend((about, item) for item in fresh)
        return fresh

    notices = [*records.inherited_mistakes(release, analysis), *analysis.notices]
    (partial, _), shown = kinds.find(analysis.kind), presented(subject)
    shown = with_benchmark(subject, replace(shown, exhibits=chosen(subject, shown.exhibits, others)))
    shown = standing_alone(subject, shown)
    links = {name: table_link(f"{analysis.name}/{name}", subject.formats) for name in analysis.tables}
    return Section(
        number=index,
        title=subject.settings.get("title") or _own_title(subject, shown.title),
        subject=subject,
        partial=partial,
        text=markdown(subject.settings.get("text")),
        headlines=_with_time_zero(subject, new(shown.headlines)),
        warnings=_capped(
            [records.worded(notice, subject.labels) for notice in notices if notice.code not in records.ABOUT_THE_DATA]
            + [*shown.warnings]
        ),
        exhibits=number(shown.exhibits if subject.settings.get("show") else new(shown.exhibits)),
        omissions=shown.omissions,
        details=shown.details,
        links=[Link(table_title(name), link.address) for name, link in links.items() if link],
    )


def _chapters(release: Release, sections: list[Section], number: Numbering) -> Iterator[tuple[str, list[ChapterPart]]]:
    if not release.report.chapters:
        return
    section_of = {section.subject.analysis.name: section for section in sections}
    subjects = [section.subject for section in sections if section.subject.analysis.name in release.analyses]
    for title, own in chapters(release.report.chapters, subjects):
        parts = []
        for subject in own:
            section = _section(0, subject, release, Numbering(), [], {})
            exhibits = [
                replace(one, caption=tr("{chapter}: {caption}", chapter=title, caption=one.caption))
                for _, one in section.exhibits
            ]
            parts.append(
                ChapterPart(section_of[subject.analysis.name], section.title, section.headlines, number(exhibits))
            )
        yield title, parts


def _own_title(subject: Subject, title: str) -> str:
    """The main points quote an estimate under its title alone, so that has to say which events it is about."""
    event = subject.event_beside(title)
    return tr("{title} (event: {cause})", title=title, cause=event) if event else title


def _with_time_zero(subject: Subject, lines: list[str]) -> list[str]:
    """A main point must not be read as if its times ran from the start."""
    if not (lines and subject.landmark):
        return lines
    return [
        *lines,
        tr("Time runs from the landmark, {landmark} after the start.", landmark=subject.span(subject.landmark)),
    ]


def _with_distinct_titles(sections: list[Section]) -> list[Section]:
    """Sections of one title are told apart by their cohorts where those differ, and else by a number."""

    def distinct(section: Section) -> str:
        same = [other for other in sections if other.title == section.title]
        if len(same) == 1:
            return section.title
        cohorts = {other.subject.analysis.cohort for other in same}
        if len(cohorts) == len(same) and (name := section.subject.analysis.cohort):
            return f"{section.title} ({section.subject.labels.cohort(name)})"
        return f"{section.title} ({[other.number for other in same].index(section.number) + 1})"

    return [replace(section, title=distinct(section)) for section in sections]


def _section_mistakes(sections: list[Section]) -> list[str]:
    return [
        tr("Section {number}: {warning}", number=section.number, warning=records.worded(notice, section.subject.labels))
        for section in sections
        for notice in section.subject.analysis.notices
        if notice.mistake
    ]


def _capped(warnings: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(warnings))
    more = len(distinct) - MOST_WARNINGS
    if more <= 1:
        return distinct
    return [*distinct[:MOST_WARNINGS], tr("The manifest lists {n:,} more warnings.", n=more)]
