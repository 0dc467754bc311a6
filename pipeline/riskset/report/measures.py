"""An estimate of a table with its limits, as sentences quote it and figures draw it."""

from collections.abc import Callable
from dataclasses import field, replace
from typing import Any

from riskset.frozen import frozen
from riskset.language import tr
from riskset.report import columns, notes, numbers
from riskset.report.subject import Row
from riskset.results import Table
from riskset.results.roles import Estimate, ValueScale


@frozen
class Measure:
    name: str
    title: str
    scale: ValueScale = "number"
    form: columns.Format = numbers.significant
    limits: tuple[str, str] | None = None
    reference: float | None = None  # the value that means no effect
    bare: columns.Format | None = None  # for the limits, where `form` adds a unit
    open_end: str = field(default_factory=lambda: tr("not estimable"))
    instead: Callable[[Row], str | None] = lambda row: None  # what to say of an empty value, where there is more to say

    @classmethod
    def of(cls, table: Table, name: str | None = None, **changes: Any) -> "Measure":
        """From the role of the column `name`, or of the table's first estimate."""
        role = next(role for role in table.roles.values() if isinstance(role, Estimate) and name in (None, role.name))
        limits = role.limits if role.limits and role.limits[0] in table.frame else None
        reference = 1 if role.scale == "ratio" else None
        return replace(
            cls(
                role.name,
                tr(role.heading),
                role.scale,
                columns.FORMS.get(role.scale, numbers.significant),
                limits,
                reference,
            ),
            **changes,
        )

    def ends(self, row: Row) -> tuple[float | None, float | None]:
        return (row[self.limits[0]], row[self.limits[1]]) if self.limits else (None, None)

    def texts(self, row: Row) -> tuple[str, str | None]:
        """A value that is not empty, with its flag, and its limits."""
        form, bare = numbers.sharpened(self.form, *self.ends(row))
        limits = columns.interval(row, *self.limits, self.bare or bare, self.open_end) if self.limits else None
        return notes.marked(form(row[self.name]), row["note"]), limits
