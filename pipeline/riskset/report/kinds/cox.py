"""Cox regression: a forest plot, the coefficients, the global tests and the check of proportional hazards."""

from dataclasses import replace

import polars as pl

from riskset.language import phrase, phrase_as, tr, tr_count
from riskset.report import columns, cox_extras, headlines, notes, numbers, predictions, regression, terms
from riskset.report.exhibits import Presentation, PrintedTable
from riskset.report.figures.residuals import residual_figure
from riskset.report.listings import listing
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.results import POOLED, Table

GLOBAL_TESTS = {"lr": phrase("Likelihood ratio"), "wald": phrase("Wald"), "score": phrase_as("test", "Score")}
# Without an endpoint, and with one.
RATIO = phrase("The hazard ratio"), phrase("The hazard ratio for {event}")
ADJUSTED = phrase("The adjusted hazard ratio"), phrase("The adjusted hazard ratio for {event}")
RATIOS = phrase("Hazard ratios"), phrase("Hazard ratios for {event}")
COEFFICIENTS = phrase("Coefficients and hazard ratios"), phrase("Coefficients and hazard ratios for {event}")
PER_UNIT = phrase("A numeric term’s ratio is for one unit more.")
PER_UNIT_OR_MORE = phrase("A numeric term’s ratio is for one unit more, unless its label gives another number.")


def present(subject: Subject) -> Presentation:
    scaled, table = regression.in_legible_units(subject)
    ratio, endpoint = Measure.of(table, "hazard_ratio"), subject.endpoint
    one, adjusted, several, listed = (
        tr(pair[endpoint.is_named], event=endpoint.event) for pair in (RATIO, ADJUSTED, RATIOS, COEFFICIENTS)
    )
    effects = regression.first_effects(scaled, headlines.broadest(table.frame, table.by)[0], ratio, one, adjusted)
    numeric = set(terms.plain_rows(subject, table).frame.filter(pl.col("level").is_null())["term"])
    per = terms.fact(scaled, "per")
    remarks = [tr(PER_UNIT_OR_MORE if per else PER_UNIT)] if numeric - set(per) else []
    points = [*filter(None, [effects]), *terms.main_points(subject)]
    return Presentation(
        subject.caption(table, tr("Cox model"), phrase("{what} for each {columns}")),
        [
            *(points or [_fitted(subject, table)]),
            *predictions.main_points(subject),
            _doubt(subject),
            *cox_extras.main_points(subject),
        ],
        [
            regression.forest(scaled, table, regression.sized(subject, several), ratio, remarks),
            *terms.exhibits(subject),
            *predictions.exhibits(subject),
            regression.coefficients(subject, listed),
            terms.tests(subject),
            _model(subject),
            _proportionality(subject),
            residual_figure(subject),
            *cox_extras.exhibits(subject),
        ],
    )


def _fitted(subject: Subject, table: Table) -> str:
    if not table.by:
        return tr("No hazard ratio is given; the section says why.")
    known = table.frame.filter(pl.col("hazard_ratio").is_not_null()).select(table.by).n_unique()
    return tr_count(
        "A model gave hazard ratios in {known:,} of {n:,} group.",
        "A model gave hazard ratios in {known:,} of {n:,} groups.",
        subject.tables["model"].frame.height,
        known=known,
    )


def _doubt(subject: Subject) -> str | None:
    table = subject.tables["proportionality"]
    whole, _ = headlines.broadest(table.frame.filter(pl.col("term") == POOLED), table.by)
    row = whole.row(0, named=True) if whole.height else None
    if not row or row["p"] is None or row["p"] >= 0.05:
        return None
    return tr(
        "There was evidence that the hazards are not proportional ({p}), "
        "so a ratio may be an average of one that changes over time.",
        p=notes.marked(numbers.p_phrase(row["p"]), row["note"]),
    )


def _model(subject: Subject) -> PrintedTable | None:
    table = subject.tables["model"]
    tests = [
        replace(column, over=tr(title))
        for name, title in GLOBAL_TESTS.items()
        if name != "lr" or not subject.analysis.facts.get("robust")
        for column in regression.test_columns(name)
    ]
    fit = [
        columns.number(tr("Log partial likelihood"), "loglik", regression.likelihood(subject)),
        columns.number(tr("df"), "df"),
        columns.number(tr("Concordance"), "concordance", lambda value: numbers.fixed(value, 3)),
    ]
    remark = tr("Each test is of the model against one with no covariates; df: degrees of freedom.")
    return listing(subject, table, tr("The model as a whole"), ["n", "events", *fit, *tests], remarks=[remark])


def _proportionality(subject: Subject) -> PrintedTable | None:
    table = subject.tables["proportionality"]
    remark = tr("A small p suggests that the term’s hazard ratio changes over time.")
    if table.frame["term"].n_unique() == 2:  # the test of all terms is that of the only one
        table = table.where(pl.col("term") != POOLED)
    term = columns.text(
        tr("Term"), "term", lambda name: tr("All terms") if name == POOLED else terms.term_name(subject, name)
    )
    return listing(
        subject, table, tr("Tests of proportional hazards"), ["chi2", "df", "p"], stubs=[term], remarks=[remark]
    )
