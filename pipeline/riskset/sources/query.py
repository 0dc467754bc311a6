"""A source that is one SELECT over other sources."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from sqlglot import exp

from riskset.config.params import Param
from riskset.config.place import Place
from riskset.engines.base import Engine
from riskset.errors import InputError, QueryError, not_known
from riskset.sources.relation import Column, Relation
from riskset.sources.text_use import reviewed
from riskset.statements.names import fold
from riskset.statements.parse import ROW_GENERATORS, insert_params, parse_select
from riskset.statements.quoting import identifier
from riskset.statements.render import render
from riskset.statements.translate import translate_query


def open_query(
    text: str,
    params: Mapping[str, Param],
    sources: Collection[str],
    open_source: Callable[[str], Relation],
    default_engine: Engine,
    place: Place,
) -> Relation:
    tree = insert_params(parse_select(text, "duckdb", place), params, place)
    inputs = {alias: open_source(name) for alias, name in _rename_tables(tree, sources, place).items()}
    engines = {id(relation.engine): relation.engine for relation in inputs.values()}
    if len(engines) > 1:
        raise InputError(
            "this query joins sources that live on two engines, so it has nowhere to run.",
            "Load them into one database, or export them all to files.",
            place=place,
        )
    engine = next(iter(engines.values()), default_engine)
    known = {fold(column.name): column for relation in inputs.values() for column in relation.columns}
    for mention in tree.find_all(exp.Column):
        if (column := known.get(fold(mention.name))) and column.refusal:
            raise column.refusal
    reviewed(tree, known, place, may_rewrite=False)
    schemas = {alias: {c.name: c.type for c in relation.columns} for alias, relation in inputs.items()}
    sql = render(
        "query_source.sql",
        engine.dialect,
        inputs={alias: relation.sql for alias, relation in inputs.items()},
        query=translate_query(tree, schemas, engine.dialect, place, engine.encoding),
    )
    described = describe_relation(engine, sql, place)
    sources_of = {fold(alias.alias): alias.this.unnest() for alias in tree.find_all(exp.Alias)}
    columns = tuple(_passed_on(column, sources_of.get(fold(column.name)), known) for column in described.columns)
    return replace(described, columns=columns, provisional=any(each.provisional for each in inputs.values()))


def _passed_on(column: Column, source: exp.Expr | None, known: Mapping[str, Column]) -> Column:
    """A column that passes through keeps what its reader learnt of it. `source` is what `as` gave its name to."""
    twin = known.get(fold(column.name))
    kept = replace(twin, name=column.name) if twin and twin.type == column.type else column
    if isinstance(source, exp.Column) and (original := known.get(fold(source.name))):
        return replace(kept, is_duration=original.is_duration and original.type == column.type)
    if source and source.find(exp.Add, exp.Sub, exp.Mul, exp.Div, exp.IntDiv, exp.Case):
        # Seconds may have become days, and a code may now mean something else.
        return replace(kept, is_duration=kept.is_duration and not kept.type.is_number, value_labels={})
    return kept


def describe_relation(engine: Engine, sql: str, place: Place) -> Relation:
    try:
        described = engine.describe(sql)
    except QueryError as error:
        remedy = "Check the names of its tables and columns."
        raise InputError(f"the query was refused: {error.found}", remedy, place=place) from None
    names = [fold(name) for name, _ in described]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        remedy = "Select it once, or rename one with `as`."
        raise InputError(f"the column '{repeated}' occurs twice.", remedy, place=place)
    if any(name != name.strip() for name, _ in described):
        quoted = [(identifier(n, engine.dialect), identifier(n.strip(), engine.dialect)) for n, _ in described]
        sql = f"select {', '.join(f'{old} as {new}' for old, new in quoted)} from ({sql}) as padded"
    return Relation(engine, sql, tuple(Column(name.strip(), type_) for name, type_ in described))


def _rename_tables(tree: exp.Expr, sources: Collection[str], place: Place) -> dict[str, str]:
    """Point each table at a name of our own, which cannot hide a warehouse's table. Returns those names' sources."""
    by_folded = {fold(name): name for name in sources}
    aliases: dict[str, str] = {}
    remedy = "A query reads other sources by their names. Declare the file or table under `sources`."
    for lateral in tree.find_all(exp.Lateral):
        if not isinstance(lateral.this, (exp.Query, *ROW_GENERATORS)):
            raise InputError(f"'{lateral.this.sql('duckdb')}' is not a source.", remedy, place=place)
    for table in list(tree.find_all(exp.Table)):
        if isinstance(table.this, ROW_GENERATORS) or _is_own_cte(table):
            continue
        if not isinstance(table.this, exp.Identifier) or table.db:
            raise InputError(f"'{table.sql('duckdb')}' is not a source.", remedy, place=place)
        if fold(table.name) not in by_folded:
            raise not_known(table.name, sources, "source", place)
        alias = aliases.setdefault(by_folded[fold(table.name)], f"riskset_input_{len(aliases) + 1}")
        if not table.alias:
            table.set("alias", exp.TableAlias(this=table.this))
        table.set("this", exp.to_identifier(alias))
    return {alias: name for name, alias in aliases.items()}


def _is_own_cte(table: exp.Table) -> bool:
    """Whether a WITH of the query defines this name where the table stands."""
    node: exp.Expr = table
    while (parent := node.parent) is not None:
        if isinstance(parent, exp.With):
            visible = parent.expressions if parent.recursive else parent.expressions[: node.index]
        else:
            visible = parent.ctes if isinstance(parent, exp.Query) and not isinstance(node, exp.With) else []
        if not table.db and any(fold(cte.alias) == fold(table.name) for cte in visible):
            return True
        node = parent
    return False
