"""Find each group's standard, and lay out its age bands."""

from bisect import bisect_right

import polars as pl

from riskset.analyses.net_survival.settings import NetSurvivalSettings, StandardByValue, Weights, as_weights
from riskset.counts.levels import find_level, level_text
from riskset.counts.view import Counts
from riskset.errors import InputError, listing
from riskset.results import Notice


def age_bands(settings: NetSurvivalSettings, counts: Counts) -> tuple[pl.DataFrame, pl.DataFrame, tuple[Notice, ...]]:
    """Two frames with `cell`, which numbers every band of every group, and notices.

    The first describes the cells: group, age_band (its start), age_band_end, weight, _label. The second has the
    `group` and `age` (as SQL counted it, by the breaks of all standards) that fall in each.
    """
    standards, notices = _standards(settings, counts)
    cells: list[tuple[object, ...]] = []
    members = []
    for group, standard in enumerate(standards):
        first, ends = len(cells), [*standard.breaks[1:], None]
        for start, end, weight in zip(standard.breaks, ends, standard.weights, strict=True):
            label = f"{start:g}+" if end is None else f"{start:g}-{end - 1:g}" if end % 1 == 0 else f"{start:g}-{end:g}"
            cells.append((len(cells), group, start, end, weight / sum(standard.weights), label))
        for age, edge in enumerate(settings.age_breaks, 1):
            if band := bisect_right(standard.breaks, edge):
                members.append((first + band - 1, group, age))
    numbers = {"cell": pl.UInt32, "group": pl.UInt32}
    described = {"age_band": pl.Float64, "age_band_end": pl.Float64, "weight": pl.Float64, "_label": pl.String}
    return (
        pl.DataFrame(cells, numbers | described, orient="row"),
        pl.DataFrame(members, numbers | {"age": pl.Int64}, orient="row"),
        notices,
    )


def _standards(settings: NetSurvivalSettings, counts: Counts) -> tuple[list[Weights], tuple[Notice, ...]]:
    standard = settings.standard
    assert standard
    if not isinstance(standard, StandardByValue):
        return [as_weights(standard)] * len(counts.groups), ()
    known, name = counts.levels("standard_by").to_list(), counts.columns["standard_by"].name
    positions = {written: find_level(written, known) for written in standard.values}
    chosen = {known[at]: as_weights(standard.values[written]) for written, at in positions.items() if at is not None}
    default = as_weights(standard.default) if standard.default else None
    standards = []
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
        standards.append(found)
    unused = [written for written, at in positions.items() if at is None]
    message = f"A standard is given for {name} = {listing(unused)}, which nobody has. Check its spelling."
    return standards, (Notice("unused_standard", message),) if unused else ()
