"""The page's headings, paragraphs, lists, figures and tables, in Word's terms. It knows markup, and no analysis."""

import re
from dataclasses import replace
from itertools import groupby
from xml.etree.ElementTree import Element

from docx.document import Document
from docx.oxml.ns import qn

from riskset.frozen import frozen
from riskset.report.figure_files import panels_of
from riskset.report.markup import classes, text_of
from riskset.report.svg.montage import Montage
from riskset.report.word.elements import Node, add, add_field, add_paragraph, add_text, close_field, open_field
from riskset.report.word.layout import Room
from riskset.report.word.runs import Content, Runs, bookmark, content_of
from riskset.report.word.styles import LIST_INDENT, LIST_LEVELS, Styles
from riskset.report.word.tables import add_table

INLINE = {"a", "abbr", "b", "br", "cite", "code", "em", "i", "img", "q", "small", "span", "strong", "sub", "sup", "svg"}
INLINE |= {"del", "ins", "kbd", "mark", "s", "time", "u", "var", "wbr"}
HEADINGS = {"h1": "Title", **{f"h{level + 1}": f"heading {level}" for level in range(1, 6)}}
BY_TAG = {**HEADINGS, "figcaption": "caption", "blockquote": "Quote", "pre": "Source Code"}
BY_CLASS = {"subtitle": "Subtitle", "byline": "Author", "caption": "caption", "note": "Report Note"}
BY_CLASS |= {"warnings": "Report Warning"}
NUMBERED = re.compile(r"(\D*?(\w+)\s)(\d+)(\D.*)?")  # "Table 3 (continued)."
CAPTION_ROOM = 70  # points that a figure leaves on its page


@frozen
class Setting:
    """What a block inherits from those around it."""

    style: str = "Body Text"
    around: tuple[str, ...] = ()  # their tags and classes
    depth: int = 0  # of lists
    numbering: int | None = None


class Blocks:
    def __init__(self, document: Document, styles: Styles, room: Room) -> None:
        self._body, self._styles, self._room = document.element.body, styles, room
        self._runs = Runs(document, styles, room)
        self._anchors: list[str] = []  # that wait for a paragraph
        self._bookmarks, self._captions = 0, dict[str, str]()
        self._opens_item = self._opens_page = self._opens_contents = False

    def write(self, page: Element) -> None:
        section = self._body.sectPr
        self._block(page, Setting())
        if self._body[-1].tag == qn("w:tbl"):  # Word ends every document with a paragraph
            self._paragraph(Setting("Report Note"))
        self._body.append(section)

    def _block(self, element: Element, outer: Setting) -> None:
        tag, names = element.tag, classes(element)
        style = next((BY_CLASS[name] for name in names if name in BY_CLASS), BY_TAG.get(tag, outer.style))
        setting = replace(outer, style=style, around=(*outer.around, tag, *names))
        self._anchors += filter(None, [element.get("id")])
        if tag == "table":
            for caption in element.findall("caption"):
                self._block(caption, replace(setting, style="caption"))
            if self._body[-1].tag == qn("w:tbl"):  # or Word would join the two
                self._paragraph(Setting("Report Note"))
            add_table(self._body, element, self._runs, self._styles, self._room.width, setting.around)
        elif "panels" in names:
            self._panels(element)
        elif tag in ("ul", "ol") and "contents" in outer.around:
            self._contents(element, setting)
        elif tag in ("ul", "ol"):
            self._children(element, self._in_list(element, setting))
        else:
            self._opens_item |= tag == "li"
            is_contents = tag in HEADINGS and "contents" in outer.around
            self._children(element, replace(setting, style="TOC Heading") if is_contents else setting)
            self._opens_page |= "with-logo" in names or "contents" in names

    def _children(self, element: Element, setting: Setting) -> None:
        for is_inline, items in groupby(content_of(element), lambda item: isinstance(item, str) or item.tag in INLINE):
            content = list(items)
            if not is_inline:
                for child in content:
                    assert not isinstance(child, str)
                    self._block(child, setting)
            elif any(not isinstance(item, str) or item.strip() for item in content):
                if "note" in setting.around:  # it stays with the figure, table or text that it is about
                    for before in self._body[-1].xpath("self::w:p/w:pPr | w:tr[last()]//w:pPr"):
                        before.keepNext_val = True
                around = set(setting.around)
                opens = bool({"lead", "contents"} & around) or {"analysis", "prose"} <= around
                paragraph = self._paragraph(setting, keep_with_next=opens)
                if setting.style == "caption":
                    content = self._after_number(paragraph, content)
                self._runs.write(paragraph, content, None, *setting.around)

    def _paragraph(self, setting: Setting, keep_with_next: bool = False) -> Node:
        paragraph = add_paragraph(self._body, self._styles[setting.style], keep_with_next)
        properties = paragraph.pPr
        if self._opens_page:
            add(properties, "pageBreakBefore")
        if self._opens_item and setting.numbering:
            numbering = add(properties, "numPr")
            add(numbering, "ilvl", val=setting.depth - 1)
            add(numbering, "numId", val=setting.numbering)
        elif setting.depth or self._styles.is_numbered(setting.style):
            add(add(properties, "numPr"), "numId", val=0)  # the text refers to sections by the report's own numbers
            add(properties, "ind", left=LIST_INDENT * setting.depth, firstLine=0)
        if self._opens_contents:
            open_field(paragraph, r'TOC \o "1-1" \h \z')
        for anchor in self._anchors:
            self._bookmarks += 1
            add(paragraph, "bookmarkStart", id=self._bookmarks, name=bookmark(anchor))
            add(paragraph, "bookmarkEnd", id=self._bookmarks)
        self._anchors, self._opens_item, self._opens_page, self._opens_contents = [], False, False, False
        return paragraph

    def _in_list(self, element: Element, setting: Setting) -> Setting:
        start = None if element.tag == "ul" else int(given) if (given := element.get("start", "")).isdecimal() else 1
        style, depth = "List Bullet" if start is None else "List Number", min(setting.depth + 1, LIST_LEVELS)
        return replace(setting, style=style, depth=depth, numbering=self._styles.new_list(start))

    def _contents(self, entries: Element, setting: Setting) -> None:
        """Links, in a field to which Word adds page numbers when it is updated. Only Word knows them."""
        is_outermost = setting.style != "toc 1" and bool(text_of(entries))
        self._opens_contents |= is_outermost
        self._children(entries, replace(setting, style="toc 1"))
        if is_outermost:
            close_field(self._body[-1])
            self._body[-1].pPr.keepNext_val = None

    def _after_number(self, paragraph: Node, content: list[Content]) -> list[Content]:
        """Write a caption's number as Word's own field, for cross-references and lists of figures."""
        lead = content[1] if len(content) > 1 and not str(content[0]).strip() else ""
        if isinstance(lead, str) or lead.tag != "b" or not (found := NUMBERED.fullmatch(text_of(lead))):
            return content
        before, kind, number, after = found.groups("")
        add_text(add(paragraph, "r"), before)
        repeats = self._captions.get(kind) == number
        add_field(paragraph, rf"SEQ {kind} \c" if repeats else rf"SEQ {kind} \* ARABIC", number)
        self._captions[kind] = number
        return [after, *content[2:]]

    def _panels(self, row: Element) -> None:
        """A picture for each row, so that a long figure can go on over the page."""
        montage = Montage(margin=2)
        montage.add_panels(panels_of(row))
        room = Room(self._room.width, max(self._room.height - CAPTION_ROOM, self._room.height / 2))
        self._runs.pictures.add_drawing(self._paragraph(Setting("Figure")), montage.svg(), montage.description, room)
