"""Searches the surrogate: for the places that it holds best, and for those that are worth running next."""

import numpy as np
from scipy.spatial import distance

from sweep.analysis.optimisation.search.ranking import Frame, best_rows, even_directions, survivors
from sweep.analysis.optimisation.space import Space
from sweep.analysis.optimisation.surrogate.model import Surrogate

_POPULATION = 24
_FRONT_POPULATION = 80
_NEAR_SHARE = 0.3  # of the candidates
_RIVALS, _RIVAL_CANDIDATES = 2, 200
_VALLEY = 0.05  # the least depth, in sds of the costs at the places that were run
_CANDIDATES = {"near the best": 260, "near any place": 80, "anywhere": 80}


def predicted_best(
    surrogate: Surrogate, space: Space, starts: np.ndarray, count: int, generations: int, rng: np.random.Generator
) -> np.ndarray:
    """Returns the place that is predicted best within the limits, or up to `count` places of the front.

    The search is evolutionary, since it has to cope with whole numbers, choices and exclusions.
    """
    places = starts
    costs, violations = surrogate.costs(places), surrogate.violations(places)
    size = _POPULATION if costs.shape[1] == 1 else _FRONT_POPULATION
    alive = survivors(costs, violations, size)
    for _ in range(generations):
        parents = places[alive]
        children = np.vstack([_recombined(parents, parents, size, rng), _moved(parents, size, 0.002, space, rng)])
        children = space.usable(children)
        if not len(children):
            continue
        alive = np.r_[alive, len(places) + np.arange(len(children))]
        places = np.vstack([places, children])
        costs = np.vstack([costs, surrogate.costs(children)])
        violations = np.r_[violations, surrogate.violations(children)]
        alive = alive[np.sort(np.unique(places[alive], axis=0, return_index=True)[1])]
        alive = alive[survivors(costs[alive], violations[alive], size)]
    distinct = np.sort(np.unique(places, axis=0, return_index=True)[1])
    return places[distinct[best_rows(costs[distinct], violations[distinct], count)]]


def candidates_near(
    favourites: np.ndarray, tried: np.ndarray, space: Space, least_step: float, rng: np.random.Generator
) -> np.ndarray:
    """Returns places to choose a round from: most near the favourites, some near any place, and some anywhere."""
    near_best = _CANDIDATES["near the best"]
    recent = tried[len(tried) // 2 :]
    parts = [
        favourites,
        _moved(favourites, 2 * near_best // 3, least_step, space, rng),
        _recombined(favourites, recent, near_best // 3, rng),
        _moved(tried, _CANDIDATES["near any place"], 0.03, space, rng),
        rng.random((_CANDIDATES["anywhere"], len(space))),
    ]
    return space.usable(np.vstack(parts))


def thompson_choice(
    surrogate: Surrogate,
    candidates: np.ndarray,
    favourites: np.ndarray,
    count: int,
    may_repeat: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """Returns `count` candidates, each the best in one draw from the surrogate. For a front, each has a direction."""
    costs, violations = surrogate.draws(candidates, count, rng)
    objectives = costs.shape[2]
    if objectives == 1:
        scores = costs[:, :, 0]
    else:
        directions = rng.permutation(even_directions(count, objectives, rng.random()))
        scores = -Frame.around(surrogate.costs(favourites)).reach(costs, directions)
    if objectives == 1 and may_repeat and surrogate.is_held_back(favourites):
        # Runs that are spread all along a limit leave its margin wide everywhere, so half stay near the favourite.
        gaps = np.linalg.norm(candidates - favourites[0], axis=1)
        violations[gaps > np.quantile(gaps, _NEAR_SHARE), ::2] = np.inf
    chosen = []
    for draw in range(count):
        row = np.lexsort((scores[:, draw], violations[:, draw]))[0]
        chosen.append(row)
        if not may_repeat:
            violations[row] = np.inf
    return candidates[chosen]


def near_a_rival(
    surrogate: Surrogate, favourite: np.ndarray, space: Space, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Returns `count` places on the most promising other peak, or none if the surrogate shows only one peak.

    A rival is a place that was run, and that a valley parts from the favourite. Its peak may look the lower only
    because no run has climbed it.
    """
    tried = surrogate.surfaces[0].process.targets.places
    costs = surrogate.costs(tried)[:, 0]
    halfway = np.where(space.ordered, (tried + favourite) / 2, tried)
    is_rival = (surrogate.costs(halfway)[:, 0] > costs + _VALLEY * costs.std()) & ~surrogate.fails(tried)
    if not is_rival.any():
        return tried[:0]
    rivals = tried[is_rival][np.argsort(costs[is_rival])[:_RIVALS]]
    candidates = space.usable(np.vstack([rivals, _moved(rivals, _RIVAL_CANDIDATES, 0.05, space, rng)]))
    to_rival = distance.cdist(candidates, rivals).min(axis=1)
    candidates = candidates[to_rival < np.linalg.norm(candidates - favourite, axis=1) / 2]
    if not len(candidates):
        return candidates
    return thompson_choice(surrogate, candidates, rivals, count, True, rng)


def _moved(places: np.ndarray, count: int, least_step: float, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Returns random places after steps of many sizes. Half of the steps change only a few parameters."""
    shape = (count, len(space))
    origins = places[rng.integers(len(places), size=count)]
    sizes = np.exp(rng.uniform(np.log(least_step), np.log(0.3), (count, 1)))
    steps = sizes * rng.standard_normal(shape)
    is_changed = rng.random(shape) < np.where(rng.random((count, 1)) < 0.5, 1, 1 / len(space))
    is_changed[np.arange(count), rng.integers(len(space), size=count)] = True
    moved = origins + steps * is_changed
    # Choices have no neighbours, and a short step never reaches the next of a few whole numbers.
    is_discrete = ~space.ordered | np.array([factor.integer for factor in space.factors])
    jumps = is_discrete & (rng.random(shape) < 0.3 / max(is_discrete.sum(), 1))
    return np.where(jumps, rng.random(shape), moved)


def _recombined(places: np.ndarray, others: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Returns random places after steps along differences of `others`, which tend to follow a ridge or a limit."""
    origins = places[rng.integers(len(places), size=count)]
    first, second = others[rng.integers(len(others), size=(2, count))]
    return origins + rng.uniform(0.2, 1, (count, 1)) * (first - second)
