"""Columns and expressions of a config, bound to one source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from sqlglot import exp

from riskset.config.model import Bands
from riskset.config.params import MENTION, Param, as_text
from riskset.config.place import Place
from riskset.errors import InputError, QueryError
from riskset.sources.relation import Column, Relation
from riskset.statements.expression import bind_tree, column_named
from riskset.statements.parse import as_node, fold
from riskset.statements.translate import translate_expression
from riskset.statements.types import ColumnType

# Two times are one if they differ by less than this share of their size.
NOISE = 1e-12
SINGLE_NOISE = 1e-7


@dataclass(frozen=True)
class Term:
    """A value for each row of a source."""

    name: str  # as the config spells it
    sql: str  # in the engine's dialect; for bands, the band's position
    type: ColumnType
    place: Place = field(compare=False)
    column: Column | None = field(default=None, compare=False)  # where the term is a column of the source, unchanged
    bands: tuple[str, ...] = ()  # their labels, in order
    noise: float = NOISE

    @property
    def strays(self) -> str:
        """The words that keep a column of numbers or dates from being one."""
        return self.column.reading.strays if self.column and self.column.reading else ""


class Binder:
    """Knows a source's columns, and those that a cohort adds."""

    def __init__(self, relation: Relation, params: Mapping[str, Param]) -> None:
        self.relation = relation
        self._params = params
        self._columns = {column.name: column for column in relation.columns}
        self._trees: dict[str, exp.Expr] = {name: exp.column(name, quoted=True) for name in self._columns}
        self._added: dict[str, Term] = {}

    def has(self, name: str) -> bool:
        return column_named(name, self._trees, self._params) is not None

    def term(self, text: str, place: Place) -> Term:
        name = column_named(text, self._trees, self._params)
        if name and fold(name) in self._added:
            return replace(self._added[fold(name)], name=name, place=place)
        return self._term(name or text.strip(), bind_tree(text, self._trees, self._params, place), place)

    def condition(self, text: str, place: Place) -> Term:
        """A term that is true or false, and false where the user's expression is null."""
        tree = bind_tree(text, self._trees, self._params, place)
        term = self._term(self._with_values(text), tree, place)
        if term.type == ColumnType.INTEGER and term.column:
            return replace(term, sql=f"coalesce({term.sql} <> 0, false)", type=ColumnType.BOOLEAN, column=None)
        if term.type != ColumnType.BOOLEAN:
            remedy = "Write a comparison, such as `age >= 50` or `smoker = 'yes'`."
            raise InputError(f"'{text}' is not true or false, but {term.type}.", remedy, place=place)
        return replace(term, sql=f"coalesce({term.sql}, false)", column=None)

    def add(self, name: str, definition: str | Bands, place: Place) -> None:
        """A new column, which later ones may use. It hides a column of the source with the same name."""
        if isinstance(definition, Bands):
            tree = bind_tree(definition.cut, self._trees, self._params, place / "cut")
            value = self._term(definition.cut, tree, place / "cut")
            if not value.type.is_number:
                found = f"'{definition.cut}' is {value.type}, and only numbers can be cut into bands."
                raise InputError(found, self._hint(tree) or "For a date, cut `year(date)`.", place=place / "cut")
            labels = definition.labels or _band_labels(definition.breaks, whole=value.type == ColumnType.INTEGER)
            position = _band_tree(tree, value, definition.breaks, range(len(labels)))
            term = Term(name, self._sql(position, place), ColumnType.TEXT, place, bands=labels)
            tree = _band_tree(tree, value, definition.breaks, labels)
        else:
            tree = bind_tree(definition, self._trees, self._params, place)
            term = self.term(definition, place)
        self._trees = {known: each for known, each in self._trees.items() if fold(known) != fold(name)} | {name: tree}
        self._added[fold(name)] = term

    def _term(self, name: str, tree: exp.Expr, place: Place) -> Term:
        used = [self._columns[column.name] for column in tree.find_all(exp.Column)]
        for column in used:
            if column.refusal:
                raise column.refusal
        noise = SINGLE_NOISE if any(column.type == ColumnType.SINGLE for column in used) else NOISE
        sql = self._sql(tree, place)
        if isinstance(tree, exp.Column):
            return Term(name, sql, used[0].type, place, used[0], noise=noise)
        try:
            [(_, type_)] = self.relation.engine.describe(f"select {sql} as term from ({self.relation.sql}) as source")
        except QueryError as error:
            remedy = self._hint(tree) or "Correct the expression; it is SQL in DuckDB's dialect."
            raise InputError(f"'{name}' cannot be computed: {error.found}", remedy, place=place) from None
        return Term(name, sql, type_, place, noise=SINGLE_NOISE if type_ == ColumnType.SINGLE else noise)

    def _sql(self, tree: exp.Expr, place: Place) -> str:
        schema = {name: column.type for name, column in self._columns.items()}
        sql = translate_expression(tree, schema, self.relation.engine.dialect, place)
        return sql if isinstance(tree, exp.Column) else f"({sql})"

    def _hint(self, tree: exp.Expr) -> str:
        for mention in tree.find_all(exp.Column):
            if reading := self._columns[mention.name].reading:
                return (
                    f"The column '{mention.name}' is read as text because it holds {reading.strays}. "
                    "Correct the data, or list such words under the source's `missing`."
                )
        return ""

    def _with_values(self, text: str) -> str:
        """A condition as the attrition table shows it."""
        return MENTION.sub(lambda m: as_text(self._params[m[2]]) if m[2] in self._params else m[0], text.strip())


def _band_tree(tree: exp.Expr, value: Term, breaks: tuple[float, ...], results: Sequence[int | str]) -> exp.Expr:
    case = exp.Case()
    if value.type.is_float:
        case = case.when(exp.IsNan(this=tree.copy()), exp.Null(), copy=False)
    for edge, result in reversed(list(zip(breaks, results, strict=True))):
        whole = value.type == ColumnType.INTEGER and edge.is_integer()
        lowest = as_node(int(edge) if whole else edge - abs(edge) * value.noise)
        case = case.when(exp.GTE(this=exp.Paren(this=tree.copy()), expression=lowest), as_node(result), copy=False)
    return case


def _band_labels(breaks: tuple[float, ...], *, whole: bool) -> tuple[str, ...]:
    whole = whole and all(edge.is_integer() for edge in breaks)
    closed = [
        (f"{low:.15g}-{high - 1:.15g}" if high - low > 1 else f"{low:.15g}") if whole else f"{low:.15g} to <{high:.15g}"
        for low, high in pairwise(breaks)
    ]
    return (*closed, f"{breaks[-1]:.15g}+")
