"""`priors=generic`: priors for a stock of any size and species, in the manner of JABBA and SPiCT."""

from typing import Any

import numpy as np
import pandas as pd

from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.stock import Stock
from sweep.models.schaefer.kernel.fit import Problem, judged
from sweep.models.shared.bayes.diagnostics import diagnose
from sweep.models.shared.bayes.sampler import Trace

ERROR_FLOOR = 0.05
_F_MSY, _MSY_OVER_CATCH, _SUSTAINED_YEARS = 0.15, 0.8, 10
_YOUNG_FISHERY = 0.2  # the first catches, as a share of the largest
_LONGER_RUNS = (
    {"draws": 2500, "tune": 400, "target_accept": 0.97},
    {"draws": 6000, "tune": 800, "target_accept": 0.995},
)
_ENOUGH_ESS = 400


def settings(assumed: Assumptions, stock: Stock, shape: float) -> dict[str, Any]:
    """Returns a generic value for each setting that is still the thesis's.

    The values follow the whole catch, so that all peels share them.
    """
    history = _history(stock)
    largest = history.max()
    levels = stock.indices.median().reindex(stock.index_names).fillna(largest) / largest
    scaled = {
        "process_error": "lognormal",
        "prior_r": f"lognormal({_F_MSY * shape:.3g}, 0.75)",
        "prior_Y0": _prior_of_start(history, stock.landings),
        "prior_q": tuple(f"loguniform({1e-9 * level:.0e}, {1e4 * level:.0e})" for level in levels),
        "prior_process_precision": "gamma(4, 0.01)",
        "prior_index_precision": "lognormal(100, 2)",
    }
    return {name: value for name, value in scaled.items() if assumed.is_default(name)}


def prior_of_MSY(stock: Stock) -> str:
    """Returns a prior of MSY that is centred a little below the largest catch that was sustained.

    Separate wide priors of r and K allow an MSY far above any catch, and so make stocks look lightly fished.
    """
    history = _history(stock)
    sustained = history.rolling(min(_SUSTAINED_YEARS, len(history))).mean().max()
    return f"lognormal({_three_digits(_MSY_OVER_CATCH * sustained)}, 0.5)"


def flat_K(stock: Stock) -> str:
    """Returns a prior of K so wide that it leaves the scale to the prior of MSY."""
    largest = _history(stock).max()
    return f"loguniform({0.01 * largest:.0e}, {1e6 * largest:.0e})"


def sample_until_settled(problem: Problem, rng: np.random.Generator) -> Trace:
    """Samples, and repeats a poor run with longer chains, unless the user has set up the sampler.

    Wide priors can be hard to sample.
    """
    trace = problem.sample(rng)
    if all(map(problem.assumed.is_default, ("chains", *_LONGER_RUNS[0]))):
        for longer in _LONGER_RUNS:
            verdict = diagnose(judged(problem.posterior(trace)), trace)
            if verdict["converged"] and verdict["ess_bulk"] >= _ENOUGH_ESS:
                break
            trace = problem.sample(rng, **longer)
    return trace


def _three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):.12g}"


def _history(stock: Stock) -> pd.Series:
    return stock.landings if stock.history is None else stock.history


def _prior_of_start(history: pd.Series, landings: pd.Series) -> str:
    """Nearly unfished if the first catches are small, depleted if the largest came before, and otherwise wide."""
    if history.loc[: landings.index[2]].max() <= _YOUNG_FISHERY * history.max():
        return "lognormal(0.9, 0.15)"
    return "beta(1.5, 3)" if history.idxmax() < landings.index[0] else "beta(1.5, 1)"
