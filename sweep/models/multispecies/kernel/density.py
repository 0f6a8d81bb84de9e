"""The log density of chapter 4's model, with its gradient. `by_a` is the density's derivative by a.

x holds the process precision; each species' r, K, Y0 and q; then each species' relative biomass after the first year.
K and q are held as the biomass and the index level that they imply, since those are what the data fix: `anchors`
has, for each of the two and each species, the weights of the years to average, or zeros.
"""

import math

import numpy as np

from sweep.jit import kernel
from sweep.models.schaefer.kernel.priors import constrain, soft_clip, through_prior
from sweep.models.shared.bayes.rotation import along_axes, position

R, K, Y0, Q = range(1, 5)  # of the first species, and 4 further on for each other


@kernel
def unpack(x: np.ndarray, priors: np.ndarray, anchors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Returns the parameters and relative biomass of x; then, for the gradient, x less the levels, mean Y and clips."""
    first, (_, species, times) = len(priors), anchors.shape
    values, unlevelled, means = np.empty(first), x[:first].copy(), np.zeros((2, species))
    Y, clips = np.empty((species, times)), np.empty((species, times, 3))
    for i in range(first):
        values[i] = constrain(priors[i], x[i])
    ceiling = 1 + 3 / math.sqrt(values[0])
    for e in range(species):
        Y[e, 0] = values[Y0 + 4 * e]
        for t in range(1, times):
            clips[e, t, 0], clips[e, t, 1], clips[e, t, 2] = soft_clip(x[first + e * (times - 1) + t - 1])
            Y[e, t] = ceiling * clips[e, t, 0]
        for which, i in enumerate((K + 4 * e, Q + 4 * e)):
            for t in range(times):
                means[which, e] += anchors[which, e, t] * Y[e, t]
            if means[which, e]:
                unlevelled[i] -= math.log(means[which, e] * (values[K + 4 * e] if which else 1.0))
                values[i] = constrain(priors[i], unlevelled[i])
    return values, Y, unlevelled, means, clips


@kernel
def log_density(  # noqa: C901  the sampler's inner loop, whose terms share their work arrays
    x: np.ndarray, priors: np.ndarray, anchors: np.ndarray, totals: np.ndarray, seen: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """Returns the log posterior density at x, up to a constant, and its gradient.

    `seen` has the landings, then the indices, by species and year; `weights` their precisions, 0 where missing.
    """
    values, Y, unlevelled, means, clips = unpack(x, priors, anchors)
    first, (species, times), precision = len(priors), Y.shape, values[0]
    gradient, by_value, by_Y, by_catch = np.zeros(x.size), np.zeros(first), np.zeros(Y.shape), np.empty(species)

    total, squares = 0.0, 0.0
    for t in range(times - 1):
        before, community, by_rate = max(t - 1, 0), 0.0, 0.0
        for e in range(species):
            community += values[K + 4 * e] * Y[e, before]
        rate = totals[t] / community  # eq. 2 at its mean: the catch is this share of last year's biomass
        for e in range(species):
            r, capacity, now = values[R + 4 * e], values[K + 4 * e], Y[e, t]
            error = Y[e, t + 1] - now - r * now * (1 - now) + rate * Y[e, before]  # eq. 1
            squares += error * error
            by_Y[e, t + 1] -= precision * error
            by_Y[e, t] += precision * error * (1 + r - 2 * r * now)
            by_value[R + 4 * e] += precision * error * now * (1 - now)
            missed = seen[0, e, t] - rate * capacity * Y[e, before]  # eq. 4
            total -= weights[0, e, t] * missed * missed / 2
            by_catch[e] = weights[0, e, t] * missed * capacity - precision * error  # by the catch over K
            by_value[K + 4 * e] += weights[0, e, t] * missed * rate * Y[e, before]
            by_rate += by_catch[e] * Y[e, before]
        by_community = -by_rate * rate / community
        for e in range(species):
            by_Y[e, before] += by_catch[e] * rate + by_community * values[K + 4 * e]
            by_value[K + 4 * e] += by_community * Y[e, before]
    states, sigma = species * (times - 1), 1 / math.sqrt(precision)
    ceiling = 1 + 3 * sigma
    total += states * (math.log(precision) / 2 + math.log(ceiling)) - precision * squares / 2
    by_value[0], by_ceiling = states / (2 * precision) - squares / 2, states / ceiling

    jacobian = 1.0
    for e in range(species):
        k, q = K + 4 * e, Q + 4 * e
        for t in range(times):  # eq. 3
            expected = values[q] * values[k] * Y[e, t]
            pull = weights[1, e, t] * (seen[1, e, t] - expected)
            total -= pull * (seen[1, e, t] - expected) / 2
            by_Y[e, t] += pull * values[q] * values[k]
            by_value[q] += pull * values[k] * Y[e, t]
            by_value[k] += pull * values[q] * Y[e, t]
        for which, i in ((1, q), (0, k)):
            density, gradient[i] = through_prior(priors[i], unlevelled[i], by_value[i])
            total += density
            if means[which, e]:
                by_value[k] -= which * gradient[i] / values[k]
                for t in range(times):
                    by_Y[e, t] -= gradient[i] / means[which, e] * anchors[which, e, t]
        by_value[Y0 + 4 * e] = by_Y[e, 0]
        for t in range(1, times):
            gradient[first + e * (times - 1) + t - 1] = by_Y[e, t] * ceiling * clips[e, t, 1] + clips[e, t, 2]
            by_ceiling += by_Y[e, t] * clips[e, t, 0]
            jacobian *= clips[e, t, 1]
            if jacobian < 1e-100:
                total, jacobian = total + math.log(jacobian), 1.0
    by_value[0] -= 1.5 * sigma**3 * by_ceiling
    for i in range(first):
        if i == 0 or i % 2:  # the precision, r and Y0
            density, gradient[i] = through_prior(priors[i], x[i], by_value[i])
            total += density
    return total + math.log(jacobian), gradient


@kernel
def whitened(arguments: tuple, centre: np.ndarray, axes: np.ndarray, z: np.ndarray) -> tuple[float, np.ndarray]:
    """Returns the log density and its gradient in the rotated coordinates z of `sample_whitened`."""
    value, gradient = log_density(position(centre, axes, z), *arguments)
    return value, along_axes(axes, gradient)
