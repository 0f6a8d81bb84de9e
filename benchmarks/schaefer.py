"""Chapter 3's model in sweep and in JAGS: the same priors and data, least bulk ESS per CPU second, and agreement.

Needs the `bayes` extra and the `jags` program. Both times include tuning or burn-in, and one chain at a time.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks.jags import run_jags
from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.stock import Stock, read_stock
from sweep.models.schaefer.kernel.fit import Problem
from sweep.models.schaefer.simulated import biomass_path, ray_series
from sweep.models.shared.bayes.diagnostics import least_ess
from sweep.models.shared.bayes.posterior import as_dataset
from sweep.models.shared.bayes.sampler import library

RAY = Path(__file__).parent.parent / "experiments" / "ray-schaefer" / "simulated-ray.csv"
COMPARED = ["r", "K", "q", "sigma", "tau", "Y"]
MODEL = """model {
  r ~ dbeta(34, 300)
  K ~ dunif(20000, 100000)
  q ~ dunif(0.01, 0.6)
  process ~ dgamma(400, 1)
  observation ~ dgamma(44, 2)
  sigma <- 1 / sqrt(process)
  tau <- 1 / sqrt(observation)
  Y[1] ~ dbeta(17, 4)
  for (t in 1:n) {
    C[t] ~ dlnorm(log(landings[t]), 1 / log(1 + 0.2^2))
    Y[t + 1] ~ dnorm((r + 1) * Y[t] - r * Y[t]^2 - C[t] / K, process)
  }
  for (t in 1:(n + 1)) { inside[t] ~ dbern(step(Y[t] - 2 * landings[t] / K) * step(1 + 3 * sigma - Y[t])) }
  for (i in 1:length(index)) { index[i] ~ dlnorm(log(q * K * max(Y[at[i]], 1e-12)), observation) }
}"""
FIRST_CALL = """
import time, numpy as np
from sweep.models.schaefer.kernel.density import whitened
start = time.process_time()
arguments = np.ones((4, 5)), np.ones(3), np.ones((0, 4)), np.zeros(9), np.ones((0, 0)), np.ones((0, 0))
whitened(arguments, np.empty(0), np.empty((0, 0)), np.zeros(8))
print(time.process_time() - start)
"""


def stocks():
    rng, harvest = np.random.default_rng(0), ray_series()
    biomass = 60_000 * biomass_path(0.105, 0.85, 0.05, harvest, rng)
    landings = pd.Series(harvest * biomass[:-1] * rng.lognormal(0, 0.198, 111))
    survey = pd.DataFrame({"survey": 0.15 * biomass * rng.lognormal(0, 0.2, 112)})[-29:].reindex(range(112))
    return {"depleted": read_stock(RAY, index_lag=1), "study": Stock(landings, survey, index_names=["survey"])}


def with_sweep(stock):
    problem, start = Problem(stock, Assumptions()), time.process_time()
    posterior = problem.posterior(problem.sample(np.random.default_rng(1)))
    return posterior[COMPARED].squeeze("index", drop=True), time.process_time() - start


def with_jags(stock, iterations, starts):
    """Chains start at draws from `starts`, a posterior, which spares JAGS most of its burn-in."""
    index, n = stock.indices.iloc[:, 0].to_numpy(), len(stock.landings)
    at = np.flatnonzero(np.isfinite(index))
    data = {"n": n, "landings": [*stock.landings, 0], "index": index[at], "at": at + 1, "inside": np.ones(n + 1)}
    last = [starts.isel(chain=chain, draw=-1) for chain in range(starts.sizes["chain"])]
    inits = [{name: own[name] for name in ("r", "K", "q", "Y")} | {"process": own.sigma**-2} for own in last]
    thin = max(iterations // 1000, 1)
    nodes, seconds = run_jags(MODEL, data, inits, COMPARED, 300, 200, iterations // thin, thin)
    return as_dataset(nodes | {"Y": (["year"], nodes["Y"])}, {"year": starts.year}), seconds


def standardised_differences(ours, theirs):
    """Of the posterior means, over their joint Monte Carlo error."""
    errors = [library("arviz").mcse(posterior) for posterior in (ours, theirs)]
    difference = ours.mean(["chain", "draw"]) - theirs.mean(["chain", "draw"])
    return np.hstack([(difference[name] / np.hypot(errors[0][name], errors[1][name])).values for name in COMPARED])


def first_call_seconds(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", FIRST_CALL], env=environment))


def main(iterations=10_000):
    with tempfile.TemporaryDirectory() as cache:
        print(f"compiling {first_call_seconds(cache):.1f} s once; loading {first_call_seconds(cache):.1f} s a worker")
    rows = []
    for name, stock in stocks().items():
        if not rows:
            with_sweep(stock)  # imports and compiles
        ours, our_seconds = with_sweep(stock)
        theirs, their_seconds = with_jags(stock, iterations, ours)
        row = {"data": name}
        for program, posterior, seconds in ("sweep", ours, our_seconds), ("JAGS", theirs, their_seconds):
            ess = least_ess(posterior)
            row |= {f"{program} ESS": ess, f"{program} s": seconds, f"{program} ESS/s": ess / seconds}
        row["ratio"] = row["sweep ESS/s"] / row["JAGS ESS/s"]
        rows.append(row | {"largest |z| of 117 means": np.abs(standardised_differences(ours, theirs)).max()})
    print(pd.DataFrame(rows).round(1).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
