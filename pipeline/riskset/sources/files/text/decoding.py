"""A text file as uncompressed UTF-8: the file itself if it is that, or else a streamed copy."""

import codecs
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from io import BufferedIOBase
from pathlib import Path

from riskset import limits
from riskset.errors import InputError
from riskset.language import phrase
from riskset.results import Notice
from riskset.sources.files.scan import scratch_file
from riskset.sources.relation import FileRequest

CHUNK_BYTES = 1 << 20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
FALLBACK = "windows-1252"
# Western languages have accents here and there, but no words made of them.
OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c\x1d]")


@dataclass
class PlainText:
    path: Path
    facts: dict[str, str]
    notices: list[Notice] = field(default_factory=list)


def plain_text(file: Path, request: FileRequest, *, whole: bool) -> PlainText:
    """Unless `whole`, a file that starts as UTF-8 is taken to go on so."""
    try:
        stream, compression = _open(file)
        with stream:
            head = stream.read(CHUNK_BYTES)
            encoding = _encoding(head, file, request)
            if not compression and encoding in (None, "utf-8") and _is_utf8(head, stream, whole):
                return PlainText(file, {"encoding": "utf-8"})
            stream.seek(0)
            with scratch_file(request.engine) as path, path.open("wb") as copy:
                plain = PlainText(path, {"encoding": encoding or "utf-8"})
                chunks = iter(partial(stream.read, CHUNK_BYTES), b"")
                lines = _whole_lines(_decoded(chunks, encoding, file, request) if encoding else chunks, file, request)
                copy.writelines(lines if encoding else _guessed(lines, plain, file))
    except (EOFError, zlib.error, OSError) as error:
        found = f"{file.name} cannot be read to its end: {error}."
        raise InputError(found, "The file is damaged or was cut short. Copy it again.", place=request.place) from None
    if compression:
        plain.facts["compression"] = compression
    return plain


def _open(file: Path) -> tuple[BufferedIOBase, str | None]:
    with file.open("rb") as stream:
        if stream.read(2) == b"\x1f\x8b":
            import gzip

            return gzip.open(file), "gzip"
    return file.open("rb"), None


def _encoding(head: bytes, file: Path, request: FileRequest) -> str | None:
    """None for UTF-8 or a code page, which only the rest of the file can tell apart."""
    if given := request.settings.encoding:
        try:
            "".encode(given)
            b"\0\0\0\0".decode(given)
        except (LookupError, ValueError):
            remedy = "Name one such as utf-8, windows-1250, latin-1, shift_jis or utf-16."
            raise InputError(f"'{given}' is not an encoding.", remedy, place=request.place / "encoding") from None
        return codecs.lookup(given).name
    if marked := next((name for mark, name in MARKS.items() if head.startswith(mark)), None):
        return marked
    start = head[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 4, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(CONTROL_BYTES.findall(start)) > len(start) // 50 + 2 and not request.settings.delimiter:
        found = f"{file.name} is not a text file, nor any other kind of table that riskset reads."
        remedy = "Save it as CSV, Parquet, xlsx, SPSS, Stata, SAS, DuckDB or SQLite. Only gzip is unpacked."
        raise InputError(found, remedy, place=request.place)
    return None


def _is_utf8(chunk: bytes, stream: BufferedIOBase, whole: bool) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk:
            decoder.decode(chunk)
            chunk = stream.read(CHUNK_BYTES)
            if chunk and not whole:
                return True
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _decoded(chunks: Iterator[bytes], encoding: str, file: Path, request: FileRequest) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            line += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        found = f"{file.name}, line {line:,}: this is not {encoding} text."
        remedy = "Set the source's `encoding` to the one that the file was saved in."
        raise InputError(found, remedy, place=request.place) from None


def long_line(name: str, line: int, request: FileRequest) -> InputError:
    found = f"{name}, line {line:,}: this line is over the limit of {limits.TEXT_LINE_BYTES:,} characters."
    return InputError(found, "Check that the file is a table, with a line for each row.", place=request.place)


def _whole_lines(chunks: Iterator[bytes], file: Path, request: FileRequest) -> Iterator[bytes]:
    """Chunks that end where a line does. An overlong line is refused before the rest of it is unpacked."""
    rest, feeds, returns = b"", 0, 0
    for chunk in chunks:
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        if end:
            feeds, returns = feeds + chunk.count(b"\n"), returns + (0 if feeds else chunk.count(b"\r"))
            yield rest + chunk[:end]
        rest = chunk[end:] if end else rest + chunk
        if len(rest) > 4 * limits.TEXT_LINE_BYTES:  # a character has up to four bytes
            raise long_line(file.name, (feeds or returns) + 1, request)
    yield rest


def _guessed(chunks: Iterator[bytes], plain: PlainText, file: Path) -> Iterator[bytes]:
    """Each line is UTF-8 if it can be, since files get joined from parts that were saved differently."""

    def recoded(line: bytes) -> bytes:
        try:
            line.decode()
        except UnicodeDecodeError:
            plain.facts["encoding"] = FALLBACK
            if not plain.notices and OTHER_SCRIPT.search(line):
                message = phrase(
                    "{file} was read as Windows-1252, but may be in another script. Set its `encoding`.", file=file.name
                )
                plain.notices.append(Notice("encoding_guessed", message))
            # Five bytes mean nothing in Windows-1252. They are kept apart, so that no two labels become one.
            return line.decode(FALLBACK, errors="backslashreplace").encode()
        return line

    for chunk in chunks:
        try:
            chunk.decode()
        except UnicodeDecodeError:
            chunk = b"".join(line if line.isascii() else recoded(line) for line in chunk.splitlines(keepends=True))
        yield chunk
