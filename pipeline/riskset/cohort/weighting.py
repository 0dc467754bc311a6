"""A cohort's `propensity`: the cells that its model reads, and the weights once it is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from riskset.cohort.binder import Binder
from riskset.cohort.terms import Term
from riskset.cohort.varying.model import varies
from riskset.config.model import CohortSettings
from riskset.config.place import Place
from riskset.config.propensity import PropensitySettings
from riskset.errors import InputError, collecting, raise_together
from riskset.frozen import frozen
from riskset.language import phrase
from riskset.results.steps import NO_PROPENSITY
from riskset.statements.quoting import Dialect, Value
from riskset.statements.render import spelling
from riskset.statements.types import ColumnType

GROUPS = "propensity_groups"


@frozen
class Piece:
    """A polynomial in the distance from `start`, highest power first. It holds below `end`."""

    start: float
    end: float
    coefficients: Sequence[float]


@frozen
class Effect:
    """A function of one cell: a number for each of its `levels`, a spline's `pieces`, or else a `slope`."""

    key: str
    levels: Sequence[tuple[Value, float]] = ()
    pieces: Sequence[Piece] = ()
    slope: float = 0.0


@frozen
class WeightFormula:
    """What sql/follow_up/propensity.sql writes out. The second group's log odds are a sum of products of effects."""

    second: Value
    share: float  # of the second group
    intercept: float
    products: Sequence[Sequence[Effect]]
    largest_log_odds: float
    least_weight: float


@dataclass
class Weighting:
    settings: PropensitySettings
    place: Place
    terms: Mapping[str, Term]  # by key: the groups, then each covariate
    cells: Mapping[str, Term]  # the same with null for whatever is missing, in types that compare alike everywhere
    formula: WeightFormula | None = None  # until it is fitted, every weight is 1
    range: tuple[float, float] | None = None  # of the weights, where the fit gives it

    @classmethod
    def bind(cls, cohort: CohortSettings, binder: Binder, place: Place) -> Self:
        assert cohort.propensity
        settings = cohort.propensity
        written = {GROUPS: (settings.groups, place / "groups")}
        written |= {f"covariate_{i}": (text, place / "covariates" / i) for i, text in enumerate(settings.covariates)}
        errors: list[InputError] = []
        terms, cells = {}, {}
        for key, (text, where) in written.items():
            with collecting(errors):
                terms[key] = binder.term(text, where)
                cells[key] = _cell(terms[key], binder.relation.engine.dialect)
                if varies(terms[key]) and not cohort.landmark:
                    found = f"'{text}' changes during follow-up, and a propensity model is of what holds at its start."
                    raise InputError(found, "Take its first value with `link`, or set a `landmark`.", place=where)
        raise_together(errors)
        terms[GROUPS].note_use_as_codes()
        return cls(settings, place, terms, cells)

    @property
    def groups(self) -> Term:
        return self.terms[GROUPS]

    @property
    def covariates(self) -> list[str]:
        return [key for key in self.terms if key != GROUPS]

    @property
    def covariate_cells(self) -> list[str]:
        return [f"raw_{key}" for key in self.covariates]

    @property
    def read_at_first(self) -> dict[str, Term]:
        return {key: replace(cell, sql="null") if varies(cell) else cell for key, cell in self.cells.items()}

    @property
    def read_at_landmark(self) -> dict[str, Term]:
        return {f"raw_{key}": cell for key, cell in self.cells.items() if varies(cell)}

    @property
    def lacking(self) -> dict[str, str]:
        """For each key, the step at which a row without it leaves."""
        return {key: phrase(NO_PROPENSITY, column=term.name) for key, term in self.terms.items()}


def _cell(term: Term, dialect: Dialect) -> Term:
    spell = spelling(dialect)
    if term.bands or term.type in (ColumnType.INTEGER, ColumnType.BOOLEAN, ColumnType.DATE):
        return term
    if term.type == ColumnType.TEXT:
        return replace(term, sql=f"nullif({spell.text(term.sql)}, '')")
    if term.type.is_number:
        return replace(term, sql=f"case when {spell.is_finite(term.sql)} then {spell.double(term.sql)} end")
    remedy = "Make a number or a category of it, such as `year(diagnosed)`."
    raise InputError(f"'{term.name}' is {term.type}, which a propensity model cannot use.", remedy, place=term.place)
