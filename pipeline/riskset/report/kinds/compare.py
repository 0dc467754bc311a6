"""Tests of whether groups differ, with each group's observed and expected events."""

from dataclasses import replace
from functools import partial

import polars as pl

from riskset.language import phrase, tr, tr_as, tr_count
from riskset.report import columns, contrasts, headlines, notes, numbers, tables, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Presentation, PrintedTable
from riskset.report.identifiers import TESTS
from riskset.report.listings import listing
from riskset.report.measures import Measure
from riskset.report.subject import FOR_EACH, Row, Subject
from riskset.results import AnalysisResult, Table
from riskset.results.notes import coded
from riskset.statements.names import fold

IN_A_SENTENCE = {
    "logrank": phrase("log-rank test"),
    "logrank_simple": phrase("simple log-rank test"),
    "lee_desu_approximate": phrase("approximate Lee–Desu test"),
    "trend": phrase("log-rank test for trend"),
}
MOST_WORKSHEET_ROWS = 130
BIASED = phrase(
    "A log-rank estimate of a hazard ratio is biased beyond 3 or ⅓, as here. A Cox model gives a better one."
)


def present(subject: Subject) -> Presentation:
    compared = subject.labels.mention(subject.settings["groups"])
    groups = subject.tables["groups"]
    points, exhibits = contrasts.presented(subject, subject.tables.get("contrasts"))
    return Presentation(
        subject.caption(groups, tr("Comparison by {column}", column=compared), FOR_EACH),
        [_verdict(subject, compared), _ratio_headline(subject), *points],
        [_tests(subject, compared), _groups(subject, compared), *exhibits, _pairs(subject), _worksheet(subject)],
        {"compared": compared, "peto": _has(groups, "peto_hazard_ratio")},
        [tr(BIASED)] if _biased(subject) and not _is_robust(subject) else [],
    )


def _has(table: Table, column: str) -> bool:
    return column in table.frame.columns and table.frame[column].is_not_null().any()


def _is_robust(subject: Subject) -> bool:
    return bool(subject.analysis.facts.get("robust"))


def _biased(subject: Subject) -> bool:
    frame = subject.tables["groups"].frame
    ratios = pl.col(name for name in ("hazard_ratio", "peto_hazard_ratio") if name in frame.columns)
    return bool(frame.select(pl.any_horizontal((ratios > 3) | (ratios < 1 / 3)).any()).item())


def _test_name(test: str) -> str:
    return words.capital(tr(TESTS[test]))


def _verdict(subject: Subject, compared: str) -> str | None:
    table = subject.tables["tests"]
    if table.frame.is_empty():
        return None
    test = table.frame["test"][0]
    name = IN_A_SENTENCE.get(test) or tr("{authors} test", authors=TESTS[test])
    rows = table.frame.filter(pl.col("test") == test)
    share = subject.endpoint.of_share
    if test == "trend":
        # Translators: a claim, which follows the word "evidence".
        claim = tr("of a trend in {share} with {column}", share=share, column=compared)
    else:
        # Translators: a claim, which follows the word "evidence".
        claim = tr("that {share} differs by {column}", share=share, column=compared)
    if strata := subject.settings.get("strata"):
        claim = tr("{claim}, allowing for {columns}", claim=claim, columns=subject.mentions(strata))
    whole, made = headlines.broadest(rows, table.by)[0], rows.drop_nulls("p")
    if whole.is_empty() and made.height:
        return tr(
            "The {test} gave evidence {claim} (p\u00a0<\u00a00.05) in {found} of {groups}, "
            "with no allowance for multiple testing.",
            test=name,
            claim=claim,
            found=numbers.count(found) if (found := int((made["p"] < 0.05).sum())) else tr_as("of the groups", "none"),
            groups=notes.marked(tr_count("{n:,} group", "{n:,} groups", made.height), *made["note"]),
        )
    row = (whole if whole.height else rows).row(0, named=True)
    if row["p"] is None and notes.withheld(row["note"]):
        return tr("The {test} by {column} is withheld.", test=name, column=compared)
    if row["p"] is None:
        return tr("The {test} by {column} could not be made.", test=name, column=compared)
    p = notes.marked(numbers.p_phrase(row["p"]), row["note"])
    slots = {"evidence": _evidence(row["p"]), "claim": claim, "test": name, "p": p}
    if table.by:
        return tr("Overall, {evidence} {claim} ({test}, {p}).", **slots)
    return tr("{evidence:capital} {claim} ({test}, {p}).", **slots)


def _evidence(p: float) -> str:
    if p < 0.05:
        return tr("there was strong evidence") if p < 0.01 else tr("there was some evidence")
    return tr("there was weak evidence") if p < 0.1 else tr("there was no clear evidence")


def _is_reference(row: Row) -> bool:
    return bool(row["hazard_ratio"] == 1 and row["lower"] is None and row["upper"] is None)


def _is_modelled(subject: Subject) -> bool:
    """A Cox model of the same people and events quotes this comparison, and two ratios for it would only puzzle."""
    own = subject.settings

    def quotes_it(other: AnalysisResult) -> bool:
        theirs = other.settings
        if other.kind != "cox" or any(theirs[key] != own[key] for key in ("cohort", "where", "cause", "by", "totals")):
            return False
        rows = other.tables["coefficients"].frame.head(1).drop_nulls("hazard_ratio")
        if rows.is_empty() or theirs["interactions"] or fold(theirs["covariates"][0]) != fold(own["groups"]):
            return False
        return rows["level"][0] is not None or subject.tables["groups"].frame.height == 2

    return any(map(quotes_it, subject.release.analyses.values()))


