"""Write synthetic_registry.csv.gz: made-up cancer patients, whose other deaths follow us_mortality.csv.

Usage: python make_registry.py
"""

import gzip
from pathlib import Path

import numpy as np
import polars as pl

HERE = Path(__file__).parent
FIRST_DAY, CLOSE = np.datetime64("1995-01-01"), np.datetime64("2014-12-31")
HOSPITALS = "ABCDEFGHIJKL"
# patients, share of women, mean and spread of age, cumulative excess hazard that is never passed, years to half of it
SITES = {
    "Breast": (12000, 1.0, 61, 14, 0.34, 5.5),
    "Prostate": (11000, 0.0, 69, 9, 0.38, 6.0),
    "Lung": (11000, 0.44, 67, 12, 2.30, 1.1),
    "Colon": (10000, 0.49, 68, 13, 0.66, 1.4),
    "Melanoma": (5000, 0.50, 57, 17, 0.20, 3.0),
    "Pancreas": (1500, 0.50, 69, 12, 3.30, 0.7),
}


def main() -> None:
    random = np.random.default_rng(1995)
    patients = pl.concat(site_patients(site, *shape, random) for site, shape in SITES.items()).sort("diagnosed", "born")
    (HERE / "synthetic_registry.csv.gz").write_bytes(gzip.compress(patients.write_csv().encode(), mtime=0))


def site_patients(
    site: str,
    n: int,
    women: float,
    mean: float,
    spread: float,
    ceiling: float,
    half: float,
    random: np.random.Generator,
) -> pl.DataFrame:
    female = random.random(n) < women
    ages = random.normal(mean, spread, 2 * n)
    age = ages[(ages > 16) & (ages < 98)][:n]
    day = random.integers(0, (CLOSE - FIRST_DAY).astype(int) + 1, n)
    size = np.linspace(3, 1, len(HOSPITALS)) ** 2
    hospital = random.choice(len(HOSPITALS), n, p=size / size.sum())
    stage = random.choice(4, n, p=[0.25, 0.3, 0.25, 0.2])
    risk = ceiling * np.exp(0.016 * (age - mean) - 0.022 * (day / 365.25 - 10) - 0.1 * female + 0.55 * (stage - 1.6))
    risk *= np.where(hospital == 4, 1.4, 1.0)
    reached = random.exponential(size=n) / risk
    of_cancer = np.where(reached < 1, -half * np.log2(1 - np.minimum(reached, 1 - 1e-12)), np.inf)
    death = np.minimum(of_cancer, other_death(female, age, 1995 + day / 365.25, random)) * 365.25
    censoring = np.minimum(random.exponential(300 * 365.25, n), (CLOSE - FIRST_DAY).astype(int) - day)
    return pl.DataFrame(
        {
            "site": site,
            "sex": np.where(female, "female", "male"),
            "stage": np.array(["I", "II", "III", "IV"])[stage],
            "hospital": np.array(list(HOSPITALS))[hospital],
            "born": FIRST_DAY + day - (age * 365.25).astype(int),
            "diagnosed": FIRST_DAY + day,
            "last_seen": FIRST_DAY + day + np.minimum(death, censoring).round().astype(int),
            "dead": (death <= censoring).astype(int),
        }
    )


def other_death(female: np.ndarray, age: np.ndarray, year: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Years to a death from another cause, drawn month by month."""
    table = pl.read_csv(HERE / "us_mortality.csv").filter(pl.col("year") >= 1995).sort("sex", "year", "age")
    hazard = -np.log1p(-table["q"].to_numpy()).reshape(2, 20, -1)
    death = np.full(len(age), np.inf)
    for month in range(240):
        now = (month + 0.5) / 12
        rate = hazard[1 - female, np.minimum(year + now - 1995, 19).astype(int), np.minimum(age + now, 109).astype(int)]
        wait = random.exponential(1 / rate)
        death = np.where(np.isinf(death) & (wait < 1 / 12), month / 12 + wait, death)
    return death


if __name__ == "__main__":
    main()
