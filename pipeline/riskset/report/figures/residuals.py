"""Smoothed Schoenfeld residuals: a panel for each coefficient, with its hazard ratio over time."""

from riskset.language import tr
from riskset.report import headlines, notes, regression
from riskset.report.exhibits import Figure
from riskset.report.figures import panels
from riskset.report.subject import Subject
from riskset.report.svg import axes
from riskset.report.svg.chart import Chart
from riskset.report.svg.series import Series, Vertex

MOST_PANELS = 12


def residual_figure(subject: Subject) -> Figure | None:
    table, coefficients = subject.tables.get("schoenfeld"), subject.tables["coefficients"]
    if table is None:
        return None
    whole, keys = headlines.broadest(table.frame, table.by)[0], [*table.by, "term", "level"]
    curves = (whole if len(whole) else table.frame).drop_nulls("hazard_ratio").partition_by(keys, as_dict=True)
    constant = {row[:-1]: row[-1] for row in coefficients.frame.select(*keys, "hazard_ratio").iter_rows()}
    names, charts, flagged = regression.term_columns(subject, table), [], False
    for key, frame in list(curves.items())[:MOST_PANELS]:
        rows = frame.to_dicts()
        group = subject.group(table, rows[0]) if table.by else ""
        title = ": ".join(filter(None, [group, *(str(column.text(rows[0])) for column in names)]))
        weak = notes.fails_a_rule(rows[0]["note"])
        line = [Vertex(row["time"], row["hazard_ratio"], row["lower"], row["upper"], weak) for row in rows]
        across = axes.linear(subject.time_title, 0, rows[-1]["time"], most=5, snug=True)
        low, high = min(frame["lower"]), max(frame["upper"])
        # A ratio for one unit, such as a year of age, would be a flat line on a logarithmic axis.
        up = (
            axes.linear(tr("Hazard ratio"), low, high, most=5)
            if high < 2 * low
            else axes.logarithmic(tr("Hazard ratio"), [low, high])
        )
        description = tr("{term}: the hazard ratio over time, from its smoothed Schoenfeld residuals.", term=title)
        charts.append((title, Chart([Series(line, "line")], across, up, description, constant.get(key))))
        flagged |= weak
    if not charts:
        return None
    said = [
        tr(
            "The band is a pointwise {level} confidence interval, and the level line is the model’s ratio.",
            level=subject.confidence,
        ),
        tr("If hazards are proportional, a curve stays near that line."),
    ]
    if subject.facts.get("splines"):
        said.append(tr("A spline’s curves compare each of its knots with the first."))
    if flagged:
        said.append(tr("Faint curves fail a reliability rule."))
    if len(curves) > MOST_PANELS:
        said.append(tr("The first {shown} of {total:,} curves are shown.", shown=MOST_PANELS, total=len(curves)))
    caption = tr("Hazard ratios over time, from smoothed Schoenfeld residuals")
    link = subject.link(table.name) if len(curves) > MOST_PANELS else None
    name = f"{table.name}_hazard_ratio"
    columns = 3 if len(charts) > 4 else min(len(charts), 2)
    return Figure(
        caption,
        [panels.drawn(chart, title, columns) for title, chart in charts],
        said,
        link,
        columns,
        name,
    )
