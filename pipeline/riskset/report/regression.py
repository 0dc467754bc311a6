"""What Cox and parametric models share: their terms' names, the forest plot, and the main effect in words."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, groupby

import polars as pl

from riskset.language import phrase, tr
from riskset.report import columns, headlines, numbers, terms, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Figure, PrintedTable
from riskset.report.figures import dots
from riskset.report.listings import listing
from riskset.report.measures import Measure
from riskset.report.subject import Row, Subject
from riskset.report.svg.dots import Dot
from riskset.results import Table
from riskset.results.roles import Estimate

MOST_QUOTED = 4
ILLEGIBLE, LEGIBLE = 0.005, 0.05  # the logarithm of a ratio's furthest limit, before and after a change of units
# Translators: words, with | between them, by which a column's label names its unit, as in "Age (per 10 years)".
PER = phrase("per")
COEFFICIENT = columns.estimate(phrase("Coefficient"), "coef", numbers.significant)
STANDARD_ERROR = columns.number(phrase("Standard error"), "se", numbers.significant)


def sized(subject: Subject, caption: str) -> str:
    """With the model's own numbers, which missing values or a cause can make smaller than the cohort's."""
    sizes = subject.tables["model"].frame.select("n", "events").unique()
    if subject.tables["model"].by or sizes.height != 1 or None in sizes.row(0):
        return caption
    people, events = sizes.row(0)
    return tr(
        "{caption}, in {people} with {events}",
        caption=caption,
        people=words.people(people),
        events=words.events(events),
    )


def in_legible_units(subject: Subject) -> tuple[Subject, Table]:
    """The coefficients, with a number's for a power of ten of its units where its ratio would print as 1.00.

    The subject that comes with them has those units among its facts, so it must label no other table.
    """
    table, per = subject.tables["coefficients"], dict(terms.fact(subject, "per"))
    ratios = [role for role in table.roles.values() if isinstance(role, Estimate) and role.scale == "ratio"]
    limits = list(dict.fromkeys(name for role in ratios for name in role.limits or ()))
    rows = terms.plain_rows(subject, table).frame.filter(pl.col("level").is_null())
    reach = pl.max_horizontal(0.0, *(pl.col(name).log().abs() for name in limits)).max()
    for term, furthest in rows.group_by("term").agg(reach).iter_rows() if limits else ():
        if 0 < furthest < ILLEGIBLE and term not in per and not _names_its_unit(subject, term):
            per[term] = units = 10.0 ** math.ceil(math.log10(LEGIBLE / furthest))
            times = pl.when(pl.col("term") == term).then(units).otherwise(1.0)
            powered = pl.col(*(role.name for role in ratios), *limits) ** times
            table = table.with_columns(pl.col("coef", "se") * times, powered)
    return replace(subject, analysis=replace(subject.analysis, facts={**subject.facts, "per": per})), table


def reference_level(subject: Subject, term: str) -> str | None:
    level = (subject.facts.get("references") or {}).get(term)
    return None if level is None else str(level)


def step_of(subject: Subject, term: str) -> str:
    """What a numeric term's ratio is for."""
    name = subject.labels.mention(term)
    if units := _units(subject, term):
        return tr("each {count} units of {term}", count=units, term=name)
    return tr("each unit of {term}", term=name)


def _names_its_unit(subject: Subject, term: str) -> bool:
    return bool(re.search(rf"\b{words.any_of(PER)}\b", subject.labels.column(term)))


def _units(subject: Subject, term: str) -> str | None:
    per = terms.fact(subject, "per").get(term)
    return None if per is None else numbers.plain(per)


def _comparison(subject: Subject, term: str, level: str | None) -> str:
    if interaction := terms.fact(subject, "interactions").get(term):
        parts = zip(interaction["terms"], interaction["levels"].get(level or "", ()), strict=False)
        texts = (_comparison(subject, *part) or tr("Per unit") for part in parts)
        return " × ".join(f"({text})" for text in texts)
    if term in terms.fact(subject, "splines"):
        return tr("Spline, knot {number}", number=str(level).removeprefix("knot "))
    reference = reference_level(subject, term)
    if level is None and (units := _units(subject, term)):
        return tr("Per {count} units", count=units)
    if level is None:
        return tr("Per unit") if reference is None and not _names_its_unit(subject, term) else ""
    level = subject.labels.value(term, level)
    if reference is None:
        return level
    return tr("{level} against {reference}", level=level, reference=subject.labels.value(term, reference))


def term_columns(subject: Subject, table: Table) -> list[PrintedColumn]:
    def comparison(row: Row) -> str:
        text, held = _comparison(subject, row["term"], row["level"]), terms.held_at(subject, row["term"])
        return tr("{comparison}, for {levels}", comparison=text or tr("Per unit"), levels=held) if held else text

    term = columns.text(tr("Term"), "term", lambda name: terms.term_name(subject, name))
    if table.frame["level"].count() or terms.fact(subject, "per") or terms.fact(subject, "interactions"):
        return [term, PrintedColumn(tr("Comparison"), comparison, "text")]
    return [term]


