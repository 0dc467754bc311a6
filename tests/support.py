"""Short ways for tests to run riskset on a few rows."""

from pathlib import Path

import polars as pl

import riskset

DATA = Path(__file__).parents[1] / "configs" / "data"
DURATIONS = {"time": "time", "event": "event"}


def dataset(name):
    return pl.read_csv(DATA / f"{name}.csv", try_parse_dates=True, infer_schema_length=None)


def run(data, analyses, cohort=DURATIONS, frames=None, **top):
    """Run analyses on one cohort. `data` is a frame, or a dict of columns."""
    config = {"cohorts": {"all": {"source": "data", **cohort}}, "analyses": analyses, **top}
    return riskset.run(config, frames={"data": pl.DataFrame(data, strict=False), **(frames or {})})


def analyse(data, kind, cohort=DURATIONS, **keys):
    """The tables of one analysis."""
    return run(data, {"it": {"kind": kind, **keys}}, cohort)["it"]
