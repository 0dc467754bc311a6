"""Text: joining, cutting and matching."""

import re
from collections.abc import Iterable
from itertools import pairwise

from sqlglot import exp

from riskset.statements.translate.casts import as_text
from riskset.statements.translate.writer import BOOLEAN, INTEGER, TEXT, Translations, Typed, Writer

rules = Translations()

# What DuckDB trims: Unicode's space separators, which tabs and line breaks are not.
SPACES = " \u00a0\u1680" + "".join(map(chr, range(0x2000, 0x200B))) + "\u202f\u205f\u3000"
# DuckDB changes case one letter at a time. Warehouses would write ß as SS, and a last Σ as ς.
LETTER_BY_LETTER = {"lower": {"İ": "i", "Σ": "σ"}, "upper": {"ß": "ẞ"}}
LETTERS = "".join(map(chr, range(0x80, 0x500)))  # Latin, Greek and Cyrillic, beyond ASCII
STAND_INS = "".join(map(chr, range(0x0E, 0x1A)))
CLASSES = {"d": "0-9", "w": "0-9A-Za-z_", "s": r" \t\n\f\r"}
# The regular expressions that RE2, PostgreSQL and Java all read alike, once classes, `.` and `$` are spelt out.
ESCAPE = r"\\[dws]|\\[!-/:-@\[-`{-~]"
PATTERN_PIECE = re.compile(
    rf"(?P<set>\[\^?(?:{ESCAPE}|[^\\\[\]&])+\])|(?P<repeat>[*+?]|\{{[0-9]{{1,2}}(?:,[0-9]{{0,2}})?\}})"
    rf"|\(\?:|\((?!\?)|\\[DWS]|{ESCAPE}|[^\\\[\]{{}}(]"
)


@rules.add(exp.DPipe)
def _join(writer: Writer, node: exp.DPipe) -> Typed:
    left, right = (as_text(writer, writer.write(side)) for side in (node.this, node.expression))
    return Typed(f"({left} || {right})", TEXT)


@rules.add(exp.Concat, exp.ConcatWs)
def _join_present(writer: Writer, node: exp.Func) -> Typed:
    values = [as_text(writer, writer.write(each)) for each in node.expressions]
    separated = values if isinstance(node, exp.ConcatWs) else [writer.constant(""), *values]
    return Typed(f"concat_ws({', '.join(map(str, separated))})", TEXT)


@rules.add(exp.Lower, exp.Upper)
def _change_case(writer: Writer, node: exp.Func) -> Typed:
    return _in_case(writer, node.key, writer.of_type(node.this, TEXT))


@rules.add(exp.Length, reads="this")
def _length(writer: Writer, node: exp.Length) -> Typed:
    if node.args.get("binary"):
        writer.refuse()
    return Typed(f"length({writer.of_type(node.this, TEXT)})", INTEGER)


@rules.add(exp.Trim)
def _trim(writer: Writer, node: exp.Trim) -> Typed:
    spaces = writer.constant("".join(filter(writer.can_store, SPACES)))
    characters = writer.of_type(node.expression, TEXT) if node.expression else spaces
    side = str(node.args.get("position") or "both").lower()
    return Typed(f"trim({side} {characters} from {writer.of_type(node.this, TEXT)})", TEXT)


@rules.add(exp.Left, exp.Right)
def _end(writer: Writer, node: exp.Func) -> Typed:
    text, count = writer.of_type(node.this, TEXT), writer.of_type(node.expression, INTEGER)
    kept = count.text
    if not (isinstance(count.constant, int) and count.constant >= 0):
        kept = f"case when {count} < 0 then greatest(length({text}) + {count}, 0) else {count} end"
    return Typed(f"{node.key}({text}, cast({kept} as integer))", TEXT)


@rules.add(exp.Substring, reads="this start length", needs="start")
def _substring(writer: Writer, node: exp.Substring) -> Typed:
    """A negative start counts from the end, and a negative length backwards."""
    text, start = writer.of_type(node.this, TEXT), writer.of_type(node.args["start"], INTEGER)
    count = writer.of_type(node.args["length"], INTEGER) if node.args.get("length") else writer.constant(2**30)
    if all(isinstance(each.constant, int) and 0 < each.constant <= 2**30 for each in (start, count)):
        return Typed(f"substr({text}, {start}, {count})", TEXT)
    here = f"(case when {start} < 0 then length({text}) + {start} + 1 else {start} end)"
    first = f"greatest(least({here}, {here} + {count}), 1)"
    length = f"greatest(greatest({here}, {here} + {count}) - {first}, 0)"
    piece = f"substr({text}, cast({first} as integer), cast({length} as integer))"
    return Typed(f"(case when {start} + {count} is not null then {piece} end)", TEXT)


@rules.add(exp.Replace, reads="this expression replacement", needs="replacement")
def _replace(writer: Writer, node: exp.Replace) -> Typed:
    text, old, new = (writer.of_type(node.args[key], TEXT) for key in ("this", "expression", "replacement"))
    return Typed(f"replace({text}, {old}, {new})", TEXT)


@rules.add(exp.SplitPart, reads="this delimiter part_index")
def _split_part(writer: Writer, node: exp.SplitPart) -> Typed:
    delimiter = writer.fixed(node.args.get("delimiter") or exp.Null(), str, "a separator")
    index = writer.fixed(node.args.get("part_index") or exp.Null(), int, "a position")
    if not delimiter or not index:
        writer.refuse("with an empty separator or the position 0")
    return Typed(f"split_part({writer.of_type(node.this, TEXT)}, {writer.constant(delimiter)}, {index})", TEXT)


