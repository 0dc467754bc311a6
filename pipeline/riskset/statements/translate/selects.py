"""Write a `query` source for a warehouse, clause by clause."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import NoReturn

from sqlglot import exp
from sqlglot.errors import SqlglotError
from sqlglot.optimizer.qualify import qualify

from riskset.config.place import Place
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.statements.names import fold
from riskset.statements.quoting import Dialect, identifier
from riskset.statements.translate import aggregates
from riskset.statements.translate.logic import comparable, in_list
from riskset.statements.translate.rules import RULES
from riskset.statements.translate.writer import BOOLEAN, NULL, Translations, Typed, Writer
from riskset.statements.types import ColumnType

TypedColumns = dict[str, Typed]  # by folded name: the quoted name that the engine knows, and the type
ENDINGS = {"with_", "order", "limit", "offset"}
CLAUSES = ENDINGS | {"expressions", "distinct", "from_", "joins", "where", "group", "having", "qualify"}


@frozen
class Namespace:
    tables: Mapping[str, TypedColumns]  # sources, and the names that WITH defines
    visible: Mapping[str, TypedColumns] = field(default_factory=dict)  # what FROM has brought in, here or further out


def write_query(
    tree: exp.Expr, tables: Mapping[str, Mapping[str, ColumnType]], dialect: Dialect, encoding: str, place: Place
) -> str:
    selects = Selects(dialect, encoding, place)
    spelt = {fold(name): name for columns in tables.values() for name in columns}
    spelt |= {fold(alias.alias): alias.alias for alias in tree.find_all(exp.Alias)}
    tree = tree.copy()
    for join in tree.find_all(exp.Join):
        if join.method or join.kind not in ("", "INNER", "OUTER", "CROSS"):
            selects.refuse(join)
    for table in list(tree.find_all(exp.Subquery, exp.CTE)):
        if table.alias_column_names:  # sqlglot would rename the columns inside, but not where ORDER BY uses them
            table.set("this", exp.select("*").from_(table.this.subquery("riskset_unnamed")))
    for name in tree.find_all(exp.Identifier):
        name.set("this", fold(name.name))
    schema: dict[str, object] = {table: dict.fromkeys(map(fold, names), "unknown") for table, names in tables.items()}
    try:
        # This writes out `*` and USING, and finds the table of each column.
        tree = qualify(tree, dialect="duckdb", schema=schema, quote_identifiers=False)
    except SqlglotError as error:
        remedy = "Check the names of its columns, and give the table of one that several tables have."
        raise InputError(f"the query was refused: {str(error).split('. Line')[0]}.", remedy, place=place) from None
    sources = {
        table: {fold(name): Typed(identifier(name, dialect), type_) for name, type_ in columns.items()}
        for table, columns in tables.items()
    }
    sql, columns = selects.query(tree, Namespace(sources))
    listed = (f"{value} as {identifier(spelt.get(name, name), dialect)}" for name, value in columns.items())
    return f"select {', '.join(listed)} from ({sql}) as riskset_query"


class Selects:
    def __init__(self, dialect: Dialect, encoding: str, place: Place) -> None:
        self._dialect = dialect
        self._encoding = encoding
        self._place = place

    def refuse(self, node: exp.Expr) -> NoReturn:
        self._writer(Namespace({})).refuse(node=node)

    def query(self, node: exp.Expr, scope: Namespace) -> tuple[str, TypedColumns]:
        if isinstance(node, exp.Subquery):
            self._allow(node, {"this", "alias"})
            return self.query(node.this, scope)
        definitions = []
        if common := node.args.get("with_"):
            self._allow(common, {"expressions"})
            for table in common.expressions:
                sql, columns = self._renamed(*self.query(table.this, scope), table)
                scope = replace(scope, tables={**scope.tables, table.alias: columns})
                definitions.append(f"{self._quoted(table.alias)} as ({sql})")
        if not isinstance(node, exp.Select | exp.SetOperation):
            self.refuse(node)
        sql, columns = self._select(node, scope) if isinstance(node, exp.Select) else self._combine(node, scope)
        for key in ("limit", "offset"):
            if clause := node.args.get(key):
                self._allow(clause, {"expression"})
                if not clause.expression.is_int:
                    self.refuse(clause)
                sql += f" {key} {int(clause.expression.name)}"
        return (f"with {', '.join(definitions)} {sql}" if definitions else sql), columns

    def _select(self, node: exp.Select, scope: Namespace) -> tuple[str, TypedColumns]:
        self._allow(node, CLAUSES)
        if distinct := node.args.get("distinct"):
            self._allow(distinct, set())
        body, scope = self._from(node, scope)
        outputs: TypedColumns = {}
        writer = self._writer(scope, outputs)
        for each in node.expressions:
            if each.alias_or_name in outputs:
                remedy = "Select it once, or rename one with `as`."
                raise InputError(f"the column '{each.alias_or_name}' occurs twice.", remedy, place=self._place)
            outputs[each.alias_or_name] = writer.write(each.this if isinstance(each, exp.Alias) else each)
        if where := node.args.get("where"):
            body += f" where {writer.condition(where.this)}"
        if group := node.args.get("group"):
            self._allow(group, {"expressions", "all"})
            keys = [each.unalias() for each in node.expressions if not each.find(exp.AggFunc, exp.Window)]
            keys = [key for key in keys if key.find(exp.Column)] if group.args.get("all") else group.expressions
            body += f" group by {', '.join(writer.write(key).text for key in keys)}" if keys else ""
        if having := node.args.get("having"):
            body += f" having {writer.condition(having.this)}"
        listed = ", ".join(f"{value} as {self._quoted(name)}" for name, value in outputs.items())
        columns = {name: Typed(self._quoted(name), value.type) for name, value in outputs.items()}
        opening = "select distinct" if distinct else "select"
        if kept := node.args.get("qualify"):
            rows = f"select {listed}, {writer.condition(kept.this)} as riskset_kept{body}"
            sql = f"{opening} {', '.join(map(str, columns.values()))} from ({rows}) as riskset_rows where riskset_kept"
            return sql + self._order(node, columns, None), columns
        return f"{opening} {listed}{body}{self._order(node, columns, writer)}", columns

    def _from(self, node: exp.Select, scope: Namespace) -> tuple[str, Namespace]:
        if not node.args.get("from_"):
            return "", scope
        sql, inner = "", scope
        for clause in (node.args["from_"], *(node.args.get("joins") or ())):
            self._allow(clause, {"this", "on", "side", "kind"})
            item = clause.this
            if isinstance(item, exp.Subquery):
                rows, columns = self._renamed(*self.query(item, scope), item)
                rows = f"({rows})"
            elif isinstance(item, exp.Table) and item.name in scope.tables and not item.alias_column_names:
                self._allow(item, {"this", "alias"})
                rows, columns = self._quoted(item.name), scope.tables[item.name]
            else:
                self.refuse(item)
            inner = replace(inner, visible={**inner.visible, item.alias_or_name: columns})
            rows += f" as {self._quoted(item.alias_or_name)}"
            if not isinstance(clause, exp.Join):
                sql = f" from {rows}"
            elif on := clause.args.get("on"):
                sql += f" {clause.side.lower() or 'inner'} join {rows} on {self._writer(inner).condition(on)}"
            elif clause.side:
                self.refuse(clause)
            else:
                sql += f" cross join {rows}" if clause.kind else f", {rows}"
        return sql, inner

    def _combine(self, node: exp.SetOperation, scope: Namespace) -> tuple[str, TypedColumns]:
        self._allow(node, ENDINGS | {"this", "expression", "distinct"})
        sides = [self.query(side, scope) for side in (node.this, node.expression)]
        (_, first), (_, second) = sides
        if len(first) != len(second):
            found = f"the two sides of {node.key} have {len(first)} and {len(second)} columns."
            raise InputError(found, "Select the same columns on both.", place=self._place)
        writer = self._writer(scope)
        with writer.inside(node):
            pairs = [
                writer.alike([value if value.type else NULL for value in pair])
                for pair in zip(first.values(), second.values(), strict=True)
            ]
        selects = []
        for index, (sql, _) in enumerate(sides):
            listed = (f"{pair[index]} as {self._quoted(name)}" for name, pair in zip(first, pairs, strict=True))
            selects.append(f"select {', '.join(listed)} from ({sql}) as riskset_side")
        columns = {name: Typed(self._quoted(name), pair[0].type) for name, pair in zip(first, pairs, strict=True)}
        operator = f" {node.key} " if node.args.get("distinct") else f" {node.key} all "
        return operator.join(selects) + self._order(node, columns, None), columns

    def _order(self, node: exp.Expr, columns: TypedColumns, writer: Writer | None) -> str:
        """Without `writer`, only the query's own columns can be sorted by."""
        keys = []
        for key in node.args["order"].expressions if node.args.get("order") else ():
            if isinstance(key.this, exp.Column) and not key.this.table and key.this.name in columns:
                keys.append((columns[key.this.name].text, key))
            elif writer:
                keys.append((writer.write(key.this).text, key))
            else:
                self.refuse(node.args["order"])
        return f" {aggregates.order_by(keys)}" if keys else ""

    def _renamed(self, sql: str, columns: TypedColumns, node: exp.Expr) -> tuple[str, TypedColumns]:
        """Apply the names of `as name(a, b)`."""
        names = [*node.alias_column_names, *list(columns)[len(node.alias_column_names) :]]
        if names == list(columns):
            return sql, columns
        if len(set(names)) != len(columns):
            self.refuse(node.args["alias"])
        renamed = dict(zip(names, columns.values(), strict=True))
        listed = ", ".join(f"{value} as {self._quoted(name)}" for name, value in renamed.items())
        columns = {name: Typed(self._quoted(name), value.type) for name, value in renamed.items()}
        return f"select {listed} from ({sql}) as riskset_named", columns

    def _writer(self, scope: Namespace, outputs: TypedColumns | None = None) -> Writer:
        rules = Translations(RULES | aggregates.rules)

        def column(node: exp.Column) -> Typed:
            value = (scope.visible.get(node.table, {}) if node.table else outputs or {}).get(node.name)
            if value is None:
                found = f"the query was refused: there is no column '{node.sql('duckdb')}' at that point."
                raise InputError(found, "Check the names of its tables and columns.", place=self._place)
            if value.type is None:
                return NULL
            return Typed(f"{self._quoted(node.table)}.{value}", value.type) if node.table else value

        def one_column(node: exp.Expr) -> tuple[str, Typed]:
            sql, columns = self.query(node, scope)
            if len(columns) != 1:
                self.refuse(node)
            return sql, next(iter(columns.values()))

        @rules.add(exp.Subquery, reads="this alias")
        def scalar(writer: Writer, node: exp.Subquery) -> Typed:
            sql, value = one_column(node)
            return Typed(f"({sql})", value.type) if value.type else NULL

        @rules.add(exp.Exists)
        def exists(writer: Writer, node: exp.Exists) -> Typed:
            return Typed(f"(exists ({self.query(node.this, scope)[0]}))", BOOLEAN)

        @rules.add(exp.In, reads="this expressions query")
        def among(writer: Writer, node: exp.In) -> Typed:
            if not node.args.get("query"):
                return in_list(writer, node)
            sql, choice = one_column(node.args["query"])
            value, converted = comparable(writer, [writer.write(node.this), choice if choice.type else NULL])
            choices = sql if converted == choice else f"select {converted} from ({sql}) as riskset_choices"
            return Typed(f"({value} in ({choices}))", BOOLEAN)

        return Writer(self._dialect, self._encoding, self._place, rules, column)

    def _allow(self, node: exp.Expr, known: set[str]) -> None:
        for key, value in node.args.items():
            if value and key not in known:
                part = value[0] if isinstance(value, list) else value
                self.refuse(part if isinstance(node, exp.Select) and isinstance(part, exp.Expr) else node)

    def _quoted(self, name: str) -> str:
        return identifier(name, self._dialect)
