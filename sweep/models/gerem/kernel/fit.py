"""From the tables to draws of every quantity."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial import Chebyshev
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr, logsumexp, ndtri_exp
from threadpoolctl import threadpool_limits

from sweep.models.gerem.inputs.settings import Settings
from sweep.models.gerem.inputs.tables import Monitoring
from sweep.models.gerem.kernel.density import BETA, INVERSE_GAMMA, SHARPNESS, TAU, TAU_R, log_density, whitened
from sweep.models.shared.bayes.posterior import as_dataset
from sweep.models.shared.bayes.sampler import Trace
from sweep.models.shared.bayes.whitening import sample_whitened


class Arguments(NamedTuple):
    """What `log_density` takes after x, in its order."""

    priors: np.ndarray  # low, high, shape and rate of each bounded unknown
    log_R1_range: np.ndarray
    lambda_: float
    zone_totals: np.ndarray  # Chebyshev series in β of eq. 4's log denominator, which has thousands of terms
    series_zone: np.ndarray
    log_area: np.ndarray
    log_q_range: np.ndarray
    starts: np.ndarray  # where each series begins in the next two
    cells: np.ndarray  # year × zones + zone
    log_values: np.ndarray
    scaling: np.ndarray  # filled in: the centre and spread of each series' likelihood of log q


def arguments(data: Monitoring, settings: Settings) -> Arguments:
    """Turns the tables and the settings into the arrays of the log density."""
    priors = [
        (*settings.beta_range, 1, 0),
        (*settings.tau_R_range, *settings.tau_R_prior),
        (*settings.inverse_gamma_range, *settings.inverse_gamma_prior),
        *[(*settings.tau_range, *settings.tau_prior)] * len(data.series),
    ]

    def log_total(beta: np.ndarray, log_areas: np.ndarray) -> np.ndarray:
        return logsumexp(np.outer(beta, log_areas), axis=1)

    degree = 16 + int(32 * np.ptp(settings.beta_range))
    by_zone = np.log(data.catchments["area_km2"]).groupby(data.catchments["zone"])
    totals = [Chebyshev.interpolate(log_total, degree, settings.beta_range, (areas,)).coef for _, areas in by_zone]
    zone, values = data.zones.get_indexer(data.series["zone"]), data.values.to_numpy().T
    series, year = np.nonzero(np.isfinite(values))
    return Arguments(
        np.array(priors, float),
        np.array(settings.log_R1_range, float),
        float(settings.lambda_),
        np.array(totals),
        zone,
        np.log(data.series["area_km2"].to_numpy(float)),
        np.array(data.series[["log_q_low", "log_q_high"]], float, order="C"),
        np.searchsorted(series, np.arange(len(zone) + 1)),
        (year * len(totals) + zone[series]).astype(np.uint64),
        np.log(values[series, year]),
        np.empty((len(zone), 2)),
    )


def draw_posterior(
    data: Monitoring, settings: Settings, rng: np.random.Generator, **options: Any
) -> tuple[xr.Dataset, Trace]:
    """Runs the chains, and returns the named draws with the sampler's trace. `options` are the sampler's."""
    arrays = arguments(data, settings)

    def start(rng: np.random.Generator) -> np.ndarray:
        # Each chain climbs from its own random point, so that R-hat shows a second mode.
        return rng.normal(_mode(arrays, len(data.values), rng), 0.2)

    with threadpool_limits(1):
        trace = sample_whitened(whitened, tuple(arrays), start, rng, **options)
    return _named(trace.x, data, arrays, rng), trace


def _mode(arrays: Arguments, years: int, rng: np.random.Generator) -> np.ndarray:
    """Climbs from a random point to a mode of the posterior."""

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_density(x, *arrays)
        return (-value, -gradient) if np.isfinite(value) else (1e30, np.zeros_like(x))

    zones = len(arrays.zone_totals)
    levels = rng.uniform(*arrays.log_R1_range) - np.log(zones) + rng.uniform(-1, 1, zones)
    first = np.r_[np.tile(levels, years), rng.uniform(-1, 1, len(arrays.priors))]
    return minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxiter": 3000, "ftol": 1e-8}).x


def _named(x: np.ndarray, data: Monitoring, arrays: Arguments, rng: np.random.Generator) -> xr.Dataset:
    """Returns the draws under the paper's names. Each q is drawn from its distribution given the rest."""
    states = x.shape[-1] - len(arrays.priors)
    low, high = arrays.priors.T[:2]
    bounded = low + (high - low) * expit(x[..., states:])
    sizes = np.exp(x[..., :states]).reshape(*x.shape[:2], len(data.values), -1)
    first = np.log(sizes[:, :, 0].sum(axis=-1, keepdims=True))
    above, beyond = (np.logaddexp(0, SHARPNESS * (first - bound)) for bound in arrays.log_R1_range)
    sizes[:, :, 0] *= np.exp(arrays.log_R1_range[0] + (above - beyond) / SHARPNESS - first)

    scaling = np.empty((*x.shape[:2], *arrays.scaling.shape))
    for draw in np.ndindex(x.shape[:2]):
        log_density(x[draw], *arrays[:-1], scaling[draw])
    centre, sd = np.moveaxis(scaling, -1, 0)
    low, high = arrays.log_q_range.T
    log_q = np.clip(centre + sd * _truncated_normal((low - centre) / sd, (high - centre) / sd, rng), low, high)
    variables = {
        "recruitment": (["year"], sizes.sum(axis=-1)),
        "zone_recruitment": (["zone", "year"], sizes.swapaxes(-1, -2)),
        "beta": bounded[..., BETA],
        "sigma_R": bounded[..., TAU_R] ** -0.5,
        "gamma": 1 / bounded[..., INVERSE_GAMMA],
        "q": (["time_series"], np.exp(log_q)),
        "sigma": (["time_series"], bounded[..., TAU:] ** -0.5),
    }
    labels = {"year": data.values.index, "zone": data.zones, "time_series": data.series.index}
    return as_dataset(variables, {dim: np.array(list(index)) for dim, index in labels.items()})


def _truncated_normal(low: np.ndarray, high: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws standard normals between the bounds, by inversion in the lower tail, where logs keep every digit."""
    sign = np.where(low + high > 0, -1, 1)
    below, above = log_ndtr(np.sort([sign * low, sign * high], axis=0))
    return sign * ndtri_exp(above + np.log1p(rng.random(low.shape) * np.expm1(below - above)))
