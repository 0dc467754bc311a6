"""Parametric models: which family fits best, the fitted curves over the non-parametric one, and the effects."""

from dataclasses import replace

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, headlines, numbers, predictions, regression, tables, terms, words
from riskset.report.exhibits import Exhibit, Figure, Presentation, PrintedTable
from riskset.report.figures import layers
from riskset.report.identifiers import FAMILIES, parameter
from riskset.report.listings import at_times, listing
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject

RATIOS = {
    "hazard_ratio": phrase("Hazard ratios under the {family} model"),
    "time_ratio": phrase("Time ratios under the {family} model"),
}
# A sentence's subject, for one term and for several.
EFFECTS = {
    "hazard_ratio": (
        phrase("Under the {family} model, the hazard ratio"),
        phrase("Under the {family} model, the adjusted hazard ratio"),
    ),
    "time_ratio": (
        phrase("Under the {family} model, the time ratio"),
        phrase("Under the {family} model, the adjusted time ratio"),
    ),
    "coef": (
        phrase("Under the {family} model, the change in mean survival"),
        phrase("Under the {family} model, the adjusted change in mean survival"),
    ),
}
AT_BASELINE = phrase("Numeric covariates are at 0, and factors at their reference levels.")
CLOSE_AIC = 2


def present(subject: Subject) -> Presentation:
    model, parameters, at = subject.tables["model"], subject.tables["parameters"], subject.tables.get("at")
    families = model.frame["distribution"].unique(maintain_order=True).to_list()
    best = _best(subject)
    shown, has_terms = best or families[0], "terms" in subject.tables
    effect_line, forest = _effects(subject, shown) if has_terms else (None, None)
    points, adjusted = _adjusted(subject, shown, several=len(families) > 1) if has_terms else ([], [])
    title = tr("Parametric models") if len(families) > 1 else tr("{family:capital} model", family=FAMILIES[families[0]])
    name, distribution = columns.text(tr("Parameter"), "name", parameter), _distribution()
    baseline = [tr(AT_BASELINE)] if "coefficients" in subject.tables else []
    estimate, limits = columns.with_limits(subject, tr("Estimate"), "estimate", numbers.significant)
    estimates = [estimate, regression.STANDARD_ERROR, limits]
    return Presentation(
        subject.title(model, tr("{model} with covariates", model=title) if "coefficients" in subject.tables else title),
        [
            _choice(subject, best) if len(families) > 1 else None,
            effect_line or _median(subject, best, families),
            *points,
        ],
        [
            _curves(subject, families),
            forest,
            *adjusted,
            _model(subject),
            _rate_test(subject),
            _coefficients(subject),
            terms.tests(subject, distribution) if has_terms else None,
            listing(subject, parameters, tr("Parameters"), estimates, stubs=[distribution, name], remarks=baseline),
            at_times(
                subject,
                at,
                _fitted(subject),
                ["survival"],
                also=[("distribution", distribution)],
                remarks=baseline,
            )
            if at
            else None,
        ],
        {"families": [tr(FAMILIES[family]) for family in families], "names": families},
    )


def _name(family: str) -> str:
    return words.capital(tr(FAMILIES[family]))


def _distribution() -> columns.PrintedColumn:
    return columns.text(tr("Distribution"), "distribution", _name)


def _fitted(subject: Subject) -> str:
    return tr("Fitted {share}", share=subject.endpoint.of_share)


def _best(subject: Subject) -> str | None:
    """The family with the lowest AIC, if it is the same in every group."""
    model = subject.tables["model"]
    lowest = model.frame.drop_nulls("aic").sort("aic", maintain_order=True)
    winners = (lowest.unique(model.by, keep="first") if model.by else lowest.head(1))["distribution"].unique()
    return winners[0] if len(winners) == 1 else None


def _choice(subject: Subject, best: str | None) -> str:
    model = subject.tables["model"]
    fitted = model.frame.drop_nulls("aic")
    if fitted.is_empty():
        return tr("No model is given; the section says why.")
    if not best:
        return tr("The distribution that fitted best, by AIC, differed between the groups.")
    slots = {"count": fitted["distribution"].n_unique(), "family": FAMILIES[best]}
    if subject.release.disclosure:
        return tr(
            "Of {count} distributions, the {family} fitted best by AIC, as far as rounded values can show.", **slots
        )
    if model.by:
        return tr("Of {count} distributions, the {family} fitted best by AIC, in every group with a fit.", **slots)
    close = fitted.filter(pl.col("aic") - pl.col("aic").min() < CLOSE_AIC, pl.col("distribution") != best)
    if rivals := words.series(tr("the {family}", family=FAMILIES[rival]) for rival in close["distribution"]):
        return tr(
            "Of {count} distributions, the {family} fitted best by AIC, though {rivals} fitted about as well.",
            rivals=rivals,
            **slots,
        )
    return tr("Of {count} distributions, the {family} fitted best by AIC.", **slots)