def ratio_columns(subject: Subject, table: Table, name: str) -> list[PrintedColumn]:
    """Blank for the coefficients of a spline, which mean little one by one."""
    known = {term for term in table.frame["term"].unique() if terms.has_ratio(subject, term)}
    return [columns.only_where(one, "term", known) for one in columns.declared(subject, table, name)]


def coefficient_remarks(subject: Subject) -> list[str]:
    remarks = {
        "splines": tr("A spline’s ratios are given by its curve, and not by its coefficients."),
        "interactions": tr("An interaction’s ratio is a ratio of ratios: it multiplies the ratios of its two terms."),
    }
    return [remark for name, remark in remarks.items() if terms.fact(subject, name)]


def coefficients(subject: Subject, caption: str) -> PrintedTable | None:
    """Of a model whose ratios are hazard ratios."""
    subject, table = in_legible_units(subject)
    shown: list[PrintedColumn | str] = [
        COEFFICIENT,
        STANDARD_ERROR,
        *ratio_columns(subject, table, "hazard_ratio"),
        "p",
    ]
    stubs, remarks = term_columns(subject, table), coefficient_remarks(subject)
    return listing(subject, table, sized(subject, caption), shown, stubs=stubs, headed=True, remarks=remarks)


def first_effects(subject: Subject, rows: pl.DataFrame, effect: Measure, what: str, adjusted: str) -> str | None:
    """The terms that the config lists first. Quoting the most significant ones would overstate the evidence.

    The sentence's subject is `what`, or `adjusted` where there are several terms.
    """
    known = rows.filter(pl.col(effect.name).is_not_null())
    fitted = [list(same) for _, same in groupby(known.to_dicts(), lambda row: row["term"])]
    plain = [own for own in fitted if terms.is_plain(subject, own[0]["term"])]
    if not plain:
        return None
    quote, labels = headlines.quoted(subject, effect), subject.labels

    def named(row: Row) -> str:
        term = row["term"]
        if row["level"] is not None:
            return tr("{value} for {group}", value=quote(row), group=labels.level(term, row["level"], running=True))
        if _names_its_unit(subject, term) and not _units(subject, term):
            return tr("{value} for {term}", value=quote(row), term=labels.mention(term))
        # Translators: the step is as in "each unit of age".
        return tr("{value} for {step}", value=quote(row), step=step_of(subject, term))

    def against(effects: str, term: str) -> str:
        reference = reference_level(subject, term)
        if reference is None:
            return effects
        return tr(
            "{values}, against {reference}", values=effects, reference=labels.level(term, reference, running=True)
        )

    what = adjusted if len(fitted) > 1 else what
    if len(plain[0]) > MOST_QUOTED:
        low, *_, high = sorted(plain[0], key=lambda row: row[effect.name])
        term = low["term"]
        span = tr("from {low} to {high} across {term}", low=quote(low), high=quote(high), term=labels.mention(term))
        return tr("{what} ranged {span}.", what=what, span=against(span, term))
    quoted = [own for own, total in zip(plain, accumulate(map(len, plain)), strict=True) if total <= MOST_QUOTED]
    values = words.listed([against(words.series(map(named, own)), own[0]["term"]) for own in quoted])
    return tr("{what} was {value}.", what=what, value=values)


def forest(subject: Subject, table: Table, caption: str, effect: Measure, remarks: Sequence[str] = ()) -> Figure | None:
    """A panel for each group, whose rows are those of one model. A factor is a heading over its levels."""

    def lines(rows: list[Row]) -> list[Dot]:
        labels, found = subject.labels, []
        for term, same in groupby(rows, lambda row: row["term"]):
            own, reference = list(same), reference_level(subject, term)
            if own[0]["level"] is None:
                label, units = labels.column(term), _units(subject, term)
                label = tr("{term}, per {count} units", term=label, count=units) if units else label
                found.append(replace(dots.dot(label, own[0], effect), heading=True))
                continue
            levels = [] if reference is None else [Dot(labels.value(term, reference), tr("Reference"))]
            levels += [dots.dot(labels.value(term, row["level"]), row, effect) for row in own]
            found += [Dot(labels.column(term), heading=True), *(replace(one, indented=True) for one in levels)]
        return found

    plain = terms.plain_rows(subject, table)
    if plain.frame.height < table.frame.height:
        remarks = [*remarks, tr("Splines and terms that interact have no single ratio, and are not drawn here.")]
    return (
        dots.dot_figure(subject, plain, caption, effect, lines=lines, remarks=remarks) if plain.frame.height else None
    )


def test_columns(name: str) -> list[PrintedColumn]:
    return [
        columns.number("χ²", f"{name}_chi2", numbers.statistic),
        columns.estimate("p", f"{name}_p", numbers.p_value),
    ]


def likelihood(subject: Subject) -> columns.Format:
    """Disclosure control leaves three significant digits, and decimals after them would look exact."""
    return numbers.significant if subject.release.disclosure else lambda value: numbers.fixed(value, 1)
