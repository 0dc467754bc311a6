"""Walk an expression, give each node to its rule, and convert between types as DuckDB does by itself."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NoReturn

from sqlglot import exp

from riskset.config.place import Place
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.statements.quoting import Dialect, literal
from riskset.statements.render import spelling
from riskset.statements.types import ColumnType

INTEGER, DECIMAL, SINGLE, DOUBLE = ColumnType.INTEGER, ColumnType.DECIMAL, ColumnType.SINGLE, ColumnType.DOUBLE
BOOLEAN, DATE, TIMESTAMP, TEXT = ColumnType.BOOLEAN, ColumnType.DATE, ColumnType.TIMESTAMP, ColumnType.TEXT
# Where two types of one list meet, the earlier is converted to the later.
PROMOTIONS = ((BOOLEAN, INTEGER, DECIMAL, SINGLE, DOUBLE), (DATE, TIMESTAMP), (TEXT,))
TRUTH = {"true": True, "t": True, "yes": True, "y": True, "1": True}
TRUTH |= {"false": False, "f": False, "no": False, "n": False, "0": False}
ENGINES = {"postgres": "PostgreSQL", "spark": "Spark"}
# Some rules write an operand more than once, so the text can double with each level of nesting.
MOST_CHARACTERS = 2_000_000

Constant = bool | int | float | Decimal | str | date | datetime


@frozen
class Typed:
    text: str  # safe as an operand: a name, a literal, a call, or in brackets
    type: ColumnType | None  # None for a bare NULL
    constant: Constant | None = None

    def __str__(self) -> str:
        return self.text


NULL = Typed("null", None)
Rule = Callable[["Writer", Any], Typed]
NodeKind = type[exp.Expr] | str  # a class of sqlglot's, or the name of a function for which it has none


class Translations(dict[NodeKind, tuple[Rule, list[str], list[str]]]):
    def add(
        self, *keys: NodeKind, reads: str = "this expression expressions", needs: str = ""
    ) -> Callable[[Rule], Rule]:
        """A node is refused if it lacks a child that the rule `needs`, or has one that the rule never `reads`."""

        def register(rule: Rule) -> Rule:
            self.update(dict.fromkeys(keys, (rule, reads.split(), needs.split())))
            return rule

        return register


def key_of(node: exp.Expr) -> NodeKind:
    return node.name.lower() if isinstance(node, exp.Anonymous) else type(node)


@dataclass
class Writer:
    dialect: Dialect
    encoding: str
    place: Place
    rules: Mapping[NodeKind, tuple[Rule, list[str], list[str]]]
    column: Callable[[exp.Column], Typed]

    def __post_init__(self) -> None:
        self.spell = spelling(self.dialect)
        self.functions = self.spell.functions
        self._open: list[exp.Expr] = []

    def whole(self, node: exp.Expr) -> Typed:
        try:
            value = self.write(node)
        except RecursionError:
            self._refuse_size()
        return value if value.type else self.to(value, INTEGER)

    def write(self, node: exp.Expr) -> Typed:
        if isinstance(node, exp.Paren):
            return self.write(node.this)
        if isinstance(node, exp.Column):
            return self.column(node)
        with self.inside(node):
            if key_of(node) not in self.rules:
                self.refuse()
            rule, reads, needs = self.rules[key_of(node)]
            if any(it.arg_key not in reads for it in node.iter_expressions()) or not all(map(node.args.get, needs)):
                self.refuse("with these arguments")
            value = rule(self, node)
        if len(value.text) > MOST_CHARACTERS:
            self._refuse_size()
        return value

    @contextmanager
    def inside(self, node: exp.Expr) -> Iterator[None]:
        """Make `node` the one that a refusal names."""
        self._open.append(node)
        try:
            yield
        finally:
            self._open.pop()

    def refuse(self, detail: str = "", remedy: str = "", node: exp.Expr | None = None) -> NoReturn:
        node = node or self._open[-1]
        shown = node.sql("duckdb")
        what = f"'{shown[:200]}' {detail}".rstrip()
        engine = ENGINES[self.dialect]
        raise InputError(
            f"{what} is not known to mean the same on {engine} as on DuckDB.",
            remedy or f"Compute it in the `query` of the source that has `engine`, which is in {engine}'s own dialect.",
            place=self.place,
        )

    def can_store(self, text: str) -> bool:
        """A database in LATIN1, say, refuses a statement that holds any other character."""
        return text.encode(self.encoding, "ignore").decode(self.encoding) == text

    def constant(self, value: Constant) -> Typed:
        if isinstance(value, Decimal):
            return Typed(f"({value:f})" if value.as_tuple().exponent else f"({value:f}.)", DECIMAL, value)
        if isinstance(value, datetime):
            return Typed(self.cast(literal(value.isoformat(" ")), TIMESTAMP).text, TIMESTAMP, value)
        text = literal(value, self.dialect)
        if isinstance(value, str):
            return Typed(self.spell.text(text) if self.dialect == "postgres" else text, TEXT, value)
        return Typed(text, {bool: BOOLEAN, int: INTEGER, float: DOUBLE, date: DATE}[type(value)], value)

    def cast(self, value: Typed | str, type_: ColumnType) -> Typed:
        """The engine's own cast."""
        return Typed(
            self.spell.text(value) if type_ == TEXT else f"cast({value} as {self.functions.types[type_]})", type_
        )

    def to(self, value: Typed, type_: ColumnType) -> Typed:
        """The conversions that DuckDB makes without being asked."""
        if value.type == type_:
            return value
        if value.type is None and type_ != ColumnType.OTHER:
            return self.cast(value, type_)
        if isinstance(value.constant, str):
            if (read := self.read(value.constant, type_)) is None:
                found = f"'{value.constant[:200]}' cannot be read as {type_}."
                raise InputError(found, "Write numbers as 1.5, and dates as 2020-12-31.", place=self.place)
            return read
        if not any(value.type in order and type_ in order[order.index(value.type) :] for order in PROMOTIONS):
            self.refuse(f"with {value.type} in place of {type_}", "Add a cast.")
        if type_ == DOUBLE and isinstance(value.constant, int | Decimal):
            return self.constant(float(value.constant))
        text = f"cast({value} as integer)" if value.type == BOOLEAN else value.text
        # Every engine mixes integers with decimals exactly.
        return Typed(text, type_) if type_ in (INTEGER, DECIMAL) else self.cast(text, type_)

    def read(self, text: str, type_: ColumnType) -> Typed | None:
        """A quoted literal as a value of another type."""
        text = text.strip()
        try:
            if type_ == BOOLEAN:
                return self.constant(TRUTH[text.lower()])
            if type_.is_float:
                number = self.constant(float(text))
                return number if type_ == DOUBLE else self.cast(number, SINGLE)
            if type_.is_number:
                exact = Decimal(text)
                if not exact.is_finite() or abs(exact.adjusted()) > 38:
                    return None
                return self.constant(int(exact.to_integral_value("ROUND_HALF_UP")) if type_ == INTEGER else exact)
            if type_.is_date:
                moment = datetime.fromisoformat(text)
                if type_ == DATE:
                    return self.constant(moment.date())
                if moment.tzinfo:
                    return Typed(self.functions.local_time(literal(moment.isoformat(" "))), TIMESTAMP)
                return self.constant(moment)
        except (KeyError, ValueError, ArithmeticError):
            pass
        return None

    def common_type(self, values: Sequence[Typed]) -> ColumnType:
        """A quoted literal takes the type of what it meets."""
        types = {value.type for value in values if value.type and not isinstance(value.constant, str)}
        if not types:
            return TEXT if any(value.type for value in values) else INTEGER
        order = next((order for order in PROMOTIONS if types <= set(order)), None)
        if order is None:
            self.refuse(f"on {' and '.join(sorted(types))} values", "Add a cast.")
        return max(types, key=order.index)

    def alike(self, values: Sequence[Typed]) -> list[Typed]:
        type_ = self.common_type(values)
        return [self.to(value, type_) for value in values]

    def of_type(self, node: exp.Expr, type_: ColumnType) -> Typed:
        return self.to(self.write(node), type_)

    def condition(self, node: exp.Expr) -> Typed:
        value = self.write(node)
        if value.type and value.type.is_number:
            return Typed(f"({value} <> 0)", BOOLEAN)
        with self.inside(node):
            return self.to(value, BOOLEAN)

    def fixed(self, node: exp.Expr, kind: type[Any], what: str) -> Any:
        """The value of an argument that has to be written out."""
        value = self.write(node).constant
        if type(value) is not kind:
            self.refuse(f"with {what} that is not a fixed {'text' if kind is str else 'whole number'}")
        return value

    def arguments(self, node: exp.Expr, count: int) -> list[exp.Expr]:
        if len(node.expressions) != count:
            self.refuse("with these arguments")
        return node.expressions

    def _refuse_size(self) -> NoReturn:
        found = f"this is nested too deeply to be written for {ENGINES[self.dialect]}."
        raise InputError(found, "Compute a part of it in a `query` source.", place=self.place) from None
