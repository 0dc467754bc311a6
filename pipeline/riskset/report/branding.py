"""A report's own logo and style sheet, read so that they can be put inside the page."""

import base64
import io
import re
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from markupsafe import Markup

from riskset import limits
from riskset.errors import InputError

CSS_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
CSS_ADDRESS = re.compile(r"""@import[^;]*|url\((?!\s*["']?\s*(?:data:|#))[^)]*\)""", re.IGNORECASE)


def logo_address(path: str, place: object = None) -> str:
    content = read_file(path, "logo", place)
    media_type = _media_type(content)
    if not media_type:
        raise InputError(
            f"{path} is not a PNG, JPEG, GIF or SVG image.", "Save the logo in one of these formats.", place=place
        )
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def style_sheet(path: str, place: object = None) -> Markup:
    try:
        css = read_file(path, "style sheet", place).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text.", "Save the style sheet as UTF-8.", place=place) from None
    if address := CSS_ADDRESS.search(CSS_COMMENT.sub("", css)):
        raise InputError(
            f"{path} refers to another file, with {address[0][:80]}, and a report fetches nothing.",
            "Paste imported rules into this file, and write an image or a font as a data: URL.",
            place=place,
        )
    # To CSS `<\/` is the same text, and to HTML it does not close the <style> element.
    return Markup(css.replace("</", "<\\/"))


def read_file(path: str, what: str, place: object) -> bytes:
    file = Path(path)
    try:
        if not file.is_file():
            raise InputError(
                f"there is no file {path}.", f"Give the path of the {what}, from the config's folder.", place=place
            )
        if file.stat().st_size > limits.REPORT_FILE_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {limits.REPORT_FILE_BYTES:,} bytes.",
                f"Use a smaller {what}: every report holds a copy of it.",
                place=place,
            )
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "Check its permissions.", place=place) from None


def _media_type(content: bytes) -> str | None:
    from PIL import Image

    with suppress(OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF"))
        image.load()  # a damaged image would otherwise be left out of the PDF in silence
        return "image/jpeg" if image.format == "MPO" else f"image/{image.format}".lower()  # MPO is a camera's JPEG
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError):
        return None
    return "image/svg+xml" if root.tag == "{http://www.w3.org/2000/svg}svg" else None
