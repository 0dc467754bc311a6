"""What fastexcel does not tell of a sheet: errors, formulas without a value, durations, merged and hidden cells."""

import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile

from riskset.sources.files.excel.archive import CELL, column_number, sheet_parts, xml_chunks

POSITION = re.compile(rb'\br="([A-Z]{1,3})(\d{1,9})"')
STYLE = re.compile(rb'\bs="(\d+)"')
VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?(?:/>|>([^<]*))")
FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
MERGE = re.compile(rb'mergeCell ref="(([A-Z]{1,3})(\d{1,9}):([A-Z]{1,3})(\d{1,9}))"')
HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d{1,9})"')
ELAPSED_TIME = re.compile(r"\[(h+|m+|s+)\]", re.I)
BUILT_IN_ELAPSED_TIME = "46"


class MergedCells(NamedTuple):
    name: str  # B2:B4
    columns: range
    rows: range


@dataclass
class SheetDetails:
    """Rows count from 1 and columns from 0."""

    errors: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))  # by row, then column
    durations: dict[int, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))  # the same, in days
    uncalculated: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))  # rows, by column
    results: dict[int, dict[int, bytes]] = field(default_factory=lambda: defaultdict(dict))  # of formulas, by column
    merged: list[MergedCells] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)


def sheet_details(content: bytes, sheet: str) -> SheetDetails:
    details = SheetDetails()
    if not is_zipfile(io.BytesIO(content)):
        return details
    with ZipFile(io.BytesIO(content)) as archive:
        duration_styles = _duration_styles(archive)
        for chunk in xml_chunks(archive, sheet_parts(archive)[sheet]):
            if duration_styles or b't="e"' in chunk or FORMULA.search(chunk):
                for attributes, inside in CELL.findall(chunk):
                    _note_cell(attributes, inside, duration_styles, details)
            if b"hidden=" in chunk:
                details.hidden_rows.update(map(int, HIDDEN_ROW.findall(chunk)))
            details.merged += [
                MergedCells(name.decode(), range(column_number(a), column_number(b) + 1), range(int(i), int(j) + 1))
                for name, a, i, b, j in MERGE.findall(chunk)
            ]
        # XlsxWriter and its kin save 0 for every formula, and ask Excel to calculate on opening.
        asks_to_calculate = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    if asks_to_calculate:
        for column, values in details.results.items():
            if set(values.values()) == {b"0"}:
                details.uncalculated[column] += values
    return details


def _note_cell(attributes: bytes, inside: bytes, duration_styles: set[bytes], details: SheetDetails) -> None:
    is_error, is_formula = b't="e"' in attributes, FORMULA.search(inside)
    is_duration = duration_styles and (style := STYLE.search(attributes)) and style[1] in duration_styles
    if not (is_error or is_formula or is_duration) or not (position := POSITION.search(attributes)):
        return
    column, row = column_number(position[1]), int(position[2])
    saved = VALUE.search(inside)
    value = (saved and saved[1]) or b""
    if is_formula and (value or (saved and b't="str"' in attributes)):
        details.results[column][row] = value
    elif is_formula and b"is>" not in inside:
        details.uncalculated[column].append(row)
    if is_error and value:
        details.errors[row][column] = value.decode(errors="replace")
    elif is_duration and not re.search(rb'\bt="[^n]', attributes) and re.fullmatch(rb"-?\d+(\.\d+)?([eE]-\d+)?", value):
        details.durations[row][column] = float(value)


def _duration_styles(archive: ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    elapsed = {each.get("numFmtId") for each in formats if ELAPSED_TIME.search(each.get("formatCode", ""))}
    return {
        b"%d" % at
        for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in (BUILT_IN_ELAPSED_TIME, *elapsed)
    }
