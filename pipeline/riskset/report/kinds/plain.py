"""Every table as it is, for a kind that has no presenter of its own."""

from riskset.report import columns, numbers, tables, words
from riskset.report.exhibits import Presentation, PrintedTable
from riskset.report.subject import Subject


def present(subject: Subject) -> Presentation:
    return Presentation(_worded(subject.analysis.kind), [], [_table(subject, name) for name in subject.tables])


def _table(subject: Subject, name: str) -> PrintedTable | None:
    table = subject.tables[name]
    values = [
        columns.estimate(_worded(column), column, lambda value: numbers.plain(value, 4))
        if dtype.is_numeric()
        else columns.text(_worded(column), column)
        for column, dtype in table.frame.schema.items()
        if column not in (*table.keys, "note")
    ]
    stubs = columns.groups(subject, table, table.keys)
    return tables.printed(_worded(name), table.frame, stubs, values, link=subject.link(name))


def _worded(name: str) -> str:
    return words.capital(name.replace("_", " "))
