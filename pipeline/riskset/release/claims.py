"""Read from a table's roles whose events each of its rows rests on, and up to when."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from riskset.frozen import frozen
from riskset.release.draft import Draft
from riskset.release.ledger import Claim, Divider
from riskset.results.roles import Context, Estimate, Key, Sum

OWN_EVENTS = ("cum_events", "events", "observed", "basis_events")
# A key that names a column, and the key of its levels. A covariance has two such pairs.
NAMED_LEVELS = (("subgroup", "value"), ("term", "level"))
SECOND_LEVELS = ("other_term", "other_level")


@frozen
class Tally:
    """The exact events of one analysis in one report, and what sets its people apart from those of others."""

    kind: str
    follow_up: Hashable
    groups: Sequence[Mapping[Divider, str | None]]
    shared: Mapping[Divider, str | None]  # what all the groups have in common
    pooled: pl.Series
    columns: Mapping[str, str]  # a data column's folded name -> its column in `events`
    events: pl.DataFrame  # group, the columns, time, events; the time is infinite where it was not counted
    levels: Callable[[str], pl.Series]
    text: Callable[[Any], str]

    def texts(self, values: pl.Series) -> pl.Series:
        known = values.drop_nulls().unique()
        if known.is_empty() or values.dtype in (pl.String, pl.Enum):
            return values.cast(pl.String)
        return values.replace_strict(known, [self.text(value) for value in known], default=None, return_dtype=pl.String)


def tells_counts(draft: Draft) -> bool:
    """A test statistic alone leads back to no count."""
    revealing = draft.roles_of(Estimate, Sum)
    return not draft.from_rounded and any(role.scale not in ("statistic", "p", "count") for role in revealing)


def claims_of(draft: Draft, tally: Tally) -> Iterator[Claim]:
    """A row may be published only if every cell that is claimed for it is."""
    if not tells_counts(draft) or draft.frame.is_empty():
        return
    table = _Table(draft, tally)
    yield from table.of_people() if draft.of_people else table.of_events()
    yield from table.of_implied()


class _Table:
    def __init__(self, draft: Draft, tally: Tally) -> None:
        self._draft, self._tally, self._keys = draft, tally, draft.roles_of(Key)
        self._rows = draft.frame.with_row_index("_row")
        self._events = tally.events
        if "group" not in draft.frame:
            everybody = pl.lit(0, pl.UInt32).alias("group")
            unpooled = tally.events.filter(~tally.pooled.gather(tally.events["group"]))
            self._rows, self._events = self._rows.with_columns(everybody), unpooled.with_columns(everybody)
        self._groups = tally.groups if "group" in draft.frame else [tally.shared]
        times = [] if draft.smooth else [role for role in draft.roles_of(Key, Context) if role.scale == "time"]
        self._times = [role.name for role in times]
        self._on_curve = any(isinstance(role, Key) and role.curve for role in times)

    def of_implied(self) -> Iterator[Claim]:
        for origin, column in self._tally.columns.items():
            if column in self._draft.implied:
                yield from self._of_level(self._rows, origin, self._draft.implied[column])

    def of_events(self) -> Iterator[Claim]:
        if self._draft.references is not None:
            yield from self._of_contrasts(self._draft.references)
            return
        own = next((name for name in OWN_EVENTS if name in self._rows), None)
        counted = [key for key in self._keys if _origin(key) in self._tally.columns]
        others = [key for key in self._keys if key not in counted and (key.origin or key.scale == "band")]
        if others and own:
            cells = {key.name: self._divider(key) for key in (*counted, *others)}
            yield from self._claims(self._rows, cells, own=own)
            return
        # The table's own count is the surer, where its estimator has a rule of its own for the edge of a time.
        running = own if own == "cum_events" and len(self._times) == 1 and not counted else None
        if not (counted and self._times):  # a comparison of levels tells their total too, but their curves do not
            yield from self._claims(self._rows, {}, own=running, history=True)
        by_origin = {_origin(key): key.name for key in counted}
        if len(by_origin) > 1:
            cells = {name: Divider(origin) for origin, name in by_origin.items()}
            yield from self._claims(self._rows, cells, history=True)
        for origin in by_origin:
            for name in (key.name for key in counted if _origin(key) == origin):
                yield from self._claims(self._rows, {name: Divider(origin)}, history=True)
        for rows, origin, level in self._named_levels():
            if origin in self._tally.columns:
                yield from self._by_level(rows, origin, level)

    def _of_contrasts(self, references: pl.DataFrame) -> Iterator[Claim]:
        """A row rests on a cell of each of its two groups. Those of bands are counted by the groups' own table."""
        others = self._rows.join(references, "group").with_columns(group="reference_group").drop("reference_group")
        bands = {key.name: self._divider(key) for key in self._keys if key.scale == "band"}
        counted = [key for key in self._keys if key.name != "reference" and _origin(key) in self._tally.columns]
        cells = bands or {key.name: self._divider(key) for key in counted}
        yield from self._claims(pl.concat([self._rows, others]), cells, history=not bands)

    def of_people(self) -> Iterator[Claim]:
        """Shares of a column's levels add up to the people whose value is known."""
        own = next((name for name in ("n", "basis_people") if name in self._rows), None)
        cells = {key.name: Divider(_origin(key)) for key in self._keys if key.origin}
        for rows, origin, level in self._named_levels() if own else ():
            known = {"_known": Divider(f"{origin} is known", is_condition=True)}
            rows = rows.with_columns(_known=True, _all=pl.col(str(own)).sum().over("group", *cells))
            yield from self._claims(rows, cells | known, own="_all")
            if not self._draft.rounded_levels:
                yield from self._claims(rows.drop_nulls(level), cells | known | {level: Divider(origin)}, own=own)

    def _named_levels(self) -> Iterator[tuple[pl.DataFrame, str, str]]:
        names = {key.name for key in self._keys}
        first = [pair for pair in NAMED_LEVELS if set(pair) <= names][:1]
        for column, level in (*first, SECOND_LEVELS):
            if {column, level} <= names:
                for (name,), rows in self._rows.partition_by(column, as_dict=True).items():
                    yield rows, str(name).casefold(), level

    def _by_level(self, rows: pl.DataFrame, origin: str, key: str) -> Iterator[Claim]:
        """A row rests on its own level, and on the one that has no row, which is their reference."""
        listed = set(self._tally.texts(rows[key]).drop_nulls().unique())
        levels = self._tally.levels(self._tally.columns[origin])
        if not listed and len(levels) > 2:
            return  # a measurement; a number with two values is a factor in all but name
        every = set(self._tally.texts(levels))
        if not listed <= every:
            return  # they name a spline's columns, or the like
        if listed:
            yield from self._claims(rows, {key: Divider(origin)}, history=True)
        for level in sorted(every - listed) if len(every - listed) == 1 or not listed else ():
            yield from self._of_level(rows, origin, level)

    def _of_level(self, rows: pl.DataFrame, origin: str, level: str) -> Iterator[Claim]:
        return self._claims(rows.with_columns(_level=pl.lit(level)), {"_level": Divider(origin)}, history=True)

    def _divider(self, key: Key) -> Divider:
        if key.origin:
            return Divider(_origin(key))
        bands = self._rows[key.name].drop_nulls().unique().sort().to_list()
        return Divider(f"{key.name} of {self._tally.kind}: {bands}")

    def _claims(
        self, rows: pl.DataFrame, cells: Mapping[str, Divider], own: str | None = None, history: bool = False
    ) -> Iterator[Claim]:
        """`cells` has the columns of `rows` that divide a group, and `own` is the one that counts each cell."""
        tally, keys = self._tally, ["group", *(f"_key_{index}" for index in range(len(cells)))]

        def keyed(frame: pl.DataFrame, names: Sequence[str], *kept: pl.Expr | str) -> pl.DataFrame:
            texts = [tally.texts(frame[name]).alias(key) for name, key in zip(names, keys[1:], strict=True)]
            return frame.select(pl.col("group").cast(pl.UInt32), *texts, *kept)

        count = pl.col(own).fill_null(0) if own else pl.lit(math.nan)
        wanted = keyed(rows, list(cells), "_row", *self._times, count.cast(pl.Float64).alias("_count"))
        sources = [tally.columns[divider.name] for divider in cells.values()] if history else []
        past = keyed(self._events, sources, "time", "events") if history else None
        series = wanted.select(keys) if past is None else pl.concat([wanted.select(keys), past.select(keys)])
        series = series.unique().sort(keys)
        # Totals are split by fewer columns than their parts, so they are claimed apart.
        families: dict[tuple[Divider, ...], list[tuple[Any, ...]]] = {}
        places = []
        for group, *levels in series.iter_rows():
            values = {**self._groups[group], **dict(zip(cells.values(), levels, strict=True))}
            dividers = tuple(sorted(values))
            members = families.setdefault(dividers, [])
            places.append((list(families).index(dividers), len(members)))
            members.append(tuple(values[divider] for divider in dividers))
        series = series.hstack(pl.DataFrame(places, {"_family": pl.Int64, "_series": pl.Int64}, orient="row"))
        wanted = wanted.join(series, keys, nulls_equal=True)
        past = None if past is None else past.join(series, keys, nulls_equal=True).sort("time", "events")
        follow_up = (tally.follow_up, self._draft.of_people)
        for index, (dividers, members) in enumerate(families.items()):
            events = None
            if past is not None:
                found = past.filter(_family=index)
                events = found["_series"].to_numpy(), found["time"].to_numpy(), found["events"].to_numpy()
            for name in self._times or [""]:
                time = pl.col(name).cast(pl.Float64).fill_null(math.inf) if name else pl.lit(math.inf)
                part = wanted.filter(_family=index).with_columns(_time=time)
                part = part.filter(pl.col("_time") > 0) if len(self._times) > 1 else part  # a stretch from the start
                row, own_series = (part[each].to_numpy().astype(np.intp) for each in ("_row", "_series"))
                times, counts = part["_time"].to_numpy(), part["_count"].to_numpy()
                yield Claim(follow_up, dividers, members, row, own_series, times, counts, events, self._on_curve)


def _origin(key: Key) -> str:
    return (key.origin or "").casefold()
