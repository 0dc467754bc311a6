"""Cox regression: a forest plot, the coefficients, the global tests and the check of proportional hazards."""

from dataclasses import replace

import polars as pl

from riskset.report import columns, headlines, notes, numbers, regression, tables, words
from riskset.report.exhibits import Presentation, PrintedTable
from riskset.report.regression import Effect
from riskset.report.subject import Subject
from riskset.results import POOLED

HAZARD_RATIO = Effect("hazard ratio", "hazard_ratio", ("lower", "upper"))
GLOBAL_TESTS = {"lr": "Likelihood ratio", "wald": "Wald", "score": "Score"}


def present(subject: Subject) -> Presentation:
    table = subject.tables["coefficients"]
    whole, _ = headlines.broadest(table.frame, table.by)
    remarks = ["A numeric term’s ratio is for one unit more." * table.frame["level"].has_nulls()]
    return Presentation(
        f"Cox model{subject.by_phrase(table, ' for each ')}",
        [regression.first_effects(subject, whole, HAZARD_RATIO) or _fitted(subject), _doubt(subject)],
        [
            regression.forest(subject, table, HAZARD_RATIO, f"Hazard ratios{subject.by_phrase(table)}", remarks),
            _coefficients(subject),
            _model(subject),
            _proportionality(subject),
        ],
    )


def _fitted(subject: Subject) -> str:
    table = subject.tables["coefficients"]
    if not table.by:
        return "No hazard ratio is given; the section says why."
    known = table.frame.filter(pl.col("hazard_ratio").is_not_null()).select(table.by).n_unique()
    groups = words.counted(subject.tables["model"].frame.height, "group", "groups")
    return f"A model gave hazard ratios in {known:,} of {groups}."


def _doubt(subject: Subject) -> str | None:
    table = subject.tables["proportionality"]
    whole, _ = headlines.broadest(table.frame.filter(pl.col("term") == POOLED), table.by)
    row = whole.row(0, named=True) if whole.height else None
    if not row or row["p"] is None or row["p"] >= 0.05:
        return None
    return (
        f"There was evidence that the hazards are not proportional ({numbers.p_phrase(row['p'])}"
        f"{notes.FLAG * notes.fails_a_rule(row['note'])}), so a ratio may be an average of one that changes over time."
    )


def _coefficients(subject: Subject) -> PrintedTable | None:
    table = subject.tables["coefficients"]
    return tables.printed(
        f"Coefficients and hazard ratios{subject.by_phrase(table)}",
        table.frame,
        regression.term_columns(subject, table),
        [
            *regression.coefficient_columns(),
            *columns.with_limits(subject, "Hazard ratio", "hazard_ratio", numbers.ratio),
            columns.estimate("p", "p", numbers.p_value),
        ],
        link=subject.link("coefficients"),
        heading=(lambda row: subject.group(table, row)) if table.by else None,
    )


def _model(subject: Subject) -> PrintedTable | None:
    table = subject.tables["model"]
    tests = [
        replace(column, over=title)
        for name, title in GLOBAL_TESTS.items()
        for column in (
            columns.number("χ²", f"{name}_chi2", numbers.statistic),
            columns.estimate("p", f"{name}_p", numbers.p_value),
        )
    ]
    return tables.printed(
        f"The model as a whole{subject.by_phrase(table)}",
        table.frame,
        columns.groups(subject, table),
        [
            columns.number("People", "n"),
            columns.number("Events", "events"),
            columns.number("Log partial likelihood", "loglik", regression.likelihood(subject)),
            columns.number("df", "df"),
            *tests,
        ],
        link=subject.link("model"),
        remarks=["Each test is of the model against one with no covariates; df: degrees of freedom."],
    )


def _proportionality(subject: Subject) -> PrintedTable | None:
    table = subject.tables["proportionality"]
    term = columns.text("Term", "term", lambda name: "All terms" if name == POOLED else subject.labels.column(name))
    return tables.printed(
        f"Tests of proportional hazards{subject.by_phrase(table)}",
        table.frame,
        [*columns.groups(subject, table), term],
        columns.chi_squared(),
        link=subject.link("proportionality"),
        remarks=["A small p suggests that the term’s hazard ratio changes over time."],
    )
