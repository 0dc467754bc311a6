"""A polars, pandas or Arrow table as a relation."""

from typing import Any

import polars as pl

from riskset.config.place import Place
from riskset.engines.duckdb import DuckDB
from riskset.sources.relation import Column, Relation


def open_frame(frame: Any, engine: DuckDB, place: Place) -> Relation:
    sql = engine.lend(frame.collect() if isinstance(frame, pl.LazyFrame) else frame)
    columns = tuple(Column(name, type_) for name, type_ in engine.describe(sql))
    return Relation(engine, sql, columns, facts={"format": "frame"})
