"""The loss of eq. 1, with its gradient and Gauss and Newton's matrix, for several curves side by side.

Each curve has a lane. All lanes take the same steps, which the compiler turns into vector instructions, and each sum
keeps its order, so that the processor changes nothing.
"""

import math

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.eel_silvering.kernel.elementary import exp, log

# What is observed at a length: the rate; (yellow, silver); (yellow, silver) of a month and of the next.
SQUARES, BINOMIAL, TWO_MONTHS = 0, 1, 2
LANES = 16
SUMS = 10  # the loss; the gradient by γ_max, λ and log η; the matrix's upper triangle, row by row

# Where each quantity's lanes start in `lanes`. Fixed places let the compiler see that none overlap.
TOP, CENTRE, SPREAD, _STEEPNESS, _Z, _SHARE, _REST, _LOSS, _SLOPE, _CURVATURE, FIRST_SUM = range(0, 11 * LANES, LANES)
SIZE = FIRST_SUM + SUMS * LANES


@kernel
def evaluate(kind: int, lengths: np.ndarray, observed: np.ndarray, lanes: np.ndarray) -> None:  # noqa: C901
    """Fills each lane's sums at its (γ_max, λ, log η). `observed` is [length, column, lane], laid flat.

    The three losses stand in one function, so that the compiler sees all of the loop.
    """
    for i in range(FIRST_SUM, SIZE):
        lanes[i] = 0.0
    for i in range(LANES):
        lanes[_STEEPNESS + i] = exp(-lanes[SPREAD + i])
    for point in range(len(lengths)):
        length, first = lengths[point], uint64(point * (len(observed) // len(lengths)))
        for i in range(LANES):
            z = (length - lanes[CENTRE + i]) * lanes[_STEEPNESS + i]
            z = -100.0 if z < -100.0 else 100.0 if z > 100.0 else z
            odds = exp(-z)
            share = 1 / (1 + odds)  # eq. 1
            lanes[_Z + i], lanes[_SHARE + i], lanes[_REST + i] = z, share, odds * share
        if kind == SQUARES:
            for i in range(LANES):
                gap = lanes[TOP + i] * lanes[_SHARE + i] - observed[first + uint64(i)]
                known = gap == gap
                gap = gap if known else 0.0
                lanes[_LOSS + i], lanes[_SLOPE + i], lanes[_CURVATURE + i] = gap * gap / 2, gap, 1.0 if known else 0.0
        elif kind == BINOMIAL:
            for i in range(LANES):
                yellow, silver, top = observed[first + uint64(i)], observed[first + uint64(LANES + i)], lanes[TOP + i]
                rate, rest = top * lanes[_SHARE + i], 1 - top + top * lanes[_REST + i]
                both = 1 / (rate * rest)
                per_rest, per_rate = both * rate, both * rest
                lanes[_LOSS + i] = -yellow * log(rest) - silver * log(rate)
                lanes[_SLOPE + i] = yellow * per_rest - silver * per_rate
                lanes[_CURVATURE + i] = yellow * per_rest * per_rest + silver * per_rate * per_rate
        else:
            for i in range(LANES):
                yellow, silver, top = observed[first + uint64(i)], observed[first + uint64(LANES + i)], lanes[TOP + i]
                later_yellow = observed[first + uint64(2 * LANES + i)]
                later_silver = observed[first + uint64(3 * LANES + i)]
                rate, rest = top * lanes[_SHARE + i], 1 - top + top * lanes[_REST + i]
                # Eq. 3 leaves the first month's yellow share free. Its best value solves a quadratic.
                yellows = yellow + later_yellow
                middle = yellows * (1 + rest) + silver + later_silver * rest
                square = middle * middle - 4 * (yellows + silver + later_silver) * rest * yellows
                share = 2 * yellows / (middle + math.sqrt(square if square > 0.0 else 0.0))
                share = share if share < 1.0 else 1.0
                later_share = 1 - share + share * rate
                pull, per_rest, known = share / later_share, 1 / rest, (yellows > 0) & (yellow + silver > 0)
                loss = yellows * log(share) + silver * log(1 - share)
                loss += later_yellow * log(rest) + later_silver * log(later_share)
                curvature = later_yellow * per_rest * per_rest + later_silver * pull * pull
                lanes[_LOSS + i] = -loss if known else 0.0
                lanes[_SLOPE + i] = later_yellow * per_rest - later_silver * pull if known else 0.0
                lanes[_CURVATURE + i] = curvature if known else 0.0
        for i in range(LANES):
            by_top, slope, curvature = lanes[_SHARE + i], lanes[_SLOPE + i], lanes[_CURVATURE + i]
            bend = -lanes[TOP + i] * lanes[_REST + i] * by_top
            by_centre, by_spread = bend * lanes[_STEEPNESS + i], bend * lanes[_Z + i]
            lanes[FIRST_SUM + i] += lanes[_LOSS + i]
            lanes[FIRST_SUM + LANES + i] += slope * by_top
            lanes[FIRST_SUM + 2 * LANES + i] += slope * by_centre
            lanes[FIRST_SUM + 3 * LANES + i] += slope * by_spread
            lanes[FIRST_SUM + 4 * LANES + i] += curvature * by_top * by_top
            lanes[FIRST_SUM + 5 * LANES + i] += curvature * by_top * by_centre
            lanes[FIRST_SUM + 6 * LANES + i] += curvature * by_top * by_spread
            lanes[FIRST_SUM + 7 * LANES + i] += curvature * by_centre * by_centre
            lanes[FIRST_SUM + 8 * LANES + i] += curvature * by_centre * by_spread
            lanes[FIRST_SUM + 9 * LANES + i] += curvature * by_spread * by_spread
