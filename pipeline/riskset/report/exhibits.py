"""What presenters hand to the templates: headlines, figures and tables, with every number already set as text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from markupsafe import Markup

from riskset.frozen import frozen
from riskset.report.svg import canvas
from riskset.report.svg.chart import Chart


@frozen
class Link:
    text: str
    address: str


class Cell(NamedTuple):
    text: str
    marks: str = ""  # footnote letters
    style: str = ""


@frozen
class Rows:
    """Rows that belong together. A short run of them is kept on one page."""

    cells: Sequence[Sequence[Cell]]
    heading: str = ""
    together: bool = True


@frozen
class Sheet:
    """As many of a table's columns as fit across a page."""

    spanners: Sequence[tuple[str, int]]
    headers: Sequence[Cell]
    bodies: Sequence[Rows]
    stubs: int  # how many columns name the row
    scale: float = 1  # of the type, which is set smaller to keep a wide table on the page
    share: int = 100  # percent of the page's width; a few columns are hard to read across all of it


@frozen
class PrintedTable:
    kind: ClassVar[str] = "Table"

    caption: str
    sheets: Sequence[Sheet]
    footnotes: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    link: Link | None = None  # to the whole table, where not all of it is printed
    name: str = ""  # that of its table's file

    @property
    def short(self) -> bool:
        return sum(len(body.cells) + bool(body.heading) for sheet in self.sheets for body in sheet.bodies) <= 16


@dataclass(frozen=True, eq=False)
class Panel:
    """It is drawn only if it is printed, since a figure may be made just to be checked, restyled or left out."""

    draw: Callable[[float], Markup]  # at a width
    title: str = ""
    across: int = 1  # panels in its row
    chart: Chart | None = None  # what is drawn, so that it can be drawn otherwise

    @cached_property
    def svg(self) -> Markup:
        return self.draw(canvas.WIDTHS[self.across])

    @cached_property
    def phone_svg(self) -> Markup | None:
        """One that has the whole width is laid out again for a narrow screen."""
        return self.draw(canvas.PHONE) if self.across == 1 else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Panel) and (self.title, self.svg) == (other.title, other.svg)


@frozen
class Figure:
    kind: ClassVar[str] = "Figure"

    caption: str
    panels: Sequence[Panel]
    notes: Sequence[str] = ()
    link: Link | None = None
    across: int = 1  # panels in a row
    name: str = ""  # its table's name and what it draws, as in `curve_survival`; several figures may share one


Exhibit = PrintedTable | Figure


@frozen
class Presentation:
    """One analysis, as its presenter shows it. `details` is whatever else the kind's partial needs."""

    title: str
    headlines: Sequence[str | None]
    exhibits: Sequence[Exhibit | None]
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()  # beside the analysis's own notices
    omissions: Sequence[str] = ()  # why a table is not printed