def _median(subject: Subject, best: str | None, families: list[str]) -> str | None:
    model, family = subject.tables["model"], families[0] if len(families) == 1 else best
    if not family or "median" not in model.frame.columns:
        return None
    what = tr("{median} under the {family} model", median=subject.endpoint.median, family=FAMILIES[family])
    return headlines.median(subject, model.where(distribution=family), what)


def _effects(subject: Subject, family: str) -> tuple[str | None, Figure | None]:
    subject, table = regression.in_legible_units(subject)
    table, model = table.where(distribution=family), FAMILIES[family]
    name = next((name for name in RATIOS if table.frame[name].count()), "coef")
    if name == "coef" and family != "exponential_linear":
        return None, None
    effect, subjects = Measure.of(table, name), (tr(what, family=model) for what in EFFECTS[name])
    caption = regression.sized(subject, tr(RATIOS[name], family=model)) if name in RATIOS else None
    line = regression.first_effects(subject, headlines.broadest(table.frame, table.by)[0], effect, *subjects)
    return line, regression.forest(subject, table, caption, effect) if caption else None


def _adjusted(subject: Subject, family: str, several: bool) -> tuple[list[str], list[Exhibit]]:
    """One family's splines, interactions and predictions. The tables' files have those of the others."""
    found = (*terms.main_points(subject, distribution=family), *predictions.main_points(subject, distribution=family))
    drawn = (
        *terms.exhibits(subject, distribution=family),
        *predictions.exhibits(subject, smooth=True, distribution=family),
    )
    points, exhibits, model = [*filter(None, found)], [*filter(None, drawn)], FAMILIES[family]
    if not several:
        return points, exhibits
    named = [
        replace(each, caption=tr("{caption}, under the {family} model", caption=each.caption, family=model))
        for each in exhibits
    ]
    return [tr("The next results are those of the {family} model.", family=model), *points] if points else [], named


def _curves(subject: Subject, families: list[str]) -> Figure | None:
    table, observed = subject.tables.get("curve"), subject.tables.get("nonparametric")
    if not table or not observed:
        return None
    name = "Turnbull" if "mass" in observed.frame.columns else "Kaplan–Meier"
    caption = tr("{fitted} and the {estimator} curve", fitted=_fitted(subject), estimator=name)
    names = {family: _name(family) for family in families}
    remark = tr("Both are conditional on surviving to the first entry.") if subject.facts.get("late_entry") else ""
    return layers.fitted_figure(subject, table, caption, names, observed, name, remark)


def _model(subject: Subject) -> PrintedTable | None:
    table, fine = subject.tables["model"], regression.likelihood(subject)
    lowest = pl.col("aic").min().over(table.by) if table.by else pl.col("aic").min()
    table = table.with_columns(_behind=pl.col("aic") - lowest)
    several = table.frame["distribution"].n_unique() > 1 and not subject.release.disclosure
    shown = [
        columns.number(tr("Parameters"), "parameters"),
        columns.estimate(tr("Log likelihood"), "loglik", fine),
        columns.number(tr("AIC"), "aic", fine),
        *([columns.number(tr("Above the best"), "_behind", fine)] if several else []),
    ]
    if "coefficients" in subject.tables:
        shown += [replace(column, over=tr("Covariates")) for column in regression.test_columns("lr")]
    else:
        times = [
            columns.estimate(tr("Median"), "median", numbers.time),
            columns.estimate(tr("Mean"), "mean", numbers.time),
        ]
        shown += [replace(column, over=subject.time_title) for column in times]
    what = tr("Fit of each distribution") if several else tr("Fit of the model")
    remark = tr("AIC: Akaike’s information criterion; lower is better.")
    return listing(subject, table, what, ["n", "events", *shown], stubs=[_distribution()], remarks=[remark])


def _rate_test(subject: Subject) -> PrintedTable | None:
    if not (rate := subject.settings.get("test_rate")):
        return None
    table = subject.tables["model"].where(distribution="exponential")
    what = tr("Test of a constant rate of {rate} {per_unit}", rate=numbers.plain(rate), per_unit=subject.per_unit)
    return listing(subject, table, what, regression.test_columns("rate"), stubs=[_distribution()], form="{what}")


def _coefficients(subject: Subject) -> PrintedTable | None:
    if "coefficients" not in subject.tables:
        return None
    subject, table = regression.in_legible_units(subject)

    def heading(row: Row) -> str:
        family = _name(row["distribution"])
        return f"{subject.group(table, row)}: {family}" if table.by else family

    shown = [regression.COEFFICIENT, regression.STANDARD_ERROR]
    for name in RATIOS:
        if families := set(table.frame.drop_nulls(name)["distribution"]):
            shown += [
                columns.only_where(one, "distribution", families)
                for one in regression.ratio_columns(subject, table, name)
            ]
    return tables.printed(
        subject.caption(table, regression.sized(subject, tr("Effects of the covariates"))),
        table.frame,
        regression.term_columns(subject, table),
        [*shown, columns.estimate("p", "p", numbers.p_value)],
        link=subject.link(table.name),
        name=table.name,
        heading=heading,
        remarks=[
            tr("A distribution gives only the ratios that are constant under it."),
            *regression.coefficient_remarks(subject),
        ],
    )
