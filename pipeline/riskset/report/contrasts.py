"""A table of contrasts, of whichever kind: its main point, its forest plots and its printed table."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from riskset.frozen import frozen
from riskset.language import Phrase, phrase, tr
from riskset.report import columns, headlines, numbers, tables, words
from riskset.report.columns import PrintedColumn
from riskset.report.exhibits import Exhibit, Figure, PrintedTable
from riskset.report.figures import dots
from riskset.report.measures import Measure
from riskset.report.subject import FOR_EACH, Row, Subject
from riskset.report.svg.dots import Dot
from riskset.results import Table

AT, UP_TO = phrase("{what} at {time}"), phrase("{what} up to {time}")


@frozen
class Wording:
    name: Phrase
    when: Phrase = AT
    unit: str = ""  # "points", "time" or "rate" for a difference; none for a ratio
    of_shares: bool = False  # for a ratio: it is of two probabilities


MEASURES = {
    "survival_difference": Wording(phrase("difference in {share}"), unit="points"),
    "risk_ratio": Wording(phrase("risk ratio"), of_shares=True),
    "rmst_difference": Wording(phrase("difference in restricted mean {time}"), UP_TO, "time"),
    "rmst_ratio": Wording(phrase("ratio of restricted mean {time}"), UP_TO),
    "incidence_difference": Wording(phrase("difference in cumulative incidence"), unit="points"),
    "incidence_ratio": Wording(phrase("ratio of cumulative incidence"), of_shares=True),
    "net_difference": Wording(phrase("difference in net survival"), unit="points"),
    "net_risk_ratio": Wording(phrase("ratio of net risks of death"), of_shares=True),
    "rate_difference": Wording(phrase("difference in rates"), unit="rate"),
    "rate_ratio": Wording(phrase("rate ratio")),
}
NET = {"survival_difference": "net_difference", "risk_ratio": "net_risk_ratio"}  # their wording under `mortality`
MAIN = ("survival_difference", "net_difference", "rmst_difference", "incidence_difference", "rate_ratio")
RISK = phrase("The risk ratio compares the chances of {event} by that time.")


class ContrastView:
    """`per` is what a rate is counted for, such as `1,000 person-years`."""

    def __init__(self, subject: Subject, table: Table, per: str = "") -> None:
        if subject.settings.get("mortality"):
            table = table.with_columns(pl.col("measure").replace(NET))
        keys, origin = table.keys, table.origins["reference"]
        before, self.further = (
            keys[: keys.index("reference")],
            keys[keys.index("reference") + 1 : keys.index("measure")],
        )
        # The compared column is the table's own, or else one of its `by` columns.
        self.level = next(key for key in reversed(before) if table.origins[key] == origin)
        self.subject, self.table = subject, replace(table, by=tuple(key for key in table.by if key != self.level))
        self.measures: list[str] = table.frame["measure"].unique(maintain_order=True).to_list()
        self._main = [name for name in self.measures if name in MAIN]
        self._units = {
            "points": tr("percentage points"),
            "time": words.unit_name(subject.unit) if subject.unit else "",
            "rate": tr("per {unit}", unit=per),
            "": "",
        }
        self._drawn = {name: self._measure(name) for name in self.measures}

    def headlines(self) -> list[str | None]:
        """Each quantity's difference at one time; for rates, the ratio."""
        return [line for name in self._main for line in self._headlines(name)]

    def exhibits(self) -> list[Exhibit | None]:
        """A figure for each quantity, of the measure that its main point quotes, and then the table."""
        return [*map(self.figure, self._main), self.printed()]

    def figure(self, name: str) -> Figure | None:
        """None for a single line, which the table says as well."""
        table, measure = self.table.where(measure=name), self._drawn[name]
        if table.frame.height < 2:
            return None
        if MEASURES[name].unit == "points":
            table = table.with_columns(pl.col("estimate", "lower", "upper") * 100)
            measure = replace(measure, form=lambda value: _signed_points(value / 100), bare=None)

        def lines(rows: list[Row]) -> list[Dot]:
            found: list[Dot] = []
            for row in rows:
                heading, label = self._pair(row), self._cell(row)
                if label and heading not in (dot.label for dot in found if dot.heading):
                    found.append(Dot(heading, heading=True))
                found.append(replace(dots.dot(label or heading, row, measure), indented=bool(label)))
            return found

        return dots.dot_figure(self.subject, table, words.capital(self._name(name)), measure, lines=lines)

    def printed(self) -> PrintedTable | None:
        subject, table = self.subject, self.table
        stubs = [columns.labelled(subject, table, key) for key in self.further]
        stubs.append(PrintedColumn(tr("Measure"), lambda row: self._drawn[row["measure"]].title, "text"))
        if table.frame["time"].is_not_null().any():
            stubs.append(columns.times(subject))
        estimate = PrintedColumn(tr("Estimate"), lambda row: self._texts(row)[0], estimate=True)
        interval = PrintedColumn(tr("{level} CI", level=subject.confidence), lambda row: self._texts(row)[1], "limits")
        p = PrintedColumn("p", lambda row: "" if row["p"] is None else numbers.p_value(row["p"]))
        compared = subject.labels.mention(table.origins[self.level])
        values = [self._value(tr("Group"), "group_value"), self._value(tr("Reference"), "reference_value")]
        return tables.printed(
            subject.caption(table, tr("Differences and ratios by {column}", column=compared), FOR_EACH),
            table.frame,
            stubs,
            [*values, estimate, interval, p],
            link=subject.link(table.name),
            name=table.name,
            heading=lambda row: f"{subject.group(table, row)}: {self._pair(row)}" if table.by else self._pair(row),
            remarks=[tr(RISK, event=subject.endpoint.event)] if "risk_ratio" in self.measures else [],
        )

    def _name(self, measure: str) -> str:
        endpoint = self.subject.endpoint
        name = tr(MEASURES[measure].name, share=endpoint.of_share, time=endpoint.time)
        return tr("standardised {contrast}", contrast=name) if self.subject.settings.get("standard") else name

    def _value(self, header: str, name: str) -> PrintedColumn:
        def text(row: Row) -> str:
            wording = MEASURES[row["measure"]]
            if row[name] is None:
                return ""
            if wording.of_shares or wording.unit == "points":
                return numbers.percent(row[name])
            return numbers.mean_time(row[name]) if wording.when is UP_TO else numbers.significant(row[name])

        return PrintedColumn(header, text)

    def _measure(self, name: str) -> Measure:
        wording = MEASURES[name]
        title, unit = words.capital(self._name(name)), self._units[wording.unit]
        if not wording.unit:
            return Measure.of(self.table, title=title, scale="ratio", form=numbers.ratio, reference=1)
        form: columns.Format = _signed_points
        if wording.unit != "points":
            rows = self.table.frame.filter(measure=name).head(tables.MOST_ROWS)
            form = columns.aligned((rows["upper"] - rows["lower"]).fill_null(rows["estimate"]).to_list())
        return Measure.of(self.table, title=f"{title} ({unit})" if unit else title, form=form, reference=0)

    def _texts(self, row: Row) -> tuple[str | None, str | None]:
        if row["estimate"] is None:
            return None, ""
        return self._drawn[row["measure"]].texts({**row, "note": None})

    def _pair(self, row: Row) -> str:
        origin, labels = self.table.origins[self.level], self.subject.labels
        if row["reference"] is None:
            return labels.level(origin, row[self.level])
        level, reference = labels.level(origin, row[self.level]), labels.level(origin, row["reference"], running=True)
        return tr("{level} against {reference}", level=level, reference=reference)

    def _cell(self, row: Row) -> str:
        when = "" if row["time"] is None else self.subject.span(row["time"])
        what = self.subject.group(self.table, row, self.further) if self.further else ""
        return ", ".join(filter(None, [what, when]))

    def _headlines(self, name: str) -> list[str]:
        whole, _ = headlines.broadest(self.table.frame.filter(measure=name), self.table.by)
        if whole["estimate"].is_null().all():
            return []
        if not (self.subject.settings.get("at") or self.subject.settings.get("rmst")):
            # Where the config chose no times, the later ones rest on the thin tail of the follow-up.
            whole = whole.filter((pl.col("time") <= pl.col("time").median()).fill_null(True))
        time = headlines.best_time(self.subject, whole, "estimate")
        rows = whole if time is None else whole.filter(time=time)
        parts = rows.partition_by(self.further, maintain_order=True) if self.further else [rows]
        few = len(parts) <= headlines.NAMED_GROUPS and parts[0].height <= headlines.NAMED_GROUPS
        return [self._sentence(name, part.to_dicts()) for part in parts] if few else []

    def _sentence(self, name: str, rows: Sequence[Row]) -> str:
        subject, table, wording, first = self.subject, self.table, MEASURES[name], rows[0]
        measure, unit = self._drawn[name], self._units[wording.unit]
        if unit:
            bare = measure.form
            measure = replace(measure, form=lambda value: f"{bare(value)} {unit}", bare=bare)
        what = self._name(name)
        if first["time"] is not None:
            what = tr(wording.when, what=what, time=subject.span(first["time"]))
        if self.further:
            what = f"{what} ({subject.named(table, first, self.further)})"
        quote = headlines.quoted(subject, measure)
        values = words.listed(
            [tr("{value} for {group}", value=quote(row), group=subject.named(table, row, [self.level])) for row in rows]
        )
        reference = subject.named(table, first, ["reference"])
        # Translators: the contrast is a difference, or the rate ratio.
        return tr(
            "Against {reference}, the {contrast} was {values}.", reference=reference, contrast=what, values=values
        )


def presented(subject: Subject, table: Table | None, per: str = "") -> tuple[list[str | None], list[Exhibit | None]]:
    """The main points and the exhibits of a table that an analysis may lack."""
    if table is None or table.frame.is_empty():
        return [], []
    view = ContrastView(subject, table, per)
    return view.headlines(), view.exhibits()


def _signed_points(share: float) -> str:
    return numbers.fixed(100 * share, 1 if abs(share) >= 0.0005 or share == 0 else 3)
