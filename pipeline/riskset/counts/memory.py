"""Stop before the counts outgrow `resources.memory`. An engine spills to disk, but the estimators cannot."""

import polars as pl

from riskset.config.model import Config
from riskset.engines.base import Engine
from riskset.errors import EnvironmentFailure
from riskset.frozen import frozen

# What a row of counts grows to by the time its curve is written, as measured on untied times.
BYTES_OF_A_ROW = 300
BYTES_OF_AN_EXIT = 8  # in counts/sorted_exits.py


class TooManyCounts(EnvironmentFailure):
    pass


@frozen
class RowBudget:
    config: Config

    @property
    def most(self) -> int | None:
        share = self.config.resources.memory_share
        return None if share is None else share // BYTES_OF_A_ROW

    def fetch(self, engine: Engine, sql: str) -> pl.DataFrame:
        rows = engine.fetch(sql if self.most is None else f"select * from ({sql}) as counted limit {self.most + 1}")
        self.check(len(rows))
        return rows

    def holds_exits(self, people: int) -> bool:
        share = self.config.resources.memory_share
        return share is None or people * BYTES_OF_AN_EXIT <= share

    def check(self, rows: int) -> None:
        if self.most is not None and rows > self.most:
            raise TooManyCounts(
                f"the counts have more distinct times and groups than fit in {self.config.resources.memory} "
                f"(about {self.most:,} rows).",
                "Raise `resources.memory`, give the cohort a `resolution`, or use fewer groups.",
                place=self.config.place / "resources" / "memory",
            )
