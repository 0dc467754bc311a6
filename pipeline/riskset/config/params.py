"""Params: typed by their defaults, overridden on the command line, and put in wherever `$name` stands."""

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import yaml

from riskset.config.document import Unquoted
from riskset.config.place import Place
from riskset.errors import InputError, not_known, raise_together, suggest

Scalar = bool | int | float | date | str
Param = Scalar | list[Scalar]

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
MENTION = re.compile(rf"\$(?:(\$)|({NAME})|\{{({NAME})\}})")
INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
DECIMAL = re.compile(r"[-+]?((0|[1-9][0-9]{0,17})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_PARAM = rf"\$(?:{NAME}|\{{{NAME}\}})"
_DATE = rf"(?:{_PARAM}|\d{{4}})-(?:{_PARAM}|\d\d)-(?:{_PARAM}|\d\d)"
_QUOTED_OR_COMMENT = r"""'(?:[^']|'')*'|"[^"]*"|--.*|/\*[\s\S]*?\*/"""
DATE_IN_SQL = re.compile(rf"'({_DATE})'(?!')|{_QUOTED_OR_COMMENT}|(?<![\w.$])({_DATE})(?![\w.])")
SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class FromParam(str):
    """A whole YAML value that came from a param. A setting that takes SQL uses `sql`, which keeps it a value."""

    sql: str

    @classmethod
    def of(cls, value: Scalar, sql: str) -> "FromParam":
        text = cls(as_text(value))
        text.sql = sql
        return text


def resolve_params(declared: Any, overrides: Mapping[str, Any], place: Place) -> dict[str, Param]:
    if not isinstance(declared, dict | None):
        raise InputError("params must map names to default values.", "Write `params: {min_age: 15}`.", place=place)
    params: dict[str, Param] = {}
    errors = []
    for name, default in (declared or {}).items():
        try:
            if not re.fullmatch(NAME, name):
                raise ValueError("a name of letters, digits and underscores")
            params[name] = [_typed(item) for item in default] if isinstance(default, list) else _typed(default)
        except ValueError as wanted:
            errors.append(InputError(f"this param needs {wanted}.", "For example: `min_age: 15`.", place=place / name))
    raise_together(errors)
    for name, value in overrides.items():
        if name not in params:
            errors.append(not_known(name, params, "param", place))
            continue
        try:
            params[name] = _like(params[name], value)
        except ValueError as wanted:
            found = f"the value {value!r} does not fit this param, whose default is {as_text(params[name])}."
            errors.append(InputError(found, f"Give {wanted}.", place=place / name))
    raise_together(errors)
    return params


def substitute(tree: Any, params: Mapping[str, Param]) -> Any:
    """Replace each value that is just `$name`. Mentions inside longer text wait for their setting's type."""
    if isinstance(tree, dict):
        return {key: substitute(value, params) for key, value in tree.items()}
    if isinstance(tree, list):
        return [substitute(value, params) for value in tree]
    mention = MENTION.fullmatch(tree) if isinstance(tree, str) else None
    name = (mention[2] or mention[3]) if mention else ""
    if name not in params:
        return tree
    value = params[name]
    if isinstance(value, list):
        return [FromParam.of(item, '"' + as_text(item).replace('"', '""') + '"') for item in value]
    return FromParam.of(value, f"${name}")


def interpolate(text: str, params: Mapping[str, Param], *, strict: bool) -> str:
    """Put params into a path or a title. Unless `strict`, a mention of no param is left as written."""

    def value(mention: re.Match[str]) -> str:
        name = mention[2] or mention[3]
        if name in params:
            return as_text(params[name])
        if strict and name:
            raise ValueError(f"there is no param '{name}'.\n{suggest(name, params, 'params')} Write $$ for a dollar.")
        return "$" if mention[1] else mention[0]

    return MENTION.sub(value, text)


def fill_date(text: str, params: Mapping[str, Param]) -> str:
    """`$year-12-31` as 2020-12-31. Text that does not then have the shape of a date is left as it is."""
    if "$" in text and re.fullmatch(_DATE, text):
        filled = re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)", interpolate(text, params, strict=False))
        if filled:
            return "-".join(part.zfill(2) for part in filled.groups())
    return text


def fill_dates(sql: str, params: Mapping[str, Param]) -> str:
    """The same wherever such a date stands in SQL, which would take it for a subtraction or for plain text."""

    def filled(found: re.Match[str]) -> str:
        written = found[1] or found[2]
        if not written or (day := fill_date(written, params)) == written:
            return found[0]
        if found[1]:
            return f"'{day}'"
        if written == sql.strip():
            return day
        return f"date '{day}'" if re.search(r"-\d\d$", written) else written  # $a-$b-$c may well be a subtraction

    return DATE_IN_SQL.sub(filled, sql) if "$" in sql else sql


def as_text(value: Param) -> str:
    if isinstance(value, list):
        return ", ".join(map(as_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _typed(default: Any) -> Scalar:
    if isinstance(default, Unquoted):
        if INTEGER.fullmatch(default):
            return int(default)
        if DECIMAL.fullmatch(default):
            return float(default)
        if default.lower() in ("true", "false"):
            return default.lower() == "true"
        if re.fullmatch(r"\d{4}-\d\d-\d\d", default):
            return _like_scalar(date.min, default)
    if not isinstance(default, Scalar):
        raise ValueError("a default: a number, text, a date, true or false, or a list of those")
    return _like_scalar(default, default)


def _like(default: Param, value: Any) -> Param:
    if not isinstance(default, list):
        return _like_scalar(default, value)
    if isinstance(value, str):
        try:
            value = yaml.load(value if value.startswith("[") else f"[{value}]", Loader=yaml.BaseLoader)
        except (yaml.YAMLError, RecursionError):
            raise ValueError("a list, such as 1,2,3") from None
    items = value if isinstance(value, list | tuple) else [value]
    return [_like_scalar(default[0], item) if default else _typed(item) for item in items]


def _like_scalar(default: Scalar, value: Any) -> Scalar:
    if value is None or isinstance(value, list | tuple | dict) or not str(value).replace("\n", "").isprintable():
        raise ValueError("a single value of printable characters")
    text = str(value).strip()
    if isinstance(default, bool):
        if text.lower() not in SWITCHES:
            raise ValueError("true or false")
        return SWITCHES[text.lower()]
    if isinstance(default, int | float):
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError("a number")
        return int(text) if isinstance(default, int) and re.fullmatch(r"[-+]?[0-9]+", text) else number
    if isinstance(default, date):
        try:
            return date.fromisoformat(text.split()[0] if isinstance(value, date) else text)
        except ValueError:
            raise ValueError("a real date, written as 2020-12-31") from None
    return str(value)
