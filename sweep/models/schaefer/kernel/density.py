"""The log density of chapter 3's model, with its gradient. `by_a` is the density's derivative by a.

x holds the parameters in the order of `priors`, then the relative biomass at the start of each year and of the year
after the last, then each catch's standardised error if catches are uncertain. Each q is held as the index level
that it implies, which the data fix almost independently of K and the biomass. `variances` are added to τ² for each
index and year; the array is empty if there are none. `times` is the share of the year that had passed at each index
value; it is empty if all are 0, and otherwise `variances` must not be.
"""

import math

import numpy as np

from sweep.jit import inline, kernel
from sweep.models.schaefer.inputs.priors import FIXED
from sweep.models.schaefer.kernel.priors import constrain, log_prior, soft_clip, through_prior
from sweep.models.shared.bayes.rotation import along_axes, position

R, K, PROCESS_PRECISION, Y0, FIRST_Q = range(5)  # then each index's q and precision in turn
CATCH_SD, MAX_HARVEST, LOGNORMAL_PROCESS, D, EPSILON, D_POSITION, SHAPE, MSY_PER_RK, MSY_PRIOR = range(9)  # `constants`


@inline
def _limits(t: int, priors: np.ndarray, landings: np.ndarray, per_catch: float, ceiling: float) -> tuple[float, float]:
    """Returns the least and greatest biomass of eq. 3. In the first year the prior's support counts too."""
    floor = landings[t] * per_catch if t < landings.size else 0.0
    return (max(floor, priors[Y0, 3]), min(ceiling, priors[Y0, 4])) if t == 0 else (floor, ceiling)


@inline
def _production(Y: float, r: float, shape: float) -> tuple[float, float]:
    """Returns the production over r·Y, and the derivative by Y of the biomass with its production."""
    if shape == 2:
        return 1 - Y, 1 + r - 2 * r * Y
    spare = -math.log(Y) if shape == 1 else -math.expm1((shape - 1) * math.log(Y)) / (shape - 1)
    return spare, 1 + r * (shape * spare - 1)


