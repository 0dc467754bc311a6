"""The Pohar Perme and Ederer II estimators of net survival, from sums over those at risk on each day."""

import polars as pl

from riskset.estimators import notes
from riskset.estimators.confidence import Scale, normal_quantile, probability_limits
from riskset.results.notes import coded

ESTIMATES = ("observed_survival", "expected_survival", "net_survival", "se", "lower", "upper")
COEFFICIENT_DAYS = 365.0  # the unit of time in sql/lexis/stretches.sql
OVERFLOW = coded(
    "weights_too_large", "somebody is still followed at an age that almost nobody in the population reaches"
)
NO_LOG_LOG = coded("no_limits", "log-log limits do not exist where net survival is 1 or more")

n, d, day, net = pl.col("at_risk"), pl.col("events"), pl.col("day"), pl.col("net_survival")


def net_curve(daily: pl.DataFrame, since: int | None) -> pl.DataFrame:
    """Estimates on each row's day, conditional on surviving day `since`. Follow-up runs from `_first` to `_last`."""
    daily = daily.with_columns(_before=day.shift(fill_value=0).over("group"))
    if since is not None:
        counts = ("events", "censored", "died_w", "died_w2")
        daily = daily.filter(day >= since).with_columns(
            *(pl.when(day > since).then(name).otherwise(0.0) for name in counts),
            _before=pl.col("_before").clip(since),
        )
    size = pl.col("weighted_at_risk") if "weighted_at_risk" in daily else n
    if "k1" in daily:
        # The weights grow at the rate of the population hazards, so the weighted hazard is the growth of their sum.
        daily = daily.with_columns(_weights=_weights_on(day), _earlier=_weights_on(pl.col("_before")))
        weights, earlier = pl.col("_weights"), pl.col("_earlier")
        growth = (weights / earlier).log()
        # Each day's weights are those at its end, which adds half the change in that rate (Euler-Maclaurin).
        growth += (_slope_on(day) / weights - _slope_on(pl.col("_before")) / earlier) / 2
        weights = pl.when(day == 0).then(size).otherwise(weights)
    else:
        weights, growth = size, pl.col("k0") / size * (day - pl.col("_before"))
    daily = daily.with_columns(
        _weights=weights, _growth=pl.when((n > 0) & (day > pl.col("_before"))).then(growth).otherwise(0.0)
    ).drop("_earlier", strict=False)
    dying = pl.when(d == 0).then(0.0).when(d >= n).then(1.0).otherwise(pl.col("died_w") / pl.col("_weights"))
    variance = pl.when(d > 0).then(pl.col("died_w2") / pl.col("_weights") ** 2).otherwise(0.0)
    curve = daily.with_columns(
        cum_events=d.cum_sum().over("group"),
        observed_survival=pl.when(d > 0).then((n - d) / n).otherwise(1.0).cum_prod().over("group"),
        net_survival=((1 - dying).clip(0) * pl.col("_growth").exp()).cum_prod().over("group"),
        _variance=variance.cum_sum().over("group"),
        _first=pl.col("_before").filter((n > 0) & (day > (-1 if since is None else since))).first().over("group"),
        _last=day.filter(d + pl.col("censored") > 0).last().over("group"),
    )
    return curve.with_columns(se=net * pl.col("_variance").sqrt(), note=pl.lit(None, pl.String))


def finish(rows: pl.DataFrame, scale: Scale, confidence: float) -> pl.DataFrame:
    """Add expected survival, limits and notes. A row that has a note already gets no estimate."""
    rows = rows.with_columns(note=pl.coalesce("note", notes.first_note((pl.col("overflowed"), OVERFLOW))))
    rows = rows.with_columns(
        pl.when(pl.col("note").is_null()).then(name) for name in ("observed_survival", "net_survival")
    )
    rows = rows.with_columns(expected_survival=pl.when(net > 0).then(pl.col("observed_survival") / net))
    return with_limits(rows, scale, confidence)


def with_limits(rows: pl.DataFrame, scale: Scale, confidence: float) -> pl.DataFrame:
    """They are not clipped: net survival is no probability, and may pass 1."""
    se = pl.col("se")
    margin, undefined = normal_quantile(confidence) * se, (net >= 1) & (se > 0) & (scale == "log-log")
    lower, upper = {
        "log": (net / (margin / net).exp(), net * (margin / net).exp()),
        "plain": (net - margin, net + margin),
        "log-log": probability_limits(net, se, "log-log", confidence),
    }[scale]
    return rows.with_columns(
        lower=pl.when(net > 0, ~undefined).then(lower),
        upper=pl.when(net > 0, ~undefined).then(upper),
        se=pl.when(net > 0).then(se),
        note=pl.coalesce("note", notes.first_note((net == 0, notes.SURVIVAL_ZERO), (undefined, NO_LOG_LOG))),
    )


def unobserved(curve: pl.DataFrame) -> pl.DataFrame:
    """The rows that end a stretch of days with nobody at risk, before the last follow-up."""
    return curve.filter((n == 0) & (day > pl.col("_before")) & (day < pl.col("_last")))


def unstable(curve: pl.DataFrame) -> pl.DataFrame:
    """The rows on which a few heavy weights rule the Pohar Perme estimate: it climbs, or it has become imprecise."""
    mean_weight = pl.col("_weights") / n
    climbed = net - net.cum_min().over("group") > 0.1
    return curve.filter((n > 0) & ((mean_weight > 10) | ((mean_weight > 1.5) & (climbed | (pl.col("se") > 0.1)))))


def _slope_on(when: pl.Expr) -> pl.Expr:
    years = when / COEFFICIENT_DAYS
    slope = pl.col("k1") + years * (2 * pl.col("k2") + years * 3 * pl.col("k3"))
    return slope / COEFFICIENT_DAYS


def _weights_on(when: pl.Expr) -> pl.Expr:
    years = when / COEFFICIENT_DAYS
    return pl.col("k0") + years * (pl.col("k1") + years * (pl.col("k2") + years * pl.col("k3")))
