"""A table or a query that lives in PostgreSQL or Spark, and is counted there."""

import os
from typing import cast

from riskset.config.model import Config, SourceSettings
from riskset.config.place import Place
from riskset.engines.base import Engine
from riskset.engines.warehouse import Warehouse
from riskset.errors import EnvironmentFailure, InputError, QueryError
from riskset.sources.query import describe_relation
from riskset.sources.relation import Relation
from riskset.statements.names import fold
from riskset.statements.native import name_parts, native_select
from riskset.statements.quoting import Dialect, identifier

# Spark reads files as the table `format`.`path`.
FILE_FORMATS = ("parquet", "orc", "delta")


def open_warehouse(
    settings: SourceSettings, config: Config, engines: dict[tuple[str, str], Engine], place: Place
) -> Relation:
    """`engines` holds the run's connections. Sources that share one can be joined by a query."""
    assert settings.engine
    dialect, here = settings.engine, place / ("query" if settings.query else "table")
    if settings.query:
        selects = [native_select(settings.query, dialect, config.params, here)]
    else:
        selects = [f"select * from {name}" for name in _table_names(str(settings.table), dialect, config, here)]
    url = _url(settings, place)
    if (dialect, url) not in engines:
        engines[dialect, url] = _connect(dialect, url, config, place)
    engine = cast(Warehouse, engines[dialect, url])
    refusals = []
    for sql in selects:
        try:
            return _relation(engine, sql, here)
        except QueryError as error:
            refusals.append(error.found)
    if settings.query:
        remedy = "Check the names of its tables and columns. It is in the engine's own dialect."
        raise InputError(f"the query was refused: {refusals[0]}", remedy, place=here)
    remedy = "Check its name, and write its schema in front, as in `registry.patients`."
    raise InputError(f"the table '{settings.table}' cannot be read: {refusals[0]}", remedy, place=here)


def _relation(engine: Warehouse, sql: str, place: Place) -> Relation:
    columns = engine.plain_columns(sql)
    names = [fold(name) for name, _ in columns]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        remedy = "Give the source a `query` that selects it once, or renames one with `as`."
        raise InputError(f"the column '{repeated}' occurs twice.", remedy, place=place)
    listed = ", ".join(f"{plain} as {identifier(name.strip() or name, engine.dialect)}" for name, plain in columns)
    return describe_relation(engine, f"select {listed} from ({sql}) as stored", place)


def _table_names(text: str, dialect: Dialect, config: Config, place: Place) -> list[str]:
    """The name as it is written, and then as PostgreSQL stores one that was created without quotes."""
    parts = name_parts(text, place)
    spellings = [[name for name, _ in parts]]
    if dialect == "postgres":
        spellings.append([name if quoted else name.lower() for name, quoted in parts])
    elif len(parts) == 2 and parts[0][0].lower() in FILE_FORMATS and parts[1][1] and ":" not in parts[1][0]:
        spellings = [[parts[0][0], str(config.resolve(parts[1][0]).absolute())]]
    return list(dict.fromkeys(".".join(identifier(name, dialect) for name in names) for names in spellings))


def _url(settings: SourceSettings, place: Place) -> str:
    if not settings.url_env:
        return (settings.url or "").strip()
    if url := os.environ.get(settings.url_env, "").strip():
        return url
    if not settings.url_env.isidentifier():  # perhaps the URL itself, which must not be shown
        remedy = "Give the variable's name alone, or put the URL under `url`."
        raise InputError("this is not the name of an environment variable.", remedy, place=place / "url_env")
    found = f"the environment variable {settings.url_env} is not set."
    raise InputError(found, "Set it to the warehouse's URL.", place=place / "url_env")


def _connect(dialect: Dialect, url: str, config: Config, place: Place) -> Warehouse:
    try:
        if dialect == "postgres":
            from riskset.engines.postgres import Postgres

            return Postgres(url, place)
        from riskset.engines.spark import Spark

        resources = config.resources
        temp_dir = config.resolve(resources.temp_dir) if resources.temp_dir else None
        return Spark(url, place, resources.threads, resources.memory_bytes, temp_dir)
    except ImportError as error:
        raise EnvironmentFailure(
            f"`engine: {dialect}` needs a package that is not installed: {error.name or error}.",
            f"In the clone of riskset, run: pip install '.[{dialect}]'",
            place=place / "engine",
        ) from None
