"""Writes simulated-rays.csv and its truth. The thesis's series are not public: these only resemble them."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

SPECIES = ["L. naevus", "R. clavata", "R. montagui", "R. brachyura", "other Leucoraja"]
r = np.array([0.132, 0.105, 0.114, 0.091, 0.098])  # Table A.2's modes
K = 110_000 * np.array([0.38, 0.17, 0.09, 0.08, 0.27])  # section 3.1's shares, with 19,000 t of thornback ray
INDEX_CV = np.array([0.1, 0.1, 0.3, 0.3, 0.3])
LANDINGS_CV = 0.2
q = 0.07  # the survey's catchability
Y0 = 0.8  # biomass over K in the first year
sigma = 0.05  # the process error's standard deviation
YEARS = np.arange(1950, 2018)
HARVEST = np.interp(YEARS, (1950, 1975, 1995, 2005, 2016), (0.06, 0.1, 0.1, 0.06, 0.04))


def confined(mean, sd, low, high, rng):
    """Draws from a normal distribution that is truncated at `low` and `high`."""
    return truncnorm.rvs((low - mean) / sd, (high - mean) / sd, mean, sd, random_state=rng)


def simulate():
    """Returns the simulated landings and indices, and the true biomass, by file name."""
    rng = np.random.default_rng(2018)
    Y = np.full((len(YEARS), len(SPECIES)), Y0)
    catch = np.full(Y.shape, np.nan)
    for t in range(len(YEARS) - 1):
        catch[t] = HARVEST[t] * K * Y[max(t - 1, 0)]
        Y[t + 1] = confined(Y[t] + r * Y[t] * (1 - Y[t]) - catch[t] / K, sigma, 0, 1 + 3 * sigma, rng)
    biomass = pd.DataFrame(K * Y, pd.Index(YEARS, name="year"), SPECIES)
    total = catch.sum(axis=1)
    noisy = catch * rng.lognormal(0, LANDINGS_CV, catch.shape)
    landings = pd.DataFrame(noisy * (total / noisy.sum(axis=1))[:, None], biomass.index, SPECIES).loc[2009:]
    expected = q * biomass.loc[[1973, 1976, *range(1987, 2017)]]
    indices = expected.copy()
    indices[:] = confined(expected.to_numpy(), INDEX_CV * expected.mean().to_numpy(), 1, np.inf, rng)
    indices.loc[:1996, "other Leucoraja"] = np.nan
    parts = [
        pd.Series(total, biomass.index, name="total"),
        landings.add_prefix("landings_"),
        indices.add_prefix("index_"),
    ]
    truth = biomass.add_prefix("biomass_").join((biomass / K).add_prefix("Y_"))
    return {"simulated-rays.csv": pd.concat(parts, axis=1).loc[:2016].round(), "truth.csv": truth.round(3)}


if __name__ == "__main__":
    for name, table in simulate().items():
        table.to_csv(Path(__file__).with_name(name), float_format="%g")
