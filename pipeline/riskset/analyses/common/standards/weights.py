"""Find each group's standard: the weight of each age band, and of any further columns."""

import math
from collections.abc import Mapping, Sequence

import polars as pl

from riskset.analyses.common.standards.settings import StandardByValue, StandardTable, Weights, as_weights
from riskset.config.place import Place
from riskset.counts.levels import find_level, level_text
from riskset.counts.small_table import WholeTable
from riskset.counts.view import Counts
from riskset.errors import InputError, listing
from riskset.frozen import frozen
from riskset.language import phrase, phrase_list
from riskset.results import Notice

Stratum = tuple[tuple[str, ...], int]  # the values of the further columns, and the position of the age band


@frozen
class Mix:
    """The weights need not add up to 1."""

    breaks: tuple[float, ...]
    weights: Mapping[Stratum, float]

    @classmethod
    def of_ages(cls, breaks: tuple[float, ...], weights: Sequence[float]) -> "Mix":
        return cls(breaks, {((), band): weight for band, weight in enumerate(weights)})

    @classmethod
    def named(cls, standard: str | Weights) -> "Mix":
        given = as_weights(standard)
        return cls.of_ages(given.breaks, given.weights)

    def within(self, fixed: Mapping[int, object]) -> "Mix":
        """The part for people who all have these values, by the position of the column."""
        wanted = {position: folded(value) for position, value in fixed.items()}
        own = {
            stratum: weight
            for stratum, weight in self.weights.items()
            if all(folded(stratum[0][position]) == value for position, value in wanted.items())
        }
        return Mix(self.breaks, own if any(own.values()) else self.weights)


def folded(value: object) -> str | None:
    """Codes match ignoring case, and 1 matches 1.0."""
    return None if value is None else level_text(value).strip().casefold().removesuffix(".0")


def internal_mix(breaks: tuple[float, ...], everybody: Counts) -> Mix:
    """Under disclosure control it is of rounded counts, since the weights are published."""
    people = everybody.people("age").filter(~pl.lit(everybody.pooled()).gather(pl.col("group")))
    sizes = people.group_by("age").agg(everybody.as_published(pl.col("n").cum_sum().last()).alias("n"))
    found = {int(age): n for age, n in sizes.drop_nulls().iter_rows()}
    weights = [found.get(age, 0.0) for age in range(1, len(breaks) + 1)]
    if not any(weights):
        remedy = "Give bands that suit the cohort, as in `standard: {breaks: [0, 5, 10], weights: internal}`."
        found_text = f"too few people have reached the first age band, which starts at {breaks[0]:g}."
        raise InputError(found_text, remedy, place=everybody.place / "standard")
    return Mix.of_ages(breaks, weights)


def table_mix(standard: StandardTable, table: WholeTable, place: Place) -> Mix:
    weights: dict[Stratum, float] = {}
    seen = set()
    for *values, age, weight in table.rows.select(*table.keys, "age", "weight").sort(pl.all()).iter_rows():
        texts = tuple(map(level_text, values))
        row = ", ".join([*texts, "no age" if age is None else f"age {age:g}"])
        if age not in standard.breaks:
            remedy = (
                f"Give each band's first age, which is one of `breaks`: {listing(map(level_text, standard.breaks))}."
            )
            raise InputError(f"the standard's row for {row} is not one of its age bands.", remedy, place=place / "age")
        if None in values:
            found = f"a row of the standard, for age {age:g}, has an empty cell."
            raise InputError(found, "Fill it in, or remove the row.", place=place / "columns")
        if weight is None or not 0 <= weight < math.inf:
            found = f"the standard has no usable weight for {row}."
            raise InputError(found, "Give a number, 0 or more.", place=place / "weight")
        if (cell := (*map(folded, values), age)) in seen:
            remedy = "Keep one, or add the column that tells them apart to `columns`."
            raise InputError(f"the standard has several rows for {row}.", remedy, place=place / "source")
        seen.add(cell)
        weights[texts, standard.breaks.index(age)] = weight
    if not any(weights.values()):
        raise InputError("every weight of the standard is 0.", "Check the column.", place=place / "weight")
    return Mix(standard.breaks, weights)


def mixes_by_value(standard: StandardByValue, counts: Counts) -> tuple[list[Mix], tuple[Notice, ...]]:
    known, name = counts.levels("standard_by").to_list(), counts.columns["standard_by"].name
    positions = {written: find_level(written, known) for written in standard.values}
    chosen = {known[at]: as_weights(standard.values[written]) for written, at in positions.items() if at is not None}
    default = as_weights(standard.default) if standard.default else None
    mixes = []
    for values in counts.people("standard_by").group_by("group").agg("standard_by").sort("group")["standard_by"]:
        # A group that pools values with different standards takes the default.
        own = {chosen.get(value, default) for value in values}
        found = own.pop() if len(own) == 1 else default
        if found is None:
            raise InputError(
                f"there is no standard for the people with {name} = {listing(map(level_text, values))}.",
                "Add a `default`.",
                place=counts.place / "standard",
            )
        mixes.append(Mix.named(found))
    unused = [written for written, at in positions.items() if at is None]
    message = phrase(
        "A standard is given for {column} = {values}, which nobody has. Check its spelling.",
        column=name,
        values=phrase_list(unused),
    )
    return mixes, (Notice("unused_standard", message),) if unused else ()
