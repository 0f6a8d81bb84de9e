"""Writes simulated-ray.csv and its truth. The thesis's series are not public: these only resemble them."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

K, r, Y0, sigma, q, tau, CV = 60_000, 0.105, 0.85, 0.05, 0.15, 0.2, 0.2  # Table 3's reference values
RAY_YEARS = np.arange(1903, 2014)
TURNS = (1903, 1913, 1914, 1918, 1919, 1938, 1939, 1944, 1945, 1950, 1977, 1995, 2013)  # after section 2.1.1
LANDINGS_AT_TURNS = (2400, 2400, 600, 600, 2800, 2000, 500, 500, 2800, 2400, 900, 400, 400)
SURVEY_YEARS = (1973, 1976, *range(1987, 2014))


def confined(mean, sd, low, high, rng):
    """Draws from a normal distribution that is truncated at `low` and `high`."""
    return truncnorm.rvs((low - mean) / sd, (high - mean) / sd, mean, sd, random_state=rng)


def simulate():
    """Returns the simulated catches and survey, and the true biomass, by file name."""
    rng = np.random.default_rng(2016)
    landings = np.interp(RAY_YEARS, TURNS, LANDINGS_AT_TURNS).round()
    catch = landings * rng.lognormal(0, np.log1p(CV**2) ** 0.5, len(landings))
    years = np.append(RAY_YEARS, 2014)
    # The stock is steered as the thesis's fell: each year's process error is drawn within a narrowing corridor.
    floor = 2 * np.append(landings, 0) / K
    ceiling = np.interp(years, (1930, 1973, 1990), (1.0, 0.2, 0.07))
    Y = np.full(len(years), Y0)
    for t in range(len(catch)):
        Y[t + 1] = confined(Y[t] + r * Y[t] * (1 - Y[t]) - catch[t] / K, sigma, floor[t + 1], ceiling[t + 1], rng)
    survey = np.where(np.isin(RAY_YEARS, SURVEY_YEARS), q * K * Y[1:] * rng.lognormal(0, tau, len(catch)), np.nan)
    data = pd.DataFrame({"year": RAY_YEARS, "catch": landings, "simulated_survey": survey.round(1)})
    return {"simulated-ray.csv": data, "truth.csv": pd.DataFrame({"year": years, "biomass": (K * Y).round()})}


if __name__ == "__main__":
    for name, table in simulate().items():
        table.to_csv(Path(__file__).with_name(name), index=False, float_format="%g")