@rules.add(exp.Pad, reads="this expression fill_pattern")
def _pad(writer: Writer, node: exp.Pad) -> Typed:
    width = writer.fixed(node.expression, int, "a width")
    fill = writer.fixed(node.args.get("fill_pattern") or exp.Null(), str, "a filling")
    if not fill:
        writer.refuse("with an empty filling")
    function = "lpad" if node.args.get("is_left") else "rpad"
    return Typed(f"{function}({writer.of_type(node.this, TEXT)}, {width}, {writer.constant(fill)})", TEXT)


@rules.add(exp.StrPosition, exp.Contains, reads="this substr expression")
def _find(writer: Writer, node: exp.Func) -> Typed:
    part = writer.of_type(node.args.get("substr") or node.expression, TEXT)
    position = writer.functions.position(writer.of_type(node.this, TEXT), part)
    return Typed(f"({position} > 0)", BOOLEAN) if isinstance(node, exp.Contains) else Typed(position, INTEGER)


@rules.add(exp.StartsWith, exp.EndsWith, "prefix", "suffix")
def _has_end(writer: Writer, node: exp.Func) -> Typed:
    operands = writer.arguments(node, 2) if isinstance(node, exp.Anonymous) else (node.this, node.expression)
    text, part = (writer.of_type(operand, TEXT) for operand in operands)
    is_start = node.name.lower() == "prefix" if isinstance(node, exp.Anonymous) else isinstance(node, exp.StartsWith)
    return Typed(f"({'left' if is_start else 'right'}({text}, length({part})) = {part})", BOOLEAN)


@rules.add(exp.Like, exp.ILike, exp.Escape)
def _like(writer: Writer, node: exp.Binary) -> Typed:
    """A backslash is an ordinary character to DuckDB's LIKE, and the escape to the others'."""
    like = node.this if isinstance(node, exp.Escape) else node
    if not isinstance(like, exp.Like | exp.ILike):
        writer.refuse()
    text, pattern = writer.of_type(like.this, TEXT), writer.of_type(like.expression, TEXT)
    escape = writer.fixed(node.expression, str, "an escape") if like is not node else ""
    if escape or isinstance(pattern.constant, str):
        pieces = re.findall(
            f"{re.escape(escape)}?." if escape else ".", writer.fixed(like.expression, str, "a pattern"), re.S
        )
        if len(escape) > 1 or escape in pieces:
            writer.refuse("with this escape")
        needs_escape = [piece[-1] == "\\" or (len(piece) > 1 and piece[-1] in "%_") for piece in pieces]
        pattern = writer.constant(
            "".join("\\" + piece[-1] if need else piece[-1] for need, piece in zip(needs_escape, pieces, strict=True))
        )
    else:
        one, two = writer.constant("\\"), writer.constant("\\\\")
        pattern = Typed(f"replace({pattern}, {one}, {two})", TEXT)
    if isinstance(like, exp.ILike):
        text, pattern = _in_case(writer, "lower", text), _in_case(writer, "lower", pattern)
    return Typed(f"({text} {'not like' if like.args.get('negate') else 'like'} {pattern})", BOOLEAN)


@rules.add(exp.RegexpLike, exp.RegexpFullMatch)
def _matches(writer: Writer, node: exp.Binary) -> Typed:
    pattern = writer.fixed(node.expression, str, "a pattern")
    if isinstance(node, exp.RegexpFullMatch) or node.args.get("full_match"):
        pattern = f"^(?:{pattern})$"
    pieces = list(PATTERN_PIECE.finditer(pattern))
    repeated_repeat = any(a["repeat"] and b["repeat"] for a, b in pairwise(pieces))
    if "".join(piece[0] for piece in pieces) != pattern or repeated_repeat:
        remedy = r"A pattern may hold characters, . ^ $ | ( ) [sets] * + ? {m,n} and the classes \d \w \s \D \W \S."
        writer.refuse("with this pattern", remedy)
    portable = writer.constant("".join(_spelt_out(writer, piece) for piece in pieces))
    return Typed(writer.functions.matches(writer.of_type(node.this, TEXT), portable), BOOLEAN)


def _spelt_out(writer: Writer, piece: re.Match[str]) -> str:
    text = piece[0]
    if piece["set"]:
        return re.sub(r"\\(.)", lambda escape: CLASSES.get(escape[1], escape[0]), text)
    if text[0] == "\\" and text[1].lower() in CLASSES:
        return f"[{'^' if text[1].isupper() else ''}{CLASSES[text[1].lower()]}]"
    return {".": r"[^\n]", "$": str(writer.functions.end_of_text)}.get(text, text)


def _in_case(writer: Writer, function: str, text: Typed) -> Typed:
    """A letter whose other case the database cannot store stays as it is: a control character stands in for it."""
    special = LETTER_BY_LETTER[function]
    letters = {old: new for old, new in special.items() if writer.can_store(old + new)}
    stored = filter(writer.can_store, LETTERS)
    kept = [each for each in stored if not writer.can_store(special.get(each) or getattr(each, function)())]
    stand_ins = dict(zip(kept, STAND_INS, strict=False))

    def translated(sql: object, old: Iterable[str], new: Iterable[str]) -> str:
        return f"translate({sql}, {writer.constant(''.join(old))}, {writer.constant(''.join(new))})"

    letters |= stand_ins
    sql = writer.functions.change_case(function, translated(text, letters, letters.values()))
    return Typed(translated(sql, stand_ins.values(), stand_ins) if stand_ins else sql, TEXT)
