"""Looks for a second peak of the objective that may be better than the answer."""

import numpy as np

from sweep.analysis.optimisation.search.inquiry import OptimisationInquiry
from sweep.analysis.optimisation.surrogate.model import Surrogate

_LEAST_DEPTH = 0.5  # of a valley, in sds of the predictions at the places that were run
_SURE_DEPTH = 3.0  # of a valley, in standard errors
_RULED_OUT = 1.645  # standard errors by which a peak is worse than the answer
_NEAR = 0.1  # a root mean square over the parameters, as a share of their ranges
_NOISY_RUNS_TO_CLIMB, _EXACT_RUNS_TO_CLIMB = 25, 3  # for each parameter


def open_rival(inquiry: OptimisationInquiry, surrogate: Surrogate) -> np.ndarray | None:
    """Returns the best place on another peak, unless there is none or the runs rule it out. A front has none.

    The process underrates a peak that no run has climbed, with a small standard error. So its word that a peak is
    worse counts only if many runs lie near the top.
    """
    if inquiry.is_front or inquiry.has_tried_all:
        return None
    answer = inquiry.solutions[0]
    process = surrogate.surfaces[0].process
    sign = inquiry.goals[0].sign
    tried = process.targets.places
    means, errors = process.mean_and_error(tried)
    costs = sign * means
    answer_mean, answer_error = process.mean_and_error(answer[None])
    answer_cost = sign * answer_mean[0]

    ordered = inquiry.space.ordered
    on_the_way = [np.where(ordered, answer + share * (tried - answer), tried) for share in (0.25, 0.5, 0.75)]
    worst_on_the_way = np.max([sign * process.mean(places) for places in on_the_way], axis=0)
    depths = worst_on_the_way - np.maximum(costs, answer_cost)
    is_rival = (depths > _LEAST_DEPTH * costs.std()) & (depths > _SURE_DEPTH * errors)
    is_rival &= surrogate.meets_limits(tried) & ~surrogate.fails(tried)
    if not is_rival.any():
        return None

    top = np.flatnonzero(is_rival)[costs[is_rival].argmin()]
    seems_worse = costs[top] - answer_cost > _RULED_OUT * np.hypot(errors[top], answer_error[0])
    if seems_worse and _is_climbed(inquiry, tried[top]):
        return None
    return tried[top]


def _is_climbed(inquiry: OptimisationInquiry, top: np.ndarray) -> bool:
    """Tells whether enough runs lie near the top of a peak to trust its predicted height."""
    observations = inquiry.observations
    gaps = inquiry.space.gaps(observations.places, top)
    is_near = np.sqrt(np.mean(gaps**2, axis=1)) <= _NEAR
    runs_to_climb = _NOISY_RUNS_TO_CLIMB if inquiry.is_noisy else _EXACT_RUNS_TO_CLIMB
    return bool(observations.tries[is_near].sum() >= runs_to_climb * len(inquiry.space))
