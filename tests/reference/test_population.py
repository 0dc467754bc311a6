"""Net survival against R's relsurv, and rates against pyears and poisson.test: see make/population.R."""

import polars as pl
import pytest

from model_checks import assert_columns, reference
from support import DATA, dataset, run

R = reference("population")
COHORT = {
    "start": "diagnosed",
    "end": "last_seen",
    "event": "dead",
    "birth": "born",
    "unit": "days",
    "where": ["site = 'Colon'", "last_seen > diagnosed"],
}


def analyse(kind, **keys):
    patients = pl.read_csv(DATA / "synthetic_registry.csv.gz", try_parse_dates=True)
    mortality = {"source": "us", "match": {"sex": "sex"}, "q": "q"}
    analysis = {"kind": kind, "mortality": mortality, "confidence": 0.9, **keys}
    return run(patients, {"it": analysis}, COHORT, {"us": dataset("us_mortality")})["it"]


@pytest.mark.parametrize("method", ["pohar_perme", "ederer2"])
def test_net_survival(method):
    at = analyse("net_survival", method=method, at=[365, 1826])["at"]
    for name, values in R[method].items():
        assert at[name].to_list() == pytest.approx(values, abs=2e-4), name


def test_rates_and_smrs():
    rates = analyse("rates", by="sex")["rates"]
    assert_columns(rates, R["rates"])
    # R takes a birthday every 365.25 days, not from the calendar.
    assert_columns(rates, R["smr"], rel=1e-3)
