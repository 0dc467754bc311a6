"""Users' Markdown as HTML, with raw HTML off and no image that would have to be fetched."""

from markupsafe import Markup

FIRST_HEADING = 3  # the title and the sections take the two levels above


def markdown(text: str | None) -> Markup:
    if not text:
        return Markup()
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(text)
    top = min((int(token.tag[1]) for token in tokens if token.type == "heading_open"), default=1)
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(6, int(token.tag[1]) - top + FIRST_HEADING)}"
        for child in token.children or ():
            if child.type == "image" and not str(child.attrs["src"]).startswith("data:"):
                child.type, child.tag, child.attrs, child.children = "text", "", {}, None
    return Markup(parser.renderer.render(tokens, parser.options, {}))
