"""What the tests of the models and of the other curves have in common."""

import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import riskset

WEIGHTED = {"time": "time", "event": "event", "weight": "w"}
LATE = {"time": "time", "event": "event", "entry": "entry"}
BETWEEN = {"between": ["left", "right"]}


def reference(kind):
    """What tests/reference/make/<kind>.R wrote."""
    return json.loads((Path(__file__).parent / "reference" / "values" / f"{kind}.json").read_text())


def assert_columns(table, expected, rel=1e-7):
    for name, values in expected.items():
        wanted = [pytest.approx(v, rel=rel, abs=1e-12) if isinstance(v, int | float) else v for v in values]
        assert table[name].to_list() == wanted, name


def assert_same(first, second, rel=1e-9):
    """Two tables, or two analyses' tables."""
    if isinstance(first, pl.DataFrame):
        assert_columns(first, second.to_dict(as_series=False), rel)
    else:
        assert first.keys() == second.keys()
        for name in first:
            assert_same(first[name], second[name], rel)


def codes(table):
    return [note and note.split(":")[0] for note in table["note"]]


def assert_explained(tables):
    """No table holds NaN or infinity, and each row with an empty estimate has a note that opens with a code."""
    for name, table in tables.items():
        numbers = table.select(pl.col(pl.Float64))
        assert all(column.drop_nulls().is_finite().all() for column in numbers), name
        # A family has only some of the ratios.
        needed = numbers.select(pl.exclude("^(hazard|time)_ratio.*$")) if "distribution" in table.columns else numbers
        for row, note in zip(needed.iter_rows(), table["note"], strict=needed.width > 0):
            assert None not in row or re.match(r"[a-z_]+: \S", note or ""), (name, row)


def synthetic(seed, n=200, digits=1):
    """A cohort with a number `x`, factors `g` and `s`, late entry, weights and two causes."""
    random = np.random.default_rng(seed)
    x, g = random.normal(size=n).round(2), random.choice(["a", "b", "c"], n)
    lifetime = random.weibull(1.3, n) * 5 * np.exp(-0.4 * x - 0.3 * (g == "b"))
    censoring = random.uniform(1, 12, n)
    time = (np.minimum(lifetime, censoring) + 0.1).round(digits)
    event = lifetime < censoring
    entry = np.where(random.random(n) < 0.3, np.floor(time * random.random(n) * 0.9), 0)
    columns = {"time": time, "event": event.astype(int), "entry": entry, "x": x, "g": g}
    others = {"s": random.integers(1, 4, n), "w": random.integers(1, 4, n), "cause": random.choice(["p", "q"], n)}
    return pl.DataFrame(columns | others)


def repeated(data):
    """Each row `w` times."""
    return data[np.repeat(np.arange(len(data)), data["w"].to_numpy())]


def awkward_groups():
    """An ordinary group `fine`, and beside it each shape of group that breaks a formula."""
    shapes = {
        "no events": [(3, 0, 0), (5, 0, 0), (6, 0, 0)],
        "one person": [(4, 1, 0)],
        "one censored": [(4, 0, 0)],
        "gone early": [(0.01, 0, 0), (0.02, 0, 0)],
        "all at once": [(2, 1, 0)] * 4,
        "censored at 0": [(0, 0, 0), (0, 0, 0)],
        "refills": [(1, 1, 0), (2, 0, 0), (2.5, 0, 0), (6, 1, 4), (7, 1, 4), (9, 0, 5)],
        "dies out and refills": [(1, 1, 0), (2, 1, 0), (6, 1, 4), (9, 0, 5)],
    }
    rows = [
        {
            "shape": shape,
            "time": float(time),
            "event": event,
            "entry": float(entry),
            "x": float(index % 3),
            "cause": "pq"[index % 2],
        }
        for shape, people in shapes.items()
        for index, (time, event, entry) in enumerate(people)
    ]
    fine = synthetic(1, 80).select("time", "event", "entry", "x", "cause", shape=pl.lit("fine"))
    return pl.concat([fine, pl.DataFrame(rows)], how="diagonal")


def of_shape(tables, shape):
    return {
        name: table.filter(pl.col("shape") == shape).drop("shape")
        for name, table in tables.items()
        if "shape" in table.columns
    }


def population_table(data, **keys):
    analysis = {"kind": "population_life_table", "source": "data", "age": "age", **keys}
    return riskset.run({"analyses": {"it": analysis}}, frames={"data": pl.DataFrame(data, strict=False)})["it"]["table"]
