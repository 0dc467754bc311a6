"""Write users' SQL, which is in DuckDB's dialect, for the engine that runs it."""

from collections.abc import Mapping

from sqlglot import exp

from riskset.config.place import Place
from riskset.statements.quoting import Dialect
from riskset.statements.types import ColumnType

Schema = Mapping[str, ColumnType]


def translate_expression(tree: exp.Expr, columns: Schema, dialect: Dialect, place: Place) -> str:
    """`tree` names its columns exactly as `columns` does, in quotes and without a table."""
    return tree.sql(dialect)


def translate_query(tree: exp.Expr, tables: Mapping[str, Schema], dialect: Dialect, place: Place) -> str:
    """`tree` names its tables exactly as `tables` does, and its columns as the user wrote them."""
    return tree.sql(dialect)
