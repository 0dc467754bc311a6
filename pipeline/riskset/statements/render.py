"""Fill in the files of sql/ for one dialect."""

import re
from functools import cache, partial
from typing import Any

import jinja2

from riskset.resources import bundled
from riskset.statements.quoting import Dialect, identifier, literal


def render(file: str, dialect: Dialect = "duckdb", /, **values: Any) -> str:
    """In a file, `value | literal` and `name | identifier` quote, and `spell.*` are the macros of sql/dialects/."""
    return re.sub(r"\A\s+|\s+\Z", "", _environment(dialect).get_template(file).render(values))


def spelling(dialect: Dialect) -> Any:
    """The macros of sql/dialects/<dialect>.sql, for the pieces of SQL that are put together in Python."""
    return _environment(dialect).globals["spell"]


@cache
def _environment(dialect: Dialect) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(bundled("sql")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters["literal"] = partial(literal, dialect=dialect)
    environment.filters["identifier"] = partial(identifier, dialect=dialect)
    environment.globals["spell"] = environment.get_template(f"dialects/{dialect}.sql").module
    return environment
