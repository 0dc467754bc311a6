"""The one place where names and values become SQL text."""

import math
from datetime import date
from typing import Literal

Dialect = Literal["duckdb", "postgres", "spark"]
Value = bool | int | float | date | str | None

DOUBLE: dict[Dialect, str] = {"duckdb": "double", "postgres": "double precision", "spark": "double"}


def identifier(name: str, dialect: Dialect = "duckdb") -> str:
    quote = "`" if dialect == "spark" else '"'
    return quote + name.replace(quote, quote * 2) + quote


def literal(value: Value, dialect: Dialect = "duckdb") -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return f"({value})" if value < 0 else str(value)
    if isinstance(value, float):
        # Without the cast, engines take 0.1 for a decimal, and each has its own rules for those.
        text = repr(float(value)) if math.isfinite(value) else str(value).replace("inf", "Infinity")
        return f"cast('{text}' as {DOUBLE[dialect]})"
    if isinstance(value, date):
        return f"date '{value.year:04}-{value.month:02}-{value.day:02}'"
    if dialect == "spark":
        return "'" + value.replace("\\", "\\\\").replace("'", "\\'") + "'"
    return "'" + value.replace("'", "''") + "'"