def _ratio_headline(subject: Subject) -> str | None:
    table = subject.tables["groups"]
    whole, _ = headlines.broadest(table.frame, table.by)
    rows = whole.to_dicts() if whole.height <= 1 + headlines.NAMED_GROUPS else []
    reference = next(filter(_is_reference, rows), None)
    others = [row for row in rows if row is not reference and row["hazard_ratio"] is not None]
    if not reference or not others or _is_modelled(subject):
        return None
    column, quote = table.keys[-1], headlines.quoted(subject, Measure.of(table, "hazard_ratio"))
    listed = words.series(
        tr("{value} for {group}", value=quote(row), group=subject.named(table, row, [column])) for row in others
    )
    against = subject.named(table, reference, [column])
    if _is_robust(subject):
        return tr("Against {reference}, the hazard ratio was {values}.", reference=against, values=listed)
    return tr(
        "Against {reference}, the log-rank estimate of the hazard ratio was {values}.", reference=against, values=listed
    )


def _tests(subject: Subject, compared: str) -> PrintedTable | None:
    what = tr("Tests of equal {share} by {column}", share=subject.endpoint.of_share, column=compared)
    test = columns.text(tr("Test"), "test", _test_name)
    return listing(subject, subject.tables["tests"], what, ["chi2", "df", "p"], stubs=[test], form=FOR_EACH)


def _ratio(subject: Subject, table: Table, name: str, over: str) -> list[PrintedColumn]:
    value, interval = columns.declared(subject, table, name)

    def text(row: Row) -> str | columns.Said | None:
        return tr("Reference") if _is_reference(row) and row[name] is not None else interval.text(row)

    return [replace(value, header=tr("Estimate"), over=over), replace(interval, text=text, over=over)]


def _groups(subject: Subject, compared: str) -> PrintedTable | None:
    table = subject.tables["groups"]
    expected = columns.number(tr("Expected"), "expected", lambda value: numbers.fixed(value, 1))
    observed, relative = columns.declared(subject, table, "observed", "relative_rate")
    shown = [replace(column, over=tr("Events")) for column in (observed, expected, relative)]
    if "weighted_expected" in table.frame.columns:
        sums = [
            columns.number(header, name, numbers.significant)
            for header, name in ((tr("Observed"), "weighted_observed"), (tr("Expected"), "weighted_expected"))
        ]
        shown = [
            replace(observed, header=tr("Events")),
            *(replace(each, over=tr("Weighted events")) for each in (*sums, relative)),
        ]
    shown += _ratio(
        subject, table, "hazard_ratio", tr("Hazard ratio") if _is_robust(subject) else tr("Hazard ratio from O/E")
    )
    if _has(table, "peto_hazard_ratio"):
        shown += _ratio(subject, table, "peto_hazard_ratio", tr("Peto’s hazard ratio"))
    if _has(table, "mean_score"):
        form = columns.aligned(table.frame["mean_score"].head(50).to_list())
        shown.append(columns.estimate(tr("Mean score"), "mean_score", form))
    frame = notes.without(table.frame, "reference")
    unexplained = pl.col("relative_rate").is_null() & pl.col("note").is_null()
    frame = notes.adding(frame, unexplained, coded("no_events", "no events were expected in this group"))
    what = tr("Observed and expected events by {column}", column=compared)
    level = columns.labelled(subject, table, table.keys[-1])
    remark = tr("O/E: observed over expected events. The hazard ratios are log-rank estimates.")
    if _is_robust(subject):
        remark = tr("O/E: observed over expected events. The hazard ratios are from a Cox model, with robust limits.")
    return listing(
        subject, replace(table, frame=frame), what, ["n", *shown], stubs=[level], form=FOR_EACH, remarks=[remark]
    )


def _pairs(subject: Subject) -> PrintedTable | None:
    if not (table := subject.tables.get("pairs")) or table.frame.is_empty():
        return None
    what, level = tr("Tests between pairs of groups"), partial(subject.labels.value, subject.settings["groups"])
    header = subject.labels.column(subject.settings["groups"])
    stubs = [PrintedColumn(header, lambda row: words.series([level(row["first"]), level(row["second"])]), "text")]
    if table.frame["test"].n_unique() > 1:
        stubs.append(columns.text(tr("Test"), "test", _test_name))
    else:
        what = tr("Tests between pairs of groups ({test})", test=TESTS[table.frame["test"][0]])
    return listing(subject, table, what, ["chi2", "p", "p_holm"], stubs=stubs, form="{what}")


def _worksheet(subject: Subject) -> PrintedTable | None:
    if not (table := subject.tables.get("worksheet")):
        return None
    column = table.keys[-1]
    others = [key for key in table.keys if key not in ("time", column)]
    stubs = [*columns.groups(subject, table, others), columns.times(subject)]
    fine = partial(numbers.fixed, places=3)
    counts = [*columns.declared(subject, table, "at_risk", "events"), columns.number(tr("Expected"), "expected", fine)]
    variance = columns.number(tr("Variance"), "variance", fine)
    caption, link = tr("Observed and expected events at each event time"), subject.link("worksheet")
    levels = table.frame[column].unique(maintain_order=True).to_list()
    if len(levels) != 2:
        stubs.append(columns.labelled(subject, table, column))
        return tables.printed(
            caption, table.frame, stubs, [*counts, variance], link=link, most=MOST_WORKSHEET_ROWS, name=table.name
        )
    # Two groups share one variance, and fit side by side as in a textbook.
    across = [
        one.beside(level, subject.labels.level(subject.settings["groups"], level)) for level in levels for one in counts
    ]
    return tables.side_by_side(
        caption, table.frame, [*others, "time"], column, stubs, [*across, variance], link=link, name=table.name
    )
