"""Calibration problems with simulated data, and reference answers that owe nothing to sweep.

They were written without sight of the calibration code, and the method was not tuned on them.

Each model takes its parameters by name and returns a dict of arrays. It also takes columns of
parameter values, of shape (n, 1), and then returns one row for each: the reference sampler uses that.

Run this file to compute the references again and write them to references.json, in about 3 CPU minutes. The
chains start near the truth, so they do not look for distant modes.
"""

import inspect
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

REFERENCES = Path(__file__).with_name("references.json")
_LONGER_CHAINS = {"fox_production": 8000, "seal_colony": 18000}  # steps

Outputs = dict[str, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """A model, its priors and its errors, from which data are simulated at `truth` with `seed`.

    `priors`, `observed` and `error` are written as `sweep.calibrate` takes them.
    """

    name: str
    model: Callable[..., Outputs]
    priors: dict[str, Any]
    error: dict[str, Any]
    truth: dict[str, float]
    seed: int
    data: Outputs | None = None  # Given where two models are fitted to the same data.

    @cached_property
    def observed(self) -> Outputs:
        """The simulated observations of each output."""
        if self.data is not None:
            return self.data
        rng = np.random.default_rng(self.seed)
        observed = {}
        for output, (family, arguments) in self._error_laws(self.truth).items():
            observed[output] = family.rvs(**arguments, random_state=rng)
        return observed

    def log_likelihood(self, **parameters: Any) -> np.ndarray:
        """The log density of the observations, with all its constants."""
        total = 0.0
        for output, (family, arguments) in self._error_laws(parameters).items():
            log_density = family.logpmf if isinstance(family, stats.rv_discrete) else family.logpdf
            total = total + log_density(self.observed[output], **arguments).sum(axis=-1)
        return np.asarray(total)

    def from_unit_cube(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Parameter values at `points`, whose last axis holds each parameter's quantile in its prior."""
        return {name: _prior(prior).ppf(points[..., i]) for i, (name, prior) in enumerate(self.priors.items())}

    def log_likelihood_in_unit_cube(self, points: np.ndarray) -> np.ndarray:
        """The log likelihood of each row. The prior is flat in the cube, so this is the log posterior too."""
        inside = ((points > 0) & (points < 1)).all(axis=1)
        result = np.full(len(points), -np.inf)
        if inside.any():
            columns = {}
            for i, (name, prior) in enumerate(self.priors.items()):
                columns[name] = _prior_quantile(prior, points[inside, i, None])
            result[inside] = self.log_likelihood(**columns)
        return result

    def _error_laws(self, parameters: dict[str, Any]) -> dict[str, tuple[Any, dict[str, Any]]]:
        names = inspect.signature(self.model).parameters
        predicted = self.model(**{name: parameters[name] for name in names})
        return {output: _error_law(error, predicted[output], parameters) for output, error in self.error.items()}


def _error_law(error: Any, predicted: np.ndarray, parameters: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The scipy distribution of an observation around its prediction, and that distribution's arguments."""
    if not isinstance(error, dict):
        error = {"distribution": "normal", "sd": error}

    def setting(key: str) -> Any:
        value = error[key]
        return parameters[value] if isinstance(value, str) else value

    match error["distribution"]:
        case "normal":
            return stats.norm, {"loc": predicted, "scale": setting("sd")}
        case "lognormal":  # The prediction is the median, and sd is that of the logarithm.
            return stats.lognorm, {"s": setting("sd"), "scale": predicted}
        case "poisson":
            return stats.poisson, {"mu": predicted}
        case "negative_binomial":  # The variance is mean + mean² / size.
            size = setting("size")
            return stats.nbinom, {"n": size, "p": size / (size + predicted)}
        case "binomial":  # The prediction is a probability, and the observation a count.
            return stats.binom, {"n": np.asarray(setting("trials")), "p": predicted}
    raise ValueError(f"Unknown error: {error}")


def log_uniform(low: float, high: float) -> dict[str, Any]:
    return {"low": low, "high": high, "scale": "log"}


def _prior(prior: Any) -> Any:
    if isinstance(prior, dict):
        return stats.loguniform(prior["low"], prior["high"])
    low, high = prior
    return stats.uniform(low, high - low)


def _prior_quantile(prior: Any, level: np.ndarray) -> np.ndarray:
    """The same as `_prior(prior).ppf(level)`, without the cost of building a distribution."""
    if isinstance(prior, dict):
        return prior["low"] * (prior["high"] / prior["low"]) ** level
    low, high = prior
    return low + (high - low) * level


def _over_time(steps: list[Any]) -> np.ndarray:
    """Joins the values of each time step, numbers or columns, along the last axis."""
    return np.concatenate(np.broadcast_arrays(*[np.atleast_1d(step) for step in steps]), axis=-1)


CATCHES = np.concatenate([np.linspace(150, 750, 14), np.linspace(740, 600, 10)])  # tonnes a year


def fox_production(r, K, q):
    """Catch per effort of a stock that is only ever fished down, so r, K and q trade off along a ridge."""
    biomass = K
    index = []
    for catch in CATCHES:
        index.append(q * biomass)
        growth = r * biomass * np.log(K / biomass)
        biomass = np.maximum(biomass + growth - catch, 0.001 * K)
    return {"cpue": _over_time(index)}


NIGHTS = np.arange(0, 120, 2)


def glass_eel_tides(peak, period, first_peak, sharpness, decline):
    """Glass eels in a trap: pulses at spring tides, in a run that fades. Wrong periods give local optima."""
    pulse = np.exp(sharpness * (np.cos(2 * np.pi * (NIGHTS - first_peak) / period) - 1))
    return {"eels": peak * pulse * np.exp(-decline * NIGHTS)}


DAYS = np.array([0.5, 1, 2, 4, 7, 10, 14, 14.5, 15, 16, 18, 21, 28, 35, 42])
EXPOSURE_DAYS = 14


def mussel_depuration(fast_uptake, fast_loss, slow_uptake, slow_loss):
    """A contaminant in two tissues of a mussel, during an exposure and after it in clean water."""
    exposed = np.minimum(DAYS, EXPOSURE_DAYS)
    clean = DAYS - exposed
    burden = 0.0
    for uptake, loss in [(fast_uptake, fast_loss), (slow_uptake, slow_loss)]:
        burden = burden + uptake / loss * -np.expm1(-loss * exposed) * np.exp(-loss * clean)
    return {"burden": burden}


AGES = np.linspace(0.3, 4.2, 40)


def seasonal_growth(L_inf, k, t0, amplitude, summer):
    """Length at age by von Bertalanffy's curve, with growth that slows each winter."""

    def season(age):
        return amplitude * k / (2 * np.pi) * np.sin(2 * np.pi * (age - summer))

    return {"length": L_inf * -np.expm1(-k * (AGES - t0) - season(AGES) + season(t0))}


LENGTHS = np.arange(20, 82, 4)
TAGGED = [12, 25, 40, 66, 90, 120, 140, 135, 110, 95, 70, 52, 35, 20, 11, 6]


def gillnet_recaptures(highest, best_length, left_width, right_width):
    """The chance that a tagged fish of each length is recaptured by a net with dome-shaped selectivity."""
    width = np.where(best_length > LENGTHS, left_width, right_width)
    return {"recaptured": highest * np.exp(-0.5 * ((LENGTHS - best_length) / width) ** 2)}


YEARS = 30
CULL_YEARS = range(12, 18)


def seal_colony(fecundity, crowding, pup_survival, adult_survival, maturation, founders, cull):
    """Counts of pups, juveniles and adults in a growing colony whose adults are culled for six years."""
    adults = founders
    juveniles = 0.5 * founders
    counts = {"pups": [], "juveniles": [], "adults": []}
    for year in range(YEARS):
        pups = fecundity * adults / (1 + crowding * adults)
        counts["pups"].append(pups)
        counts["juveniles"].append(juveniles)
        counts["adults"].append(adults)
        surviving_juveniles = adult_survival * juveniles
        adults = adult_survival * adults + maturation * surviving_juveniles
        juveniles = pup_survival * pups + (1 - maturation) * surviving_juveniles
        if year in CULL_YEARS:
            adults = adults * (1 - cull)
    return {stage: _over_time(steps) for stage, steps in counts.items()}


PROBLEMS = [
    Problem(
        "fox_production",
        fox_production,
        priors={
            "r": log_uniform(0.03, 0.8),
            "K": log_uniform(3000, 40000),
            "q": log_uniform(1e-5, 1e-2),
            "sigma": (0.02, 0.5),
        },
        error={"cpue": {"distribution": "lognormal", "sd": "sigma"}},
        truth={"r": 0.15, "K": 9000, "q": 4e-4, "sigma": 0.1},
        seed=101,
    ),
    Problem(
        "glass_eel_tides",
        glass_eel_tides,
        priors={
            "peak": log_uniform(5, 500),
            "period": (8, 35),
            "first_peak": (0, 12),
            "sharpness": (0.1, 5),
            "decline": (0, 0.05),
        },
        error={"eels": {"distribution": "poisson"}},
        truth={"peak": 45, "period": 14.77, "first_peak": 5, "sharpness": 1.6, "decline": 0.012},
        seed=102,
    ),
    Problem(
        "mussel_depuration",
        mussel_depuration,
        priors={
            "fast_uptake": log_uniform(1, 100),
            "fast_loss": log_uniform(0.2, 5),
            "slow_uptake": log_uniform(0.1, 20),
            "slow_loss": log_uniform(0.005, 0.2),
        },
        error={"burden": 0.005},
        truth={"fast_uptake": 22, "fast_loss": 0.8, "slow_uptake": 2.5, "slow_loss": 0.04},
        seed=103,
    ),
    Problem(
        "seasonal_growth",
        seasonal_growth,
        priors={
            "L_inf": (15, 60),
            "k": log_uniform(0.1, 2),
            "t0": (-1, 0.25),
            "amplitude": (0, 1),
            "summer": (0, 1),
            "sigma": log_uniform(0.05, 5),
        },
        error={"length": {"distribution": "normal", "sd": "sigma"}},
        truth={"L_inf": 32, "k": 0.55, "t0": -0.2, "amplitude": 0.8, "summer": 0.45, "sigma": 0.6},
        seed=104,
    ),
    Problem(
        "gillnet_recaptures",
        gillnet_recaptures,
        priors={"highest": (0.01, 0.95), "best_length": (25, 75), "left_width": (2, 30), "right_width": (2, 40)},
        error={"recaptured": {"distribution": "binomial", "trials": TAGGED}},
        truth={"highest": 0.4, "best_length": 44, "left_width": 7, "right_width": 15},
        seed=105,
    ),
    Problem(
        "seal_colony",
        seal_colony,
        priors={
            "fecundity": (0.2, 1),
            "crowding": log_uniform(1e-4, 2e-2),
            "pup_survival": (0.2, 0.95),
            "adult_survival": (0.7, 0.99),
            "maturation": (0.05, 0.6),
            "founders": log_uniform(10, 500),
            "cull": (0, 0.5),
            "size": log_uniform(2, 200),
        },
        error={
            stage: {"distribution": "negative_binomial", "size": "size"} for stage in ["pups", "juveniles", "adults"]
        },
        truth={
            "fecundity": 0.7,
            "crowding": 0.003,
            "pup_survival": 0.6,
            "adult_survival": 0.91,
            "maturation": 0.25,
            "founders": 80,
            "cull": 0.2,
            "size": 25,
        },
        seed=106,
    ),
]

SPAWNERS = np.linspace(10, 300, 25)


def beverton_holt(slope, crowding):
    """Recruits that level off as spawners increase."""
    return {"recruits": slope * SPAWNERS / (1 + crowding * SPAWNERS)}


def ricker(slope, crowding):
    """Recruits that peak and then fall as spawners increase."""
    return {"recruits": slope * SPAWNERS * np.exp(-crowding * SPAWNERS)}


_RECRUITMENT = {
    "priors": {"slope": log_uniform(0.5, 20), "crowding": log_uniform(5e-4, 0.1)},
    "error": {"recruits": {"distribution": "lognormal", "sd": 0.25}},
    "truth": {"slope": 4, "crowding": 0.012},
    "seed": 107,
}
_BEVERTON_HOLT = Problem("beverton_holt", beverton_holt, **_RECRUITMENT)
EVIDENCE_PAIR = [_BEVERTON_HOLT, Problem("ricker", ricker, data=_BEVERTON_HOLT.observed, **_RECRUITMENT)]


def reference_posterior(problem: Problem, walkers: int = 128, steps: int = 4000) -> dict[str, Any]:
    """Each parameter's posterior mean, SD and quantiles, from a long run of emcee started near the truth.

    Raises RuntimeError unless the chain is 50 autocorrelation times long and its halves agree.
    """
    import emcee

    rng = np.random.default_rng(problem.seed)
    centre = np.array([_prior(prior).cdf(problem.truth[name]) for name, prior in problem.priors.items()])
    start = emcee.State(
        centre + 1e-4 * rng.standard_normal((walkers, len(centre))),
        random_state=np.random.RandomState(problem.seed).get_state(),
    )
    moves = [(emcee.moves.DEMove(), 0.6), (emcee.moves.DEMove(gamma0=0.15), 0.2), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(
        walkers, len(centre), problem.log_likelihood_in_unit_cube, vectorize=True, moves=moves
    )
    warm = sampler.run_mcmc(start, steps // 5)
    # Differential evolution can strand a walker far from the rest, so such a one starts again beside the best.
    stranded = warm.log_prob < warm.log_prob.max() - 25
    if stranded.any():
        warm.coords[stranded] = warm.coords[np.argsort(-warm.log_prob)[: stranded.sum()]]
        warm.log_prob = problem.log_likelihood_in_unit_cube(warm.coords)
    sampler.run_mcmc(warm, steps - steps // 5, skip_initial_state_check=True)
    chain = sampler.get_chain(discard=steps // 5)
    autocorrelation_time = emcee.autocorr.integrated_time(chain, tol=0).max()

    parameters = {}
    largest_drift = 0.0
    for name, draws in problem.from_unit_cube(chain).items():
        first_half, second_half = np.array_split(draws, 2)
        largest_drift = max(largest_drift, abs(first_half.mean() - second_half.mean()) / draws.std())
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        parameters[name] = {"mean": draws.mean(), "sd": draws.std(), "low": low, "median": median, "high": high}

    length = len(chain) / autocorrelation_time
    if length < 50 or largest_drift > 0.08:
        raise RuntimeError(
            f"{problem.name} has not converged: the chain is {length:.0f} autocorrelation times long, "
            f"and its halves differ by {largest_drift:.2f} SD."
        )
    return {
        "parameters": parameters,
        "autocorrelation_times": length,
        "effective_draws": walkers * length,
        "drift_in_sd": largest_drift,
    }


def exact_evidence(problem: Problem, nodes: int = 401) -> dict[str, Any]:
    """The log evidence, means and SDs of a problem with two parameters, by the midpoint rule over the prior."""
    levels = (np.arange(nodes) + 0.5) / nodes
    points = np.stack(np.meshgrid(levels, levels), axis=-1).reshape(-1, 2)
    log_likelihood = problem.log_likelihood_in_unit_cube(points)
    weights = special.softmax(log_likelihood)
    parameters = {}
    for name, values in problem.from_unit_cube(points).items():
        mean = weights @ values
        parameters[name] = {"mean": mean, "sd": np.sqrt(weights @ (values - mean) ** 2)}
    return {"log_evidence": special.logsumexp(log_likelihood) - np.log(len(points)), "parameters": parameters}


def reference(problem: Problem) -> dict[str, Any]:
    """The reference answer: by quadrature, checked on a coarser grid, for two parameters, and otherwise by MCMC."""
    if len(problem.priors) > 2:
        return reference_posterior(problem, steps=_LONGER_CHAINS.get(problem.name, 4000))
    result = exact_evidence(problem)
    coarse = exact_evidence(problem, nodes=250)
    if abs(result["log_evidence"] - coarse["log_evidence"]) > 1e-4:
        raise RuntimeError(f"The quadrature of {problem.name} has not converged.")
    return result


def main(names: list[str]) -> None:
    """Computes the references of the problems named, or of all, and keeps those of the others."""
    references = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
    for problem in PROBLEMS + EVIDENCE_PAIR:
        if names and problem.name not in names:
            continue
        references[problem.name] = reference(problem)
        REFERENCES.write_text(json.dumps(references, indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
