"""Writes the simulated-*.csv files beside it. They are made to resemble the data of the paper."""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS = np.arange(1960, 2016)
BETA = 0.76
# The true trend passes through these tonnages. The first and the last are the paper's estimates.
TONNES = {1960: 10_825, 1970: 6_000, 1979: 8_000, 1985: 3_000, 1993: 2_000, 2000: 900, 2009: 260, 2012: 330, 2015: 440}
# Each zone's share in 1960 and from 1990, and the types of its series.
ZONES = {
    "Bay of Biscay": (0.22, 0.38, ["absolute"] * 5 + ["relative"] * 5),
    "Channels": (0.06, 0.03, ["catch", "trap", "relative"]),
    "Iberian coast": (0.24, 0.38, ["absolute"] + ["relative"] * 3),
    "Ireland and western UK": (0.05, 0.03, ["trap"] * 6),
    "Mediterranean": (0.23, 0.13, ["absolute", "trap"] + ["relative"] * 3),
    "North Sea": (0.20, 0.05, ["trap"] * 2 + ["relative"] * 8),
}
LOG_Q = {"relative": (-6, -3), "trap": (-2.3, -0.7), "catch": (-0.43, -0.16), "absolute": (0, 0)}
CATCHMENTS = 50  # in each zone


def simulate(rng):
    """Returns the tables of observations, series, catchments and true recruitment, by name."""
    whole = 1000 * np.exp(np.interp(YEARS, list(TONNES), np.log(list(TONNES.values()))))
    wobble = rng.normal(0, 0.15, len(YEARS)) * ~np.isin(YEARS, list(TONNES))
    observations, series, catchments, truth = [], [], [], {"year": YEARS}
    for zone, (early, late, types) in ZONES.items():
        truth[zone] = (whole * np.exp(wobble) * np.interp(YEARS, [1960, 1990], [early, late])).round()
        areas = np.sort(rng.lognormal(6.5, 1.8, CATCHMENTS))[::-1].round(1)
        names = [f"river {len(catchments) + number + 1}" for number in range(CATCHMENTS)]
        catchments += [(name, zone, area) for name, area in zip(names, areas, strict=True)]
        for number, (kind, river) in enumerate(zip(types, rng.permutation(CATCHMENTS // 2), strict=False)):
            name = f"{kind} {len(series) + 1}"
            weight = areas[river] ** BETA / (areas**BETA).sum()
            series.append((name, kind, zone, names[river]))
            expected = truth[zone] * weight
            arrived = rng.normal(expected, np.sqrt(expected * (1 - weight)))  # eq. 3
            sigma = rng.uniform(0.35, 0.8)
            values = np.exp(rng.uniform(*LOG_Q[kind])) * arrived * rng.lognormal(-(sigma**2) / 2, sigma, len(YEARS))
            length = rng.integers(4, 12) if kind == "absolute" else rng.integers(20, 45)
            first = rng.integers(len(YEARS) - length + 1)
            span = slice(None) if number == len(types) - 1 else slice(first, first + length)
            observations += [(name, *pair) for pair in zip(YEARS[span], values[span].clip(0), strict=True)]
    return {
        "observations": pd.DataFrame(observations, columns=["series", "year", "value"]).round(2),
        "series": pd.DataFrame(series, columns=["series", "type", "zone", "catchment"]),
        "catchments": pd.DataFrame(catchments, columns=["catchment", "zone", "area_km2"]),
        "truth": pd.DataFrame(truth).astype(int),
    }


if __name__ == "__main__":
    for name, table in simulate(np.random.default_rng(2018)).items():
        table.to_csv(Path(__file__).with_name(f"simulated-{name}.csv"), index=False)
