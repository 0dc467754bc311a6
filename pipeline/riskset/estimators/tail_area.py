"""The p-value of a chi-squared statistic. Whole degrees of freedom have a closed form, which spares importing scipy."""

import math


def chi_squared_p(chi2: float | None, df: int | None) -> float | None:
    if chi2 is None or not df:
        return None
    if chi2 <= 0:
        return 1.0
    half = chi2 / 2
    powers = (step + df % 2 / 2 for step in range(df // 2))
    terms = [math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers]
    return min(1.0, math.fsum(terms) + df % 2 * math.erfc(math.sqrt(half)))
