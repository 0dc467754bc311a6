"""What sampling weights and clusters change in a curve. Its rows, and the counts on them, stay those of people."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from riskset.counts.pairs import Pairs
from riskset.counts.view import Counts
from riskset.estimators.arrays import Floats, opens_run, steady_arithmetic
from riskset.estimators.curves.aalen_johansen import aalen_johansen
from riskset.estimators.curves.curve_summary import restricted_mean
from riskset.estimators.curves.jackknife import Jackknife
from riskset.estimators.curves.product_limit import Estimator, beyond, survival_curve
from riskset.estimators.curves.reweighting import Ranks, error_factor, hazards, reweighted_events
from riskset.estimators.curves.weighted import Influence, WeightedIncidence, WeightedSurvival, unit_se

ROW = ["group", "time"]


class RobustSurvival:
    def __init__(self, exact: Counts, estimator: Estimator = "product_limit", given: float | None = None) -> None:
        self._exact, self._estimator, self._given = exact, estimator, given
        self.risk_sets = beyond(exact.measured("weighted").risk_sets(), given, exact.noise)
        with steady_arithmetic():
            self.weighted = WeightedSurvival(
                Jackknife(self.risk_sets, exact.weighted_records()), estimator, exact.noise
            )

    def curve(self, plain: pl.DataFrame) -> pl.DataFrame:
        """The `plain` curve of people, exact or rounded, with weighted estimates and robust errors."""
        if not self._exact.grid:
            weighted = self._on_rows_of(plain)
            sums = {
                f"weighted_{name}": weighted[name] for name in ("at_risk", "events") if self._exact.cohort.is_sampled
            }
            return plain.with_columns(*weighted.select("survival", "se", "cum_hazard", "cum_hazard_se"), **sums)
        people = self._exact_curve()
        weighted, ranks = self._on_rows_of(people), Ranks(people, plain)
        with steady_arithmetic():
            ratio = ranks.step_ratio(*(hazards(*_arrays(each))[0] for each in (weighted, people)))
            events = reweighted_events(*_arrays(plain), ratio)[0]
            errors = {
                name: plain[name] * ranks.factor(weighted[name].to_numpy(), people[name].to_numpy())
                for name in ("se", "cum_hazard_se")
            }
        moved = survival_curve(plain.with_columns(events=events, entered=0), self._estimator)
        return plain.with_columns(*moved.select("survival", "cum_hazard"), **errors).fill_nan(None)

    def with_restricted_se(self, means: pl.DataFrame, horizon: float) -> pl.DataFrame:
        """From `restricted_mean` of that curve."""
        errors = unit_se(self.weighted.jackknife, self.weighted.on_restricted_mean(horizon))
        robust = means.join(errors, "group", "left", maintain_order="left")["se"].fill_null(np.nan)
        if not self._exact.grid:
            return means.with_columns(rmst_se=robust)
        people = self._exact_curve()
        plain = restricted_mean(people.with_columns(self._on_rows_of(people)["survival"]), horizon, self._exact.noise)
        plain = means.select("group").join(plain, "group", "left", maintain_order="left")
        return means.with_columns(pl.col("rmst_se") * error_factor(robust.to_numpy(), plain["rmst_se"].to_numpy()))

    def _exact_curve(self) -> pl.DataFrame:
        return survival_curve(beyond(self._exact.risk_sets(), self._given, self._exact.noise), self._estimator)

    def _on_rows_of(self, curve: pl.DataFrame) -> pl.DataFrame:
        with steady_arithmetic():
            errors = self.risk_sets.select(*ROW, **self.weighted.errors()).fill_nan(None)
        weighted = survival_curve(self.risk_sets, self._estimator).drop("se", "cum_hazard_se")
        return curve.select(ROW).join(weighted, ROW, maintain_order="left").join(errors, ROW, maintain_order="left")


class RobustIncidence:
    """`by_cause` has each cause's weighted events at each of `risk_sets`. The records' `cause` is its position."""

    def __init__(self, risk_sets: pl.DataFrame, by_cause: Floats, records: pl.DataFrame, noise: float) -> None:
        self._risk_sets, self._by_cause, self.jackknife = risk_sets, by_cause, Jackknife(risk_sets, records)
        causes = self.jackknife.exits.select(pl.when("event").then("cause").otherwise(-1)).to_series().to_numpy()
        with steady_arithmetic():
            self.causes = [WeightedIncidence(self.jackknife, own, causes == k, noise) for k, own in enumerate(by_cause)]

    def on_rows_of(self, people: pl.DataFrame) -> tuple[Floats, Floats]:
        """Incidence and its error, with a row for each cause and a column for each exact risk set of `people`."""
        rows = self._rows(people)
        with steady_arithmetic():
            return np.array([own.incidence[rows] for own in self.causes]), np.array(
                [own.se()[rows] for own in self.causes]
            )

    def rounded(
        self, exact: tuple[pl.DataFrame, Floats], rounded: tuple[pl.DataFrame, Floats]
    ) -> tuple[Floats, Floats]:
        """The same for rounded counts. Each pair holds people's risk sets, and their events by cause."""
        rows, (_, robust) = self._rows(exact[0]), self.on_rows_of(exact[0])
        (at_risk, by_cause, opens), coarse = (
            (sets["at_risk"].to_numpy(), events, opens_run(sets["group"].to_numpy()))
            for sets, events in (exact, rounded)
        )
        ranks = [
            Ranks(exact[0].with_columns(events=own), rounded[0].with_columns(events=steps))
            for own, steps in zip(by_cause, rounded[1], strict=True)
        ]
        with steady_arithmetic():
            weighted, plain = hazards(self.jackknife.at_risk[rows], self._by_cause[:, rows]), hazards(at_risk, by_cause)
            ratios = np.array([own.step_ratio(weighted[k], plain[k]) for k, own in enumerate(ranks)])
            _, errors = aalen_johansen(at_risk, by_cause, opens)
            factors = np.array([own.factor(robust[k], errors[k]) for k, own in enumerate(ranks)])
            incidence, _ = aalen_johansen(coarse[0], reweighted_events(coarse[0], coarse[1], ratios), coarse[2])
            return incidence, aalen_johansen(*coarse)[1] * factors

    def _rows(self, people: pl.DataFrame) -> np.ndarray:
        numbered = self._risk_sets.select(ROW).with_row_index("row")
        return people.select(ROW).join(numbered, ROW, maintain_order="left")["row"].to_numpy()


def correlations_at(pairs: Pairs, jackknife: Jackknife, influence: Influence, times: Sequence[float]) -> pl.DataFrame:
    """group, time, correlation: of each group's estimate with its reference's."""
    found = [pl.DataFrame(schema={"group": pl.UInt32, "correlation": pl.Float64, "time": pl.Float64})]
    for time in times:
        influences = jackknife.units.with_columns(influence=influence(time))
        found.append(pairs.correlations(influences).with_columns(time=pl.lit(time, pl.Float64)))
    return pl.concat(found)


def _arrays(curve: pl.DataFrame) -> tuple[Floats, Floats]:
    return curve["at_risk"].to_numpy(), curve["events"].to_numpy()[None]
