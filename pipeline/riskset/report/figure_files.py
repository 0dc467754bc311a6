"""The report's figures, each as an SVG file that stands alone."""

import os
from dataclasses import field
from pathlib import Path
from xml.etree.ElementTree import Element

from riskset.frozen import frozen
from riskset.report.markup import of_class, text_of
from riskset.report.svg.montage import Montage

OF_COHORTS = "cohorts"  # the folder of figures that belong to no analysis, as under tables/


@frozen
class FigureFile:
    """One figure. A notebook shows it."""

    caption: str
    svg: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_bytes(self.svg.encode())

    def _repr_svg_(self) -> str:
        return self.svg


def figure_files(page: Element) -> dict[str, dict[str, FigureFile]]:
    """By analysis and name. A figure with nothing to draw has no file."""
    owners = {
        figure: section.attrib["data-analysis"]
        for section in page.iterfind(".//*[@data-analysis]")
        for figure in section.iter("figure")
    }
    found: dict[str, dict[str, FigureFile]] = {}
    for figure in page.iter("figure"):
        if of_class(figure, "panel"):
            files = found.setdefault(owners.get(figure, OF_COHORTS), {})
            name = stem = figure.get("data-name") or "figure"
            repeat = 1
            while name in files:
                repeat += 1
                name = f"{stem}-{repeat}"
            files[name] = _alone(figure)
    return found


def panels_of(row: Element) -> list[tuple[str, Element]]:
    """The title and the drawing of each panel in one row of a figure."""
    return [
        (" ".join(map(text_of, of_class(panel, "panel-title"))), svg)
        for panel in of_class(row, "panel")
        for svg in panel.iter("svg")
    ]


def _alone(figure: Element) -> FigureFile:
    """Its notes go with it, as they say what is withheld or unreliable. Its number would not be stable."""
    heading = figure.find("figcaption")
    number = "" if heading is None else text_of(heading.find("b"))
    caption = text_of(heading).removeprefix(number).strip()
    montage = Montage(margin=12)
    montage.add_caption(caption)
    for row in of_class(figure, "panels"):
        montage.add_panels(panels_of(row))
    montage.add_notes(" ".join(map(text_of, of_class(figure, "note"))))
    return FigureFile(caption, montage.svg(caption))
