"""Flexible parametric models: the mean fitted curve over the observed one, the ratios, and years of life lost."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from riskset.language import phrase, tr, tr_as
from riskset.report import columns, headlines, notes, numbers, predictions, regression, terms, words
from riskset.report.exhibits import Exhibit, Figure, Presentation, PrintedTable
from riskset.report.figures import curves, layers, multiples
from riskset.report.listings import at_times, listing
from riskset.report.measures import Measure
from riskset.report.subject import Subject
from riskset.results import Table

MOST_QUOTED = 4
MEAN = phrase("The fitted curve is the mean of those that the model predicts for everybody.")
UNSTABLE = phrase("The Pohar Perme curve ends where it becomes unstable.")
HELD = phrase("The model’s other terms are at their reference levels, or at 0.")
CRITERIA = {"aic": phrase("AIC"), "bic": phrase("BIC")}


def present(subject: Subject) -> Presentation:
    model, at, is_excess = subject.tables["model"], subject.tables["at"], bool(subject.settings.get("mortality"))
    title = subject.title(model, tr("Excess hazard model") if is_excess else tr("Flexible parametric model"))
    knots = subject.tables["knots"].frame.filter(term="(baseline)")["value"].drop_nulls()
    details = {"knots": [] if model.by else knots.to_list()}
    if not model.frame["loglik"].count():
        return Presentation(title, [tr("No model is given; the section says why.")], [_model(subject)], details)
    survival, steady = Measure.of(at), _without_changing_splines(subject)
    fitted = tr("Fitted {share}", share=words.running(survival.title))
    effect_line, forest = _effects(subject, is_excess)
    has_terms = "terms" in subject.tables
    return Presentation(
        title,
        [
            headlines.at_best_time(subject, at, fitted, survival),
            effect_line,
            *_changes(subject),
            *(terms.main_points(steady) if has_terms else ()),
            *predictions.main_points(subject),
            *_life_lost_points(subject),
        ],
        [
            _fit(subject, fitted, is_excess),
            at_times(subject, at, fitted, ["survival"]) if at.frame.height else None,
            forest,
            *_ratios(subject),
            *terms.exhibits(steady),
            *predictions.exhibits(subject, smooth=True),
            _life_lost(subject),
            regression.coefficients(subject, tr("Effects of the covariates"))
            if "coefficients" in subject.tables
            else None,
            terms.tests(subject) if has_terms else None,
            _model(subject),
        ],
        details,
    )


def _without_changing_splines(subject: Subject) -> Subject:
    """A spline whose effect changes has no one curve of ratios."""
    changing = subject.facts["changing"]
    splines = {name: spline for name, spline in terms.fact(subject, "splines").items() if name not in changing}
    return replace(subject, analysis=replace(subject.analysis, facts={**subject.facts, "splines": splines}))


def _fit(subject: Subject, fitted: str, is_excess: bool) -> Figure | None:
    table, observed = subject.tables["curve"], subject.tables.get("nonparametric")
    remarks = [tr(MEAN)] if subject.settings.get("covariates") else []
    if not table.frame["survival"].count():
        return None
    if not observed or observed.frame.is_empty():
        return curves.curve_figure(subject, table, fitted, shape="line", remarks=remarks)
    name = "Pohar Perme" if is_excess else "Kaplan–Meier"
    remark = " ".join([*remarks, tr(UNSTABLE)] if is_excess else remarks)
    caption = tr("{fitted} and the {estimator} curve", fitted=fitted, estimator=name)
    return layers.fitted_figure(subject, table, caption, {None: tr("Fitted")}, observed, name, remark)


def _effects(subject: Subject, is_excess: bool) -> tuple[str | None, Figure | None]:
    if "coefficients" not in subject.tables:
        return None, None
    subject, table = regression.in_legible_units(subject)
    ratio, (whole, _) = Measure.of(table, "hazard_ratio"), headlines.broadest(table.frame, table.by)
    plain, adjusted, caption = (
        (tr("The excess hazard ratio"), tr("The adjusted excess hazard ratio"), tr("Excess hazard ratios"))
        if is_excess
        else (tr("The hazard ratio"), tr("The adjusted hazard ratio"), tr("Hazard ratios"))
    )
    line = regression.first_effects(subject, whole, ratio, adjusted if subject.facts["changing"] else plain, adjusted)
    return line, regression.forest(subject, table, regression.sized(subject, caption), ratio)


def _changes(subject: Subject) -> Iterator[str]:
    if table := subject.tables.get("changes"):
        for row in headlines.broadest(table.frame, table.by)[0].drop_nulls("p").to_dicts():
            term, p = subject.labels.mention(row["term"]), notes.marked(numbers.p_phrase(row["p"]), row["note"])
            if row["p"] < 0.05:
                yield tr("There was evidence that the effect of {term} changes over time ({p}).", term=term, p=p)
            else:
                yield tr(
                    "There was no clear evidence that the effect of {term} changes over time ({p}).", term=term, p=p
                )


def _ratios(subject: Subject) -> Iterator[Exhibit | None]:
    remarks = [tr(HELD)] if len(subject.settings.get("covariates", ())) > 1 else []
    for term in subject.facts["changing"]:
        curve, listed = (_of_term(subject.tables[name], term) for name in ("ratio_curves", "ratios"))
        ratio = Measure.of(curve)
        what = _ratio_caption(subject, term, ratio)
        if curve.frame[ratio.name].count():
            layout = multiples.arrange(subject, curve, within="level")
            yield curves.curve_figure(subject, curve, what, ratio, shape="line", layout=layout, remarks=remarks)
        if listed.frame.height:
            yield at_times(subject, listed, what, [ratio.name], phrase=phrase("{what}, at {times}"), remarks=remarks)
    if table := subject.tables.get("changes"):
        stub = columns.text(tr("Term"), "term", subject.labels.column)
        remark = tr("Each is a Wald test that the term’s ratios are the same at all times.")
        yield listing(
            subject, table, tr("Tests of change over time"), ["chi2", "df", "p"], stubs=[stub], remarks=[remark]
        )


def _of_term(table: Table, term: str) -> Table:
    """With the term's levels, if it has any, as a further group."""
    table = table.where(term=term)
    by = (*table.by, "level") if table.frame["level"].count() else table.by
    levels = {**table.levels, "level": table.frame["level"].unique(maintain_order=True).to_list()}
    return replace(table, by=by, keys=(*by, "time"), origins={**table.origins, "level": term}, levels=levels)


