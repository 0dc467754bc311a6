"""Bind a column's name, or an expression over columns, to what those names stand for."""

import re
from collections.abc import Mapping
from datetime import date

from sqlglot import exp

from riskset import limits
from riskset.config.params import Param
from riskset.config.place import Place
from riskset.errors import InputError, not_known
from riskset.statements.names import column_named, fold
from riskset.statements.parse import as_node, insert_params, parse_expression


def bind_tree(text: str, columns: Mapping[str, exp.Expr], params: Mapping[str, Param], place: Place) -> exp.Expr:
    by_folded = {fold(name): tree for name, tree in columns.items()}
    if name := column_named(text, columns, params):
        return by_folded[fold(name)].copy()
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()):
        try:
            return as_node(date.fromisoformat(text.strip()))
        except ValueError:
            raise InputError(f"{text} is not a real date.", "Write it as 2020-12-31.", place=place) from None
    try:
        parsed = parse_expression(text, by_folded, place)
    except InputError:
        if re.fullmatch(r"[\w ]+", text):
            raise not_known(text, columns, "column", place) from None
        raise
    root = exp.Paren(this=insert_params(parsed, params, place))
    size = 0
    for column in list(root.find_all(exp.Column)):
        name = ".".join(part.name for part in column.parts)
        if fold(name) not in by_folded:
            raise not_known(name, columns, "column", place)
        tree = by_folded[fold(name)].copy()
        size += sum(1 for _ in tree.walk())
        if size > limits.EXPRESSION_CHARACTERS:
            found = (
                f"with its new columns written out, this passes the limit of {limits.EXPRESSION_CHARACTERS:,} terms."
            )
            raise InputError(found, "Compute those columns in a `query` source.", place=place)
        column.replace(tree if isinstance(tree, exp.Column) else exp.Paren(this=tree))
    bound: exp.Expr = root.this.pop()
    return bound
