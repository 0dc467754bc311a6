"""Fine-Gray regression: a forest plot, any predicted incidence, and the coefficients."""

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, headlines, predictions, regression, terms
from riskset.report.exhibits import Presentation
from riskset.report.listings import listing
from riskset.report.measures import Measure
from riskset.report.subject import Subject

PER_UNIT = phrase("A numeric term’s ratio is for one unit more, unless its label gives another number.")


def present(subject: Subject) -> Presentation:
    scaled, table = regression.in_legible_units(subject)
    ratio = Measure.of(table, "hazard_ratio")
    whole, _ = headlines.broadest(table.frame, table.by)
    effects = regression.first_effects(
        scaled, whole, ratio, tr("The subdistribution hazard ratio"), tr("The adjusted subdistribution hazard ratio")
    )
    has_numbers = terms.plain_rows(subject, table).frame.select(pl.col("level").is_null().any()).item()
    points = [*filter(None, [effects]), *terms.main_points(subject)]
    fit = columns.number(tr("Log pseudo-likelihood"), "loglik", regression.likelihood(subject))
    return Presentation(
        subject.caption(table, tr("Fine–Gray model"), phrase("{what} for each {columns}")),
        [
            *(points or [tr("No ratio is given for everybody together; see the section.")]),
            *predictions.main_points(subject),
        ],
        [
            regression.forest(
                scaled,
                table,
                regression.sized(subject, tr("Subdistribution hazard ratios")),
                ratio,
                [tr(PER_UNIT)] if has_numbers else [],
            ),
            *terms.exhibits(subject),
            *predictions.exhibits(subject),
            regression.coefficients(subject, tr("Coefficients and subdistribution hazard ratios")),
            terms.tests(subject),
            listing(subject, subject.tables["model"], tr("The model as a whole"), ["n", "events", "competing", fit]),
        ],
    )
