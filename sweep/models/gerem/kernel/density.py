"""The log posterior and its gradient, with each scaling factor integrated out.

The unknowns are log R_z(y), year by year, then the logits of the bounded ones: β, τ_R, 1/γ and each series' τ.
"""

import math

import numpy as np

from sweep.jit import kernel
from sweep.models.gerem.kernel.special import chebyshev, log_gamma, softplus, truncated_normal
from sweep.models.shared.bayes.rotation import along_axes, position

BETA, TAU_R, INVERSE_GAMMA, TAU = range(4)
SHARPNESS = 5.0  # of the bend that keeps log R(1) within its prior and leaves it unchanged well inside


@kernel
def log_density(  # noqa: C901  the sampler's inner loop, whose terms share their work arrays
    x: np.ndarray,
    priors: np.ndarray,
    log_R1_range: np.ndarray,
    lambda_: float,
    zone_totals: np.ndarray,
    series_zone: np.ndarray,
    log_area: np.ndarray,
    log_q_range: np.ndarray,
    starts: np.ndarray,
    cells: np.ndarray,
    log_values: np.ndarray,
    scaling: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Returns the log posterior density at x, up to a constant, and its gradient.

    The arguments are the fields of `Arguments`. Also fills `scaling`.
    """
    states, zones = len(x) - len(priors), len(zone_totals)
    gradient, log_R = np.zeros(len(x)), x[:states].copy()
    values, slopes, shares = np.empty(len(priors)), np.zeros(len(priors)), np.empty(len(priors))
    total = 0.0
    for k in range(len(priors)):
        shares[k] = 1 / (1 + math.exp(-x[states + k]))
        values[k] = priors[k, 0] + (priors[k, 1] - priors[k, 0]) * shares[k]
        total += 2 * math.log(shares[k]) - x[states + k]
        if k != BETA:
            total += (priors[k, 2] - 1) * math.log(values[k]) - priors[k, 3] * values[k]
            slopes[k] = (priors[k, 2] - 1) / values[k] - priors[k, 3]

    first = 0.0
    for zone in range(zones):
        first += math.exp(log_R[zone])
    first = math.log(first)
    above, beyond = SHARPNESS * (first - log_R1_range[0]), SHARPNESS * (first - log_R1_range[1])
    for zone in range(zones):
        log_R[zone] += log_R1_range[0] + (softplus(above) - softplus(beyond)) / SHARPNESS - first
    total -= softplus(-above) + softplus(beyond)

    sizes = np.empty(states)
    for cell in range(states):
        sizes[cell] = math.exp(log_R[cell])
    total += _walks(log_R, sizes, zones, lambda_, values, gradient, slopes)

    log_totals = np.empty((zones, 2))
    half = (priors[BETA, 1] - priors[BETA, 0]) / 2
    for zone in range(zones):
        log_totals[zone, 0], log_totals[zone, 1] = chebyshev(zone_totals[zone], 2 * shares[BETA] - 1)
    work = np.empty((3, states // zones))
    for i in range(len(series_zone)):
        log_weight = weight_slope = 0.0
        if not math.isnan(log_area[i]):  # eq. 4
            log_weight = min(values[BETA] * log_area[i] - log_totals[series_zone[i], 0], 0.0)
            weight_slope = log_area[i] - log_totals[series_zone[i], 1] / half
        observations = slice(starts[i], starts[i + 1])
        variance = 1 / values[TAU + i]
        value, by_weight, by_variance = _series(
            log_values[observations],
            cells[observations],
            log_R,
            sizes,
            log_weight,
            variance,
            log_q_range[i],
            gradient,
            scaling[i],
            work,
        )
        total += value
        slopes[BETA] += by_weight * weight_slope
        slopes[TAU + i] -= by_variance * variance**2

    for k in range(len(priors)):
        stretch = (priors[k, 1] - priors[k, 0]) * shares[k] * (1 - shares[k])
        gradient[states + k] = slopes[k] * stretch + 1 - 2 * shares[k]
    entered, left = 1 / (1 + math.exp(-above)), 1 / (1 + math.exp(-beyond))
    by_first = SHARPNESS * (1 - entered - left)
    for zone in range(zones):
        by_first += (entered - left - 1) * gradient[zone]
    for zone in range(zones):
        gradient[zone] += by_first * math.exp(x[zone] - first)
    return total, gradient


@kernel
def _walks(  # noqa: C901  plain loops over years and zones, which numba compiles without temporary arrays
    log_R: np.ndarray,
    sizes: np.ndarray,
    zones: int,
    lambda_: float,
    values: np.ndarray,
    gradient: np.ndarray,
    slopes: np.ndarray,
) -> float:
    """Returns the log density of log R_z(y) under eqs 1, 2 and 5. Adds to `gradient` and `slopes`."""
    years = len(log_R) // zones
    log_sums, shares = np.empty(years), np.empty(len(log_R))
    for year in range(years):
        whole = 0.0
        for cell in range(year * zones, (year + 1) * zones):
            whole += sizes[cell]
        log_sums[year] = math.log(whole)
        for cell in range(year * zones, (year + 1) * zones):
            shares[cell] = sizes[cell] / whole

    gamma, precision = 1 / values[INVERSE_GAMMA], values[TAU_R]
    whole, whole_slope = log_gamma(gamma)
    part, part_slope = log_gamma(gamma / zones)
    mean_log_share = -log_sums[0]
    for zone in range(zones):
        mean_log_share += log_R[zone] / zones
    total = whole - zones * part + gamma * mean_log_share
    slopes[INVERSE_GAMMA] -= gamma**2 * (whole_slope - part_slope + mean_log_share)

    for year in range(years):
        by_sum = 0.0
        if year > 0:
            step = log_sums[year] - log_sums[year - 1]
            total += (math.log(precision) - precision * step**2) / 2
            slopes[TAU_R] += (1 / precision - step**2) / 2
            by_sum -= precision * step
        if year + 1 < years:
            by_sum += precision * (log_sums[year + 1] - log_sums[year])
        for cell in range(year * zones, (year + 1) * zones):
            by_log_share = lambda_ * shares[cell - zones] if year > 0 else gamma / zones
            if year + 1 < years:
                alpha, next_log_share = lambda_ * shares[cell], log_R[cell + zones] - log_sums[year + 1]
                part, part_slope = log_gamma(alpha)
                total += alpha * next_log_share - part
                by_log_share += alpha * (next_log_share - part_slope)
            gradient[cell] += by_log_share
            by_sum -= by_log_share
        for cell in range(year * zones, (year + 1) * zones):
            gradient[cell] += by_sum * shares[cell]
    return total


@kernel
def _series(
    log_values: np.ndarray,
    cells: np.ndarray,
    log_R: np.ndarray,
    sizes: np.ndarray,
    log_weight: float,
    variance: float,
    log_q_range: np.ndarray,
    gradient: np.ndarray,
    scaling: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float, float]:
    """Returns one series' log likelihood (eqs 3 and 6), and its slopes in the log weight and in σ²."""
    odds = math.expm1(-log_weight)
    total = precision = pull = squares = 0.0
    product = 1.0  # of the variances, which saves a logarithm for each
    for j in range(len(cells)):
        size = sizes[cells[j]]
        spread = variance + math.log(1 + odds / size)  # eq. 3's CV² is odds / size
        residual = log_values[j] - log_R[cells[j]] - log_weight + spread / 2
        work[0, j], work[1, j], work[2, j] = residual, 1 / spread, 1 / (size + odds)
        precision += work[1, j]
        pull += residual * work[1, j]
        squares += residual**2 * work[1, j]
        product *= spread
        if not 1e-100 < product < 1e100:
            total, product = total - math.log(product) / 2, 1.0
    total -= math.log(product) / 2

    # The likelihood is normal in log q, so its integral over a uniform prior is a normal probability.
    centre, sd = pull / precision, 1 / math.sqrt(precision)
    scaling[0], scaling[1] = centre, sd
    log_q, log_q_variance = log_q_range[0], 0.0
    if log_q_range[1] > log_q:
        log_mass, mean, spread = truncated_normal((log_q - centre) / sd, (log_q_range[1] - centre) / sd)
        total += log_mass + math.log(sd)
        log_q, log_q_variance = centre + sd * mean, sd**2 * spread
    else:
        total -= precision * (centre - log_q) ** 2 / 2
    total -= (squares - centre * pull) / 2

    # The integral's gradient is the mean, over log q, of the gradient at a given log q.
    by_weight = by_variance = 0.0
    for j in range(len(cells)):
        score = (work[0, j] - log_q) * work[1, j]
        by_spread = (score**2 + log_q_variance * work[1, j] ** 2 - work[1, j] - score) / 2
        gradient[cells[j]] += score - by_spread * odds * work[2, j]
        by_weight += score - by_spread * (1 + odds) * work[2, j]
        by_variance += by_spread
    return total, by_weight, by_variance


@kernel
def whitened(arguments: tuple, centre: np.ndarray, axes: np.ndarray, z: np.ndarray) -> tuple[float, np.ndarray]:
    """Returns the log density and its gradient in the rotated coordinates z of `sample_whitened`."""
    value, gradient = log_density(position(centre, axes, z), *arguments)
    return value, along_axes(axes, gradient)