@kernel
def unpack(
    x: np.ndarray,
    priors: np.ndarray,
    landings: np.ndarray,
    log_index: np.ndarray,
    constants: np.ndarray,
    variances: np.ndarray,
    times: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Returns the parameters, relative biomass and catches of x; then, for the gradient, levels, log Y and clips."""
    first, years = len(priors), landings.size
    values, level = np.empty(first), np.zeros(first)
    Y, log_Y, catch = np.empty(years + 1), np.empty(years + 1), np.empty(years)
    clips = np.empty((years + 1, 3))
    for i in range(first):
        values[i] = constrain(priors[i], x[i])
    per_catch, ceiling = 1 / (constants[MAX_HARVEST] * values[K]), 1 + 3 / math.sqrt(values[PROCESS_PRECISION])
    for t in range(years + 1):
        if constants[LOGNORMAL_PROCESS]:
            Y[t] = math.exp(x[first + t])
        else:
            low, high = _limits(t, priors, landings, per_catch, ceiling)
            clips[t, 0], clips[t, 1], clips[t, 2] = soft_clip(x[first + t])
            Y[t] = low + (high - low) * clips[t, 0]
    if not constants[LOGNORMAL_PROCESS]:
        Y[0] = values[Y0] = values[Y0] if priors[Y0, 0] == FIXED else Y[0]
    for t in range(years):
        error = math.exp(constants[CATCH_SD] * x[first + years + 1 + t]) if constants[CATCH_SD] else 1.0
        catch[t] = landings[t] * error  # eq. 4
    for j in range(len(log_index)):
        i, total, count = FIRST_Q + 2 * j, 0.0, 0
        for t in range(years + 1):
            if not math.isnan(log_index[j, t]):
                log_Y[t] = math.log(Y[t])
                total, count = total + log_Y[t], count + 1
        level[i] = math.log(values[K]) + total / count if priors[i, 0] != FIXED else 0.0
        values[i] = constrain(priors[i], x[i] - level[i])
    return values, Y, catch, level, log_Y, clips


@kernel
def log_density(  # noqa: C901  the sampler's inner loop, whose terms share their work arrays
    x: np.ndarray,
    priors: np.ndarray,
    landings: np.ndarray,
    log_index: np.ndarray,
    constants: np.ndarray,
    variances: np.ndarray,
    times: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Returns the log posterior density at x, up to a constant, and its gradient."""
    values, Y, catch, level, log_Y, clips = unpack(x, priors, landings, log_index, constants, variances, times)
    first, years, lognormal = len(priors), landings.size, constants[LOGNORMAL_PROCESS]
    gradient, by_value, by_Y = np.zeros(x.size), np.zeros(first), np.zeros(years + 1)
    r, per_K, precision = values[R], 1 / values[K], values[PROCESS_PRECISION]

    total, squares = 0.0, 0.0
    for t in range(years):  # eq. 2
        spare, slope = _production(Y[t], r, constants[SHAPE])
        expected = Y[t] + r * Y[t] * spare - catch[t] * per_K
        if lognormal and expected <= 0:
            return -math.inf, gradient
        error = x[first + t + 1] - math.log(expected) if lognormal else Y[t + 1] - expected
        squares += error * error
        by_expected = precision * error / expected if lognormal else precision * error
        by_Y[t + 1] -= precision * error / Y[t + 1] if lognormal else precision * error
        by_Y[t] += by_expected * slope
        by_value[R] += by_expected * Y[t] * spare
        by_value[K] += by_expected * catch[t] * per_K * per_K
        if constants[CATCH_SD]:
            i = first + years + 1 + t
            total -= x[i] * x[i] / 2
            gradient[i] = -x[i] - by_expected * catch[t] * per_K * constants[CATCH_SD]
    if lognormal:  # the first year strays from Y0 like any other
        error = x[first] - math.log(values[Y0])
        squares += error * error
        by_Y[0] -= precision * error / Y[0]
        by_value[Y0] += precision * error / values[Y0]
    total += (years + lognormal) * math.log(precision) / 2 - precision * squares / 2
    by_value[PROCESS_PRECISION] += (years + lognormal) / (2 * precision) - squares / 2

    for j in range(len(log_index)):  # eq. 5a
        if variances.size:
            total += _weighted_index(
                j, x, priors, log_index[j], variances[j], times, values, level, Y, log_Y, by_Y, by_value, gradient
            )
            continue
        i, count, errors, squares = FIRST_Q + 2 * j, 0, 0.0, 0.0
        log_qK, index_precision = math.log(values[i] * values[K]), values[i + 1]
        for t in range(years + 1):
            if not math.isnan(log_index[j, t]):
                error = log_index[j, t] - log_qK - log_Y[t]
                count, errors, squares = count + 1, errors + error, squares + error * error
        density, gradient[i] = through_prior(priors[i], x[i] - level[i], index_precision * errors / values[i])
        by_level = -gradient[i] if priors[i, 0] != FIXED else 0.0
        total += density + count * math.log(index_precision) / 2 - index_precision * squares / 2
        by_value[i + 1] += count / (2 * index_precision) - squares / 2
        by_value[K] += (index_precision * errors + by_level) * per_K
        for t in range(years + 1):
            if not math.isnan(log_index[j, t]):
                by_Y[t] += (index_precision * (log_index[j, t] - log_qK - log_Y[t]) + by_level / count) / Y[t]

    if not math.isnan(constants[D]):
        t = int(constants[D_POSITION])
        density, by_depletion = _observed_depletion(constants[D], Y[t], constants[EPSILON])
        total += density
        by_Y[t] += by_depletion

    if constants[MSY_PRIOR] != FIXED:  # then K's own prior is flat in the logarithm
        MSY = r * values[K] * constants[MSY_PER_RK]
        density, by_MSY = log_prior(constants[MSY_PRIOR:], MSY)
        total += density + math.log(MSY)
        by_value[R] += (by_MSY * MSY + 1) / r
        by_value[K] += (by_MSY * MSY + 1) * per_K

    if lognormal:
        for t in range(years + 1):
            gradient[first + t] = by_Y[t] * Y[t]
    else:
        total += _through_limits(
            x, priors, landings, constants[MAX_HARVEST], values, Y, clips, by_Y, by_value, gradient
        )

    for i in range(first):
        if i == Y0 and not lognormal:  # Y0 is the first year's biomass, and this x is idle
            density, gradient[i] = -x[i] * x[i] / 2, -x[i]
            total += density
        elif i < FIRST_Q or (i - FIRST_Q) % 2:
            density, gradient[i] = through_prior(priors[i], x[i], by_value[i])
            total += density
    return total, gradient


@kernel
def _weighted_index(
    j: int,
    x: np.ndarray,
    priors: np.ndarray,
    log_index: np.ndarray,
    variances: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    level: np.ndarray,
    Y: np.ndarray,
    log_Y: np.ndarray,
    by_Y: np.ndarray,
    by_value: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Returns eq. 5a where each year has its own variance and time, with q's prior. Adds to the derivatives.

    Within a year, the biomass is on the straight line between the year's start and its end.
    """
    i, total, count, by_log_qK = FIRST_Q + 2 * j, 0.0, 0, 0.0
    log_qK, tau_squared = math.log(values[i] * values[K]), 1 / values[i + 1]
    for t in range(Y.size):
        if not math.isnan(log_index[t]):
            share = times[j, t] if times.size else 0.0
            if share:
                measured = (1 - share) * Y[t] + share * Y[t + 1]
                log_measured = math.log(measured)
            else:
                measured = Y[t]
                log_measured = log_Y[t]
            error = log_index[t] - log_qK - log_measured
            weight = 1 / (tau_squared + variances[t])
            total += (math.log(weight) - weight * error * error) / 2
            count, by_log_qK = count + 1, by_log_qK + weight * error
            by_value[i + 1] += (1 - weight * error * error) * weight * tau_squared**2 / 2
            by_measured = weight * error / measured
            if share:
                by_Y[t] += (1 - share) * by_measured
                by_Y[t + 1] += share * by_measured
            else:
                by_Y[t] += by_measured
    density, gradient[i] = through_prior(priors[i], x[i] - level[i], by_log_qK / values[i])
    by_level = -gradient[i] if priors[i, 0] != FIXED else 0.0
    by_value[K] += (by_log_qK + by_level) / values[K]
    for t in range(Y.size):
        if not math.isnan(log_index[t]):
            by_Y[t] += by_level / count / Y[t]
    return total + density


@kernel
def _observed_depletion(d: float, Y: float, epsilon: float) -> tuple[float, float]:
    """Returns the log likelihood of a depletion estimate (eq. 5b), and its derivative by Y."""
    error, above, below = (d - Y) / epsilon, (1 - Y) / epsilon, -Y / epsilon
    mass = (math.erfc(-above / math.sqrt(2)) - math.erfc(-below / math.sqrt(2))) / 2
    if mass < 1e-300:
        return -math.inf, 0.0
    edges = (math.exp(-above * above / 2) - math.exp(-below * below / 2)) / math.sqrt(2 * math.pi)
    return -error * error / 2 - math.log(mass), (error + edges / mass) / epsilon


@kernel
def _through_limits(
    x: np.ndarray,
    priors: np.ndarray,
    landings: np.ndarray,
    max_harvest: float,
    values: np.ndarray,
    Y: np.ndarray,
    clips: np.ndarray,
    by_Y: np.ndarray,
    by_value: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Carries `by_Y` back to x, and to K and σ, which set the limits. Returns the log Jacobian and Y0's prior."""
    first, sigma = len(priors), 1 / math.sqrt(values[PROCESS_PRECISION])
    per_catch, ceiling = 1 / (max_harvest * values[K]), 1 + 3 * sigma
    total, by_prior = log_prior(priors[Y0], Y[0])
    by_Y[0] += by_prior
    jacobian, by_floors, by_ceiling = 1.0, 0.0, 0.0
    for t in range(Y.size):
        low, high = _limits(t, priors, landings, per_catch, ceiling)
        if not low < Y[t] < high:
            return -math.inf
        if t == 0 and priors[Y0, 0] == FIXED:
            total, gradient[first] = total - x[first] * x[first] / 2, -x[first]
            continue
        per_width = 1 / (high - low)
        share, slope = clips[t, 0], clips[t, 1] * (high - low)
        gradient[first + t] = by_Y[t] * slope + clips[t, 2]
        if t or low > priors[Y0, 3]:
            by_floors += (by_Y[t] * (1 - share) - per_width) * low
        if high == ceiling:
            by_ceiling += by_Y[t] * share + per_width
        jacobian *= slope  # a logarithm a year would be a third of the kernel's time
        if not 1e-100 < jacobian < 1e100:
            total, jacobian = total + math.log(jacobian), 1.0
    by_value[K] -= by_floors / values[K]
    by_value[PROCESS_PRECISION] -= 1.5 * sigma**3 * by_ceiling
    return total + math.log(jacobian)


@kernel
def whitened(arguments: tuple, centre: np.ndarray, axes: np.ndarray, z: np.ndarray) -> tuple[float, np.ndarray]:
    """Returns the log density and its gradient in the rotated coordinates z of `sample_whitened`."""
    value, gradient = log_density(position(centre, axes, z), *arguments)
    return value, along_axes(axes, gradient)