def _ratio_caption(subject: Subject, term: str, ratio: Measure) -> str:
    name = subject.labels.mention(term)
    if (reference := regression.reference_level(subject, term)) is not None:
        level = subject.labels.level(term, reference, running=True)
        return tr("{ratio} over time against {reference}", ratio=ratio.title, reference=level)
    if spline := terms.fact(subject, "splines").get(term):
        value = numbers.plain(spline["reference"], 6)
        return tr("{ratio} over time against {term} {value}", ratio=ratio.title, term=name, value=value)
    units = numbers.plain(terms.fact(subject, "per").get(term, 1))
    return tr("{ratio} over time for {term} {value} against 0", ratio=ratio.title, term=name, value=units)


def _life_lost_points(subject: Subject) -> Iterator[str | None]:
    if not (table := subject.tables.get("life_lost")) or not table.frame["years_lost"].count():
        return
    horizon, lost = subject.span(subject.settings["life_lost"]), Measure.of(table, "years_lost", form=_years)
    if "level" not in table.frame:
        what = tr("The mean number of years of life lost within {time}", time=horizon)
        yield headlines.across_groups(subject, table, what, lost)
    elif 0 < len(rows := headlines.broadest(table.frame, table.by)[0].to_dicts()) <= MOST_QUOTED:
        quote = headlines.quoted(subject, lost)
        values = [
            tr("{value} for {group}", value=quote(row), group=subject.named(table, row, ["level"])) for row in rows
        ]
        yield tr(
            "The mean number of years of life lost within {time}, standardised, was {values}.",
            time=horizon,
            values=words.listed(values),
        )
    else:
        what = tr("The mean number of years of life lost within {time}, standardised,", time=horizon)
        yield headlines.across_groups(subject, replace(table, by=(*table.by, "level")), what, lost)
    least, most = table.frame.select(pl.col("extrapolated").min().alias("least"), pl.col("extrapolated").max()).row(0)
    if not most:
        yield tr("None of those years falls after the longest follow-up, so none rests on extrapolation.")
    elif _share(least) == _share(most):
        yield tr(
            "Of those years, {share} fall after the longest follow-up, and rest on extrapolating the model.",
            share=_share(most),
        )
    else:
        yield tr(
            "Of those years, {least} to {most} fall after the longest follow-up, and rest on extrapolating the model.",
            least=_share(least),
            most=_share(most),
        )


def _life_lost(subject: Subject) -> PrintedTable | None:
    if not (table := subject.tables.get("life_lost")):
        return None
    shown = [
        columns.number(tr_as("years of life", "Expected"), "expected_years", _years),
        *columns.with_limits(subject, tr("Lived"), "remaining_years", _years, ("remaining_lower", "remaining_upper")),
        *columns.with_limits(subject, tr("Lost"), "years_lost", _years),
        columns.number(tr("Share extrapolated"), "extrapolated", _share),
    ]
    table = replace(table, by=(*table.by, "level")) if "level" in table.frame else table
    what = tr("Mean years of life within {time}", time=subject.span(subject.settings["life_lost"]))
    remark = tr("The share extrapolated is that of the years lost which falls after the longest follow-up.")
    return listing(subject, table, what, shown, remarks=[remark])


def _years(value: float) -> str:
    return numbers.fixed(value, 1 if value >= 1 else 2)


def _share(value: float) -> str:
    return tr("under 1%") if 0 < value < 0.005 else numbers.with_percent_sign(numbers.fixed(100 * value, 0))


def _model(subject: Subject) -> PrintedTable | None:
    table, fine = subject.tables["model"], regression.likelihood(subject)
    shown = [columns.number(tr("Parameters"), "parameters"), columns.estimate(tr("Log likelihood"), "loglik", fine)]
    criteria = [columns.number(tr(header), name, fine) for name, header in CRITERIA.items() if name in table.frame]
    remarks = [tr("AIC and BIC: Akaike’s and the Bayesian information criterion; lower is better.")] if criteria else []
    return listing(subject, table, tr("Fit of the model"), ["n", "events", *shown, *criteria], remarks=remarks)
