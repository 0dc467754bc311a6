"""What the Python rivals share: their arguments, reading only the columns that they need, and their answers."""

import argparse
import json

import numpy as np
import pandas as pd

FIVE_YEARS = 1826

parser = argparse.ArgumentParser()
parser.add_argument("task", choices=["curves", "cox"])
parser.add_argument("data")
parser.add_argument("out")
parser.add_argument("--time", default="days")
parser.add_argument("--by", nargs="*", default=[])
parser.add_argument("--logrank", action="store_true")
parser.add_argument("--factors", nargs="*", default=[])
options = parser.parse_args()


def read() -> pd.DataFrame:
    columns = [options.time, "dead", *(options.by if options.task == "curves" else ["age", "sex", "stage", "site"])]
    if not options.data.startswith("postgres"):
        return pd.read_parquet(options.data, columns=columns)
    import io

    import psycopg

    # COPY is the fastest way that psycopg offers to fetch rows.
    with psycopg.connect(options.data) as connection, connection.cursor() as cursor:
        with cursor.copy(f"copy (select {', '.join(columns)} from registry) to stdout with csv") as copy:
            rows = io.BytesIO()
            rows.writelines(copy)
        rows.seek(0)
        return pd.read_csv(rows, names=columns, engine="pyarrow")


def covariates(data: pd.DataFrame) -> pd.DataFrame:
    return pd.get_dummies(data[["age", "sex", "stage", "site"]], columns=options.factors, drop_first=True, dtype=float)


def finish_curves(curves: dict[tuple[int, ...], pd.DataFrame], chi2: float | None) -> None:
    """Each curve has `time` and `survival`."""
    table = pd.concat(curves, names=[*options.by, "row"]).droplevel("row").reset_index()
    if options.out.endswith(".parquet"):
        table.to_parquet(options.out)
    else:
        table.to_csv(options.out, index=False)
    answers = {
        " ".join(map(str, group)): curve["survival"].iloc[np.searchsorted(curve["time"], FIVE_YEARS, side="right") - 1]
        for group, curve in curves.items()
    }
    print(json.dumps(answers | ({} if chi2 is None else {"chi2": chi2})))


def finish_cox(coefficients: pd.Series) -> None:
    coefficients.to_csv(options.out)
    print(coefficients.to_json(double_precision=15))
