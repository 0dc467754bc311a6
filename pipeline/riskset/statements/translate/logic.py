"""Literals, comparisons and choices."""

from collections.abc import Sequence
from decimal import Decimal

from sqlglot import exp

from riskset.statements.translate.casts import from_text
from riskset.statements.translate.writer import BOOLEAN, NULL, TEXT, Translations, Typed, Writer

rules = Translations()

ORDERINGS = {exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
EQUALITIES = {exp.EQ: "=", exp.NEQ: "<>", exp.NullSafeEQ: "is not distinct from", exp.NullSafeNEQ: "is distinct from"}


@rules.add(exp.Literal, exp.RawString)
def _literal(writer: Writer, node: exp.Expr) -> Typed:
    text = node.name
    if not node.is_number:
        return writer.constant(text)
    if "e" in text.lower() or len(text) > 38:
        return writer.constant(float(text))
    return writer.constant(int(text) if "." not in text and int(text) < 2**63 else Decimal(text))


@rules.add(exp.Boolean, exp.Null)
def _keyword(writer: Writer, node: exp.Expr) -> Typed:
    return NULL if isinstance(node, exp.Null) else writer.constant(bool(node.this))


@rules.add(exp.And, exp.Or)
def _connective(writer: Writer, node: exp.Connector) -> Typed:
    operands = (writer.condition(operand).text for operand in node.flatten(unnest=False))
    return Typed(f"({f' {node.key} '.join(operands)})", BOOLEAN)


@rules.add(exp.Not)
def _not(writer: Writer, node: exp.Not) -> Typed:
    return Typed(f"(not {writer.condition(node.this)})", BOOLEAN)


@rules.add(exp.Is)
def _is(writer: Writer, node: exp.Is) -> Typed:
    operator = "is not" if node.args.get("negate") else "is"
    if isinstance(node.expression, exp.Null):
        return Typed(f"({writer.write(node.this)} {operator} null)", BOOLEAN)
    if not isinstance(node.expression, exp.Boolean):
        writer.refuse()
    return Typed(f"({writer.condition(node.this)} {operator} {writer.write(node.expression)})", BOOLEAN)


@rules.add(*ORDERINGS, *EQUALITIES)
def _comparison(writer: Writer, node: exp.Binary) -> Typed:
    sides = [writer.write(node.this), writer.write(node.expression)]
    left, right = comparable(writer, sides) if type(node) in EQUALITIES else writer.alike(sides)
    return Typed(f"({left} {(ORDERINGS | EQUALITIES)[type(node)]} {right})", BOOLEAN)


def comparable(writer: Writer, values: Sequence[Typed]) -> list[Typed]:
    """In a test for equality, DuckDB casts a column of text to the type of the other side."""
    others = [value for value in values if value.type not in (TEXT, None)]
    if others:
        type_ = writer.common_type(others)
        values = [from_text(writer, v, type_) if v.type == TEXT and v.constant is None else v for v in values]
    return writer.alike(values)


@rules.add(exp.Between, reads="this low high")
def _between(writer: Writer, node: exp.Between) -> Typed:
    if node.args.get("symmetric"):
        writer.refuse()
    value, low, high = writer.alike([writer.write(node.args[key]) for key in ("this", "low", "high")])
    return Typed(f"({value} between {low} and {high})", BOOLEAN)


@rules.add(exp.In)
def in_list(writer: Writer, node: exp.In) -> Typed:
    if not node.expressions:
        writer.refuse()
    value, *choices = comparable(writer, [writer.write(each) for each in (node.this, *node.expressions)])
    return Typed(f"({value} in ({', '.join(map(str, choices))}))", BOOLEAN)


@rules.add(exp.Case, exp.If, reads="this ifs default true false")
def _case(writer: Writer, node: exp.Case | exp.If) -> Typed:
    branches = node.args.get("ifs") or [node]
    subject = node.this if isinstance(node, exp.Case) else None
    conditions = [
        writer.condition(exp.EQ(this=subject.copy(), expression=branch.this.copy()) if subject else branch.this)
        for branch in branches
    ]
    default = node.args.get("default") or node.args.get("false") or exp.Null()
    *results, otherwise = writer.alike([writer.write(each) for each in (*(b.args["true"] for b in branches), default)])
    whens = " ".join(f"when {condition} then {result}" for condition, result in zip(conditions, results, strict=True))
    return Typed(f"(case {whens} else {otherwise} end)", otherwise.type)


@rules.add(exp.Coalesce, exp.Least, exp.Greatest)
def _choice(writer: Writer, node: exp.Func) -> Typed:
    values = writer.alike([writer.write(each) for each in (node.this, *node.expressions)])
    return Typed(f"{node.key}({', '.join(map(str, values))})", values[0].type) if len(values) > 1 else values[0]


@rules.add(exp.Nullif)
def _null_if(writer: Writer, node: exp.Nullif) -> Typed:
    value = writer.whole(node.this)
    left, right = comparable(writer, [value, writer.write(node.expression)])
    return Typed(f"(case when {left} = {right} then null else {value} end)", value.type)
