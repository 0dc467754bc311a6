"""Cut two versions of a long table into parts, such that rows with the same keys are in the same part."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from riskset.frozen import frozen
from riskset.publish.moves import comparable
from riskset.publish.tables import named

# Gives a table's rows in order, in at least one piece: these columns, or else all.
Reader = Callable[[Sequence[str] | None], Iterator[pl.DataFrame]]

FEWEST_ROWS = 500_000


def in_parts(old: Reader, new: Reader, keys: Sequence[str], rows: int) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Curves are merged as they are read. Anything else is one part, as are curves whose groups changed their order."""
    runs = [_runs(read, keys) for read in (old, new)] if rows >= FEWEST_ROWS and keys else []
    if not (runs and runs[0] and runs[1] and (ranks := _ranks(runs[0].groups, runs[1].groups))):
        yield pl.concat(old(None)), pl.concat(new(None))
        return
    before, after = (
        _Side(read(None), keys[-1], own.ends, rank)
        for read, own, rank in zip((old, new), filter(None, runs), ranks, strict=True)
    )
    while ends := [side.last for side in (before, after) if side.fill()]:
        yield before.up_to(min(ends)), after.up_to(min(ends))


@frozen
class _Runs:
    """Stretches of rows that differ only in their last key, which rises."""

    groups: pl.DataFrame  # the other keys of each
    ends: pl.Series  # the number of rows up to its end


def _runs(read: Reader, keys: Sequence[str]) -> _Runs | None:
    groups, starts, rows, last = [], [], 0, None
    for piece in read(keys):
        both = piece if last is None else pl.concat([last, piece])
        others = comparable(both, both, keys[:-1])[0]
        opens = others.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift())) | (pl.row_index() == 0))
        times = both[keys[-1]].alias("")
        if not times.dtype.is_numeric() or times.has_nulls() or not (opens.to_series() | (times > times.shift())).all():
            return None
        firsts = opens.to_series().tail(len(piece)).arg_true()
        groups.append(named(piece, keys[:-1])[firsts] if keys[:-1] else pl.DataFrame({"all": firsts * 0}))
        starts.append(firsts.cast(pl.Int64) + rows)
        rows, last = rows + len(piece), both.tail(1)
    return _Runs(pl.concat(groups), pl.concat(starts).shift(-1, fill_value=rows)) if rows else None


def _ranks(old: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.Series, pl.Series] | None:
    """Rising numbers for the groups of each, which are equal for the same group."""
    before, after = comparable(old, new, old.columns)
    if before.is_duplicated().any() or after.is_duplicated().any():
        return None
    shared = (
        after.with_row_index("new").join(before.with_row_index("old"), before.columns, nulls_equal=True).sort("old")
    )
    if not shared["new"].is_sorted():
        return None

    def ranks(side: str, groups: int, offset: int) -> pl.Series:
        """Between two shared groups come those that only the old table has, and then those of the new."""
        row = pl.int_range(groups, dtype=pl.Int64)
        is_shared, width = row.is_in(shared[side].cast(pl.Int64).implode()), len(old) + len(new) + 1
        own = pl.when(is_shared).then(0).otherwise(row + offset + 1)
        return pl.select(is_shared.cum_sum().cast(pl.Int64) * width + own).to_series()

    return ranks("old", len(old), 0), ranks("new", len(new), len(old))


class _Side:
    def __init__(self, pieces: Iterator[pl.DataFrame], time: str, ends: pl.Series, ranks: pl.Series) -> None:
        self._pieces, self._time, self._ends, self._ranks = pieces, time, ends, ranks
        self._rows, self._given = next(pieces), 0

    def fill(self) -> bool:
        """Whether any rows are left."""
        while self._rows.is_empty() and (piece := next(self._pieces, None)) is not None:
            self._rows = piece
        return not self._rows.is_empty()

    @property
    def last(self) -> tuple[int, float]:
        """The rank and the time of the last row that has been read."""
        run = self._ends.search_sorted(self._given + len(self._rows) - 1, "right")
        return self._ranks[run], float(self._rows[self._time][-1])

    def up_to(self, last: tuple[int, float]) -> pl.DataFrame:
        rank, time = last
        runs = self._ranks.search_sorted(rank, "left"), self._ranks.search_sorted(rank, "right")
        first, end = (max(0, (self._ends[run - 1] if run else 0) - self._given) for run in runs)
        times = self._rows[self._time].alias("")[first:end].cast(pl.Float64)
        rows = min(first + int((times <= time).sum()), len(self._rows))
        part, self._rows, self._given = self._rows.head(rows), self._rows.slice(rows), self._given + rows
        return part
