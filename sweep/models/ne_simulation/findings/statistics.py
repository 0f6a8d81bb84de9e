"""How near the estimates of `ne_simulation` come to the life table's Ne.

Estimates are judged by E[Ne]/N̂e. Unlike N̂e itself it has a mean and a variance: it passes smoothly through 0 where
estimates turn infinite and then negative.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def as_axes(ds: xr.Dataset) -> xr.Dataset:
    """Returns the results as if a list of sample sizes or of loci had been an axis of the design."""
    listed = [axis for axis in ("sample_size", "loci") if axis in ds.dims and axis not in ds.status.dims]
    if "sample_size" in listed and (ds.sample_size >= 1).all():
        ds = ds.assign_coords(sample_size=ds.sample_size.astype(int))
    return ds.assign(status=ds.status.expand_dims({axis: ds[axis].values for axis in listed}))


def accuracy(ds: xr.Dataset, estimate: str, pooled: tuple[str, ...] = ()) -> pd.DataFrame:
    """Tabulates E[Ne]/N̂e over draws, replicates and the `pooled` axes, in a row for each point that has any."""
    ratios = (ds.Ne_expected / ds[estimate]).reset_coords(drop=True)
    runs = ratios.stack(run=[dim for dim in ("replicate", *pooled) if dim in ratios.dims])
    points = [str(dim) for dim in runs.dims if dim not in ("run", "draw")]
    values = runs.transpose(*points, "run", "draw").values.reshape(-1, runs.sizes["run"], runs.sizes["draw"])
    index = pd.MultiIndex.from_product([runs[dim].values for dim in points], names=points) if points else None
    return pd.DataFrame(map(_statistics, values), index).dropna(subset="mean")


def _statistics(ratios: np.ndarray) -> dict[str, float]:
    ratios = ratios[np.isfinite(ratios).any(axis=1)]
    values = ratios[np.isfinite(ratios)]
    names = ("mean", "error", "CV", "negative", "low", "median", "high", "estimates", "arithmetic", "arithmetic_error")
    if not values.size:
        return dict.fromkeys(names, np.nan)
    variance = values.var(ddof=1) if values.size > 1 else np.nan
    # Draws from one population are not independent; and a few populations may agree by chance.
    between = np.nanmean(ratios, axis=1).var(ddof=1) / len(ratios) if len(ratios) > 1 else np.nan
    error = np.sqrt(np.maximum(between, variance / values.size))
    CV = np.sqrt(variance) / abs(values.mean())
    negative = np.mean(values < 0)
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    row = (values.mean(), error, CV, negative, low, median, high, values.size, *_arithmetic(ratios))
    return dict(zip(names, row, strict=True))


def _arithmetic(ratios: np.ndarray) -> tuple[float, float]:
    """Returns the mean of N̂e/E[Ne] over the positive estimates, and its error among populations."""
    positive = ratios > 0
    sums, counts = (1 / np.where(positive, ratios, np.inf)).sum(axis=1), positive.sum(axis=1)
    if not counts.any():
        return np.nan, np.nan
    mean = sums.sum() / counts.sum()
    return mean, pd.Series(sums - mean * counts).sem() / counts.mean()


def is_known(statistics: pd.DataFrame) -> pd.Series:
    """Tells which points have a mean that is known to about 10%."""
    return np.fmax(statistics.error / statistics["mean"].abs(), statistics.CV / np.sqrt(statistics.estimates)) < 0.1


def with_errors(means: Any, errors: Any) -> list[str]:
    """Writes each mean as "1.02 ± 0.03", or alone if its error is missing."""
    pairs = zip(means, errors, strict=True)
    return [f"{mean:.2f}" if np.isnan(error) else f"{mean:.2f} ± {error:.2f}" for mean, error in pairs]


def accuracy_table(statistics: pd.DataFrame) -> pd.DataFrame:
    """Turns the statistics of `accuracy` into a table for the report."""
    columns = {
        "E[Ne]/estimate": with_errors(statistics["mean"], statistics.error),
        "CV": statistics.CV.round(2),
        "negative, %": (100 * statistics.negative).round(1),
    }
    return _flat(pd.DataFrame(columns, statistics.index))


def heterozygosity_loss(ds: xr.Dataset, pooled: tuple[str, ...] = ()) -> pd.DataFrame:
    """Tabulates the share lost from the first tenth of the years to the last, and what E[Ne] implies."""

    def lost(series: xr.DataArray) -> pd.Series:
        span = np.maximum(series.count("year") // 10, 1)
        rank = series.notnull().cumsum("year")
        first = series.where(rank <= span).mean("year")
        last = series.where(rank > series.count("year") - span).mean("year")
        return (100 * (1 - last / first)).reset_coords(drop=True).to_series()

    runs = pd.DataFrame({"found": lost(ds.heterozygosity), "expected": lost(ds.heterozygosity_expected)}).dropna()
    points = [name for name in runs.index.names if name not in ("replicate", *pooled)]
    groups = runs.groupby(points or np.zeros(len(runs), int))
    means = groups.mean()
    columns = {"lost, %": with_errors(means.found, groups.found.sem()), "expected, %": means.expected.round(2)}
    return _flat(pd.DataFrame(columns, means.index))


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(drop=not any(table.index.names))
