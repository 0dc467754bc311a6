"""The cells of a standard: every band of every group, with its weight and its people."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import polars as pl

from riskset.analyses.common.standards.weights import Mix, folded
from riskset.counts.frames import keep
from riskset.counts.view import Counts
from riskset.estimators.times import round_ticks
from riskset.frozen import frozen
from riskset.language import both, phrase
from riskset.results import Notice
from riskset.results.notes import coded_by_row
from riskset.results.roles import Context, Key, Role

BAND = (Key("age_band", phrase("Age group"), "band"), Context("age_band_end"), Context("weight"))
NUMBERS = {"cell": pl.UInt32, "group": pl.UInt32}
DESCRIBED = {"age_band": pl.Float64, "age_band_end": pl.Float64, "weight": pl.Float64, "_label": pl.String}
POINTS_A_TICK = 20  # of a standardised curve
STOOD_IN = coded_by_row("absent_age_band", "nobody stands for ages {ages}, so the mix differs", ages=pl.col("_absent"))
weight = pl.col("weight")


@frozen
class Bands:
    """`cells`: cell, group, the further columns, age_band (its start), age_band_end, weight, _label.

    `members`: group, `keys` as SQL counted them, the people `n`, and their `cell`, which is null if they have none.
    """

    counts: Counts
    cells: pl.DataFrame
    members: pl.DataFrame
    keys: tuple[str, ...]
    shown: tuple[Key, ...]  # the further columns that tell a group's cells apart
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(
        cls, counts: Counts, mixes: Sequence[Mix], breaks: Sequence[float], columns: Sequence[str], shown: Sequence[Key]
    ) -> "Bands":
        """`mixes` has each group's standard. SQL counted ages by `breaks`, which are those of all standards."""
        cells: list[tuple[object, ...]] = []
        numbered: dict[tuple[object, ...], int] = {}
        for group, mix in enumerate(mixes):
            total, ends = sum(mix.weights.values()), [*mix.breaks[1:], None]
            for (values, band), share in mix.weights.items():
                numbered[group, band, *map(folded, values)] = len(cells)
                start, end = mix.breaks[band], ends[band]
                label = f"{_ages(start, end)} ({', '.join(values)})" if values else _ages(start, end)
                cells.append((len(cells), group, *values, start, end, share / total, label))
        keys = ("age", *columns)
        members, found = counts.people(*keys), []
        for group, age, *own in members.select("group", *keys).iter_rows():
            band = bisect_right(mixes[group].breaks, breaks[int(age) - 1]) - 1 if age else -1
            found.append(numbered.get((group, band, *map(folded, own))))
        described = pl.DataFrame(cells, NUMBERS | dict.fromkeys(columns, pl.String) | DESCRIBED, orient="row")
        return cls(counts, described, members.with_columns(cell=pl.Series(found, dtype=pl.UInt32)), keys, tuple(shown))

    @property
    def roles(self) -> list[Role]:
        return [*self.shown, *BAND]

    def for_parts(self, people: pl.DataFrame) -> "Bands":
        """For parts of groups, which become the groups. `people` has part, group, `keys` and n."""
        parts = people.select("part", "group").unique().sort("part")
        cells = parts.join(self.cells, "group", maintain_order="left_right").with_row_index("own")
        members = people.with_columns(cell=self._cell_of(people))
        members = members.join(cells.select("part", "cell", "own"), ["part", "cell"], "left", maintain_order="left")
        cells, members = (each.with_columns(group="part", cell="own").drop("part", "own") for each in (cells, members))
        return replace(self, cells=cells, members=members)

    def sizes(self, of: str = "cell") -> pl.DataFrame:
        """group, n: the people of each cell, or with `group`, those of all of a group's cells."""
        found = self.members.drop_nulls("cell").group_by(of).agg(pl.col("n").cum_sum().last())
        every = self.cells.select(of).unique(maintain_order=True)
        return every.join(found, of, "left", maintain_order="left").select(group=of, n=pl.col("n").fill_null(0.0))

    def split(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With their cells as their groups, and without those who are in none."""
        return keep(rows.with_columns(group=self._cell_of(rows)), pl.col("group").is_not_null())

    def described(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows whose groups are cells, back in their own groups."""
        return self.cells.join(rows.rename({"group": "cell"}), "cell", maintain_order="left_right")

    def factors(self, at_start: pl.DataFrame) -> pl.DataFrame:
        """The cells with the `factor` of each of their people: the band's weight over its share, scaled to at most 1.

        `at_start` has each cell's n, and its at_risk where the curve starts. Those who enter later are survivors, and
        younger than the rest, so they do not count towards the shares.
        """
        n, at_risk = pl.col("n"), pl.col("at_risk").fill_null(0.0)
        size = pl.when(self.counts.late_entry, (at_risk > 0).any().over("group")).then(at_risk).otherwise(n)
        factor = pl.when(size > 0).then(weight / size).otherwise(0.0)
        cells = self.described(at_start.select("group", "n", "at_risk")).with_columns(factor=factor)
        return cells.with_columns(factor=(pl.col("factor") / pl.col("factor").max().over("group")).fill_nan(0.0))

    def weighted(self, rows: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
        """With their `factor`, and without those who have none."""
        return rows.with_columns(factor=factors["factor"].gather(self._cell_of(rows))).filter(pl.col("factor") > 0)

    def noting_absent(self, rows: pl.DataFrame, name: str, factors: pl.DataFrame) -> pl.DataFrame:
        """Individual weights give an estimate even if a band has nobody, and then it says so."""
        absent = _absent(factors).group_by("group").agg(_absent=pl.col("_label").str.join(", "))
        note = pl.when(pl.col("_absent").is_not_null() & pl.col(name).is_not_null()).then(STOOD_IN)
        rows = rows.join(absent, "group", "left", maintain_order="left")
        return rows.with_columns(note=pl.coalesce("note", note)).drop("_absent")

    def curve_times(self, longest: float, given: float | None) -> list[float]:
        """Close enough together to draw, or under disclosure control those of its grid."""
        times = self.counts.grid_times()
        if times is None:
            ticks = round_ticks(longest, self.counts.cohort.settings.time_unit)
            step = ticks[1] / POINTS_A_TICK if len(ticks) > 1 else 1.0
            times = [float(f"{index * step:.12g}") for index in range(math.floor(longest / step * (1 + 1e-3)) + 1)]
        return [time for time in times if time > (given or 0)]

    def warnings(self, factors: pl.DataFrame | None) -> Iterator[Notice]:
        """Of people whom the standard leaves out, and with individual weights, of bands that nobody stands for."""
        yield from self.notices
        counts, too_young = self.counts, pl.col("age").cast(pl.Int64).fill_null(0) == 0
        left_out = self.members.filter(pl.col("cell").is_null() & ~pl.lit(counts.pooled()).gather(pl.col("group")))
        unlisted = left_out.filter(~too_young) if len(self.keys) > 1 else left_out.clear()
        if len(young := left_out.filter(too_young) if len(unlisted) else left_out):
            message = phrase(
                "People younger than the standard's first age band are left out of the standardised estimates."
            )
            yield Notice("below_first_band", message, math.fsum(young["n"]))
        if len(unlisted):
            names = reduce(both, (counts.columns[key].name for key in self.keys))
            message = phrase(
                "People whose {columns} have no row in the standard are left out of the standardised estimates.",
                columns=names,
            )
            yield Notice("not_in_standard", message, math.fsum(unlisted["n"]))
        if factors is not None:
            yield from counts.notice(
                "absent_age_band",
                phrase(
                    "An age band has nobody at the start, so the standardised estimate is for the mix of the other "
                    "bands, and is not fully comparable. Use a `standard` with wider bands."
                ),
                _absent(factors)["group"],
            )

    def band_warnings(self, unobserved: pl.Series, rows: pl.DataFrame, survival: str | None) -> Iterator[Notice]:
        """What makes a weighted sum of bands worse than it looks. `unobserved` are cells with a gap in follow-up."""
        yield from self.counts.notice(
            "age_band_unobserved",
            phrase(
                "In an age band, nobody is at risk for a stretch of the time since the start, so deaths in it are "
                "missed and later standardised estimates may be too high. Widen the `window`, or use a `standard` "
                "with wider bands."
            )
            if survival
            else phrase(
                "In an age band, nobody is at risk for a stretch of the time since the start, so events in it are "
                "missed. Widen the `window`, or use a `standard` with wider bands."
            ),
            self.cells[unobserved].filter(weight > 0)["group"],
        )
        if survival:
            value = pl.col(survival)
            shown = (value.is_not_null().all() & (value > 0).any()).over("group", "time")
            yield from self.counts.notice(
                "age_band_at_zero",
                phrase(
                    "In an age band, survival fell to 0, which adds no variance, so the limits of the standardised "
                    "estimate are too narrow. Use a `standard` with wider bands."
                ),
                rows.filter(weight > 0).filter(shown & (value == 0))["group"],
            )

    def _cell_of(self, rows: pl.DataFrame) -> pl.Series:
        keys = ["group", *self.keys]
        own = rows.select(pl.col(key).cast(self.members.schema[key], strict=False) for key in keys)
        return own.join(self.members.select(*keys, "cell"), keys, "left", maintain_order="left")["cell"]


def _absent(factors: pl.DataFrame) -> pl.DataFrame:
    return factors.filter(weight > 0, pl.col("factor") == 0)


def _ages(start: float, end: float | None) -> str:
    return f"{start:g}+" if end is None else f"{start:g}-{end - 1:g}" if end % 1 == 0 else f"{start:g}-{end:g}"
