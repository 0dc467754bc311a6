"""Count a cohort by group and covariate pattern."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskset.cohort.weighting import GROUPS, Weighting
from riskset.counts.covariates import level_codes
from riskset.counts.levels import find_level, level_expressions, level_text
from riskset.counts.measures import total
from riskset.counts.memory import RowBudget
from riskset.counts.model_terms import has_levels
from riskset.counts.plan import Plan
from riskset.counts.scan import naming_failures
from riskset.errors import InputError, listing, suggest
from riskset.estimators.arrays import Flags, Floats
from riskset.estimators.models.order import arrange
from riskset.estimators.models.parallel import gather
from riskset.estimators.models.terms import Inputs
from riskset.frozen import frozen
from riskset.statements.types import ColumnType

WEIGHT = "sampling_weight"


@frozen
class Patterns:
    """The first group's, then the second's, in an order that depends only on what they hold."""

    inputs: Inputs  # numbers as they are, and the others as positions among their `levels`
    levels: Mapping[str, pl.Series]
    stored: Mapping[str, pl.Series]  # each of those as the database holds it
    is_second: Flags
    people: Floats
    weight: Floats  # the same, times any sampling weight


def patterns_sql(plan: Plan) -> str:
    cohort, each = plan.cohort, {plan.each: plan.keys.terms[plan.each]} if plan.each else {}
    assert cohort.propensity
    keys = [*cohort.propensity.cells, *each]
    keys += [WEIGHT] if cohort.settings.sampling_weight else []
    return cohort.sql("patterns.sql", each, keys=[*keys, "switches"] if cohort.has_own_periods else keys)


def fetch_patterns(plan: Plan, weighting: Weighting, budget: RowBudget) -> Patterns:
    with naming_failures(plan.cohort, "counting the covariate patterns"):
        rows = budget.fetch(plan.cohort.engine, patterns_sql(plan))
    if "switches" in rows and rows.drop_in_place("switches").any():
        raise InputError(
            f"some people change their {weighting.groups.name} from one row to the next, and a propensity "
            "model is of the group in which each person starts.",
            "Name a column that holds that group, or remove `propensity` and adjust in a `cox` model.",
            place=weighting.place / "groups",
        )
    people = rows.select(total("people") if plan.cohort.weighted else "people").to_series()
    settings = weighting.settings
    texts = dict(zip(weighting.covariates, settings.covariates, strict=True))
    factors = {
        key: term for key, term in weighting.terms.items() if key == GROUPS or has_levels(settings, texts[key], term)
    }
    factors |= {plan.each: plan.keys.terms[plan.each]} if plan.each else {}
    inputs, levels, stored = {}, {}, {}
    for key, term in factors.items():
        values = rows.drop_in_place(key)
        known = values.unique().sort()
        typed = (known.cast(pl.Float32) if term.type == ColumnType.SINGLE else known).to_frame()
        named = typed.select(level_expressions([typed], {key: term})[key]).to_series()
        order = named.arg_sort().to_numpy()
        if key == GROUPS:
            order = order[_two_groups(weighting, named.gather(order))]
        levels[key], stored[key] = named.gather(order), known.gather(order)
        positions = np.argsort(order).astype(np.min_scalar_type(len(order)))
        # Only the `for_each` column can be missing, and that sorts first.
        codes = level_codes(values, known.drop_nulls())
        codes = (codes + 1).set(values.is_null(), 0) if known.has_nulls() else codes
        inputs[key] = positions[codes.to_numpy()]
    for key in [key for key in (*weighting.covariates, WEIGHT) if key in rows]:
        values = rows.drop_in_place(key)
        is_small = values.dtype.is_integer() and values.is_between(0, 255).all()
        inputs[key] = values.cast(pl.UInt8 if is_small else pl.Float64).to_numpy()
    group = inputs.pop(GROUPS)
    order, counts = arrange(group, list(inputs.values()), people.to_numpy())
    for key in inputs:
        inputs[key] = gather(inputs[key], order)
    weight = counts * inputs.pop(WEIGHT) if WEIGHT in inputs else counts
    return Patterns(inputs, levels, stored, gather(group, order) == 1, counts, weight)


def _two_groups(weighting: Weighting, levels: pl.Series) -> list[int]:
    """The positions of the first group and the second."""
    name, texts = weighting.groups.name, [level_text(level) for level in levels.head(50)]
    if len(levels) != 2:
        raise InputError(
            f"a propensity model compares two groups, and '{name}' has {len(levels):,} in this cohort: "
            f"{listing(texts)}.",
            "Keep two of them with the cohort's `where`, or make two under `columns`."
            if len(levels) > 2
            else "Check the cohort's `where`, and whether a covariate is missing in a whole group.",
            place=weighting.place / "groups",
        )
    wanted = weighting.settings.reference_of(weighting.settings.groups)
    first = 0 if wanted is None else find_level(wanted, levels.to_list())
    if first is None:
        found = f"'{name}' has no group '{wanted}'."
        raise InputError(found, suggest(str(wanted), texts, "groups"), place=weighting.place / "reference")
    return [first, 1 - first]
