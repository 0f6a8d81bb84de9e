"""Models that take a `seed`, or draw from the global generators."""

import os
import random

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sweep
from tests.support import run_here


def echo(a=0, seed=None):
    return {"got": seed, "is_int": type(seed) is int}


def test_each_run_gets_its_own_seed():
    ds = run_here(echo, sweep.grid(a=[0, 1]), replicates=100_000, seed=1)
    assert ds.is_int.all()
    assert 1 <= ds.got.min() <= ds.got.max() <= 2**31 - 1
    assert len(np.unique(ds.got[0])) == 100_000  # drawn at random, two pairs would be expected to repeat
    assert stats.kstest(ds.got[0] / 2**31, "uniform").pvalue > 0.001
    for other in (ds.got[1], np.roll(ds.got[0], 1)):
        assert abs(np.corrcoef(ds.got[0], other)[0, 1]) < 4 / np.sqrt(100_000)
    alone = run_here(echo, fixed={"a": 1}, seed=1)
    assert (alone.got.dims, alone.got.item(), alone.seed) == ((), ds.got[1, 0].item(), 1)
    shared = run_here(echo, sweep.grid(a=[0, 1]), replicates=2, common_random_numbers=True).got
    assert shared[0].values.tolist() == shared[1].values.tolist()


def test_a_seed_that_the_user_gives_is_passed_as_given(tmp_path):
    def usual(seed=42):
        return seed

    assert run_here(echo, sweep.grid(seed=[5, 6])).got.values.tolist() == [5, 6]
    assert run_here(echo, fixed={"seed": 7}, replicates=2).got.values.tolist() == [7, 7]
    assert run_here(usual, out=tmp_path, seed=1).value == 42
    replicated = run_here(usual, replicates=3, out=tmp_path, seed=1)
    xr.testing.assert_equal(replicated, run_here(usual, replicates=3, seed=1))
    assert 42 not in replicated.value
    assert run_here(usual, out=tmp_path).value == 42
    assert run_here(lambda seed=42, *, rng: seed, replicates=2).value.values.tolist() == [42, 42]
    assert run_here(lambda seed=0.5: seed, replicates=2).value.values.tolist() == [0.5, 0.5]


def test_the_seed_may_have_another_name():
    named = sweep.model(seed="random_state")(lambda random_state=None: random_state)
    assert (
        run_here(named, replicates=2, seed=1).value.values.tolist()
        == run_here(echo, replicates=2, seed=1).got.values.tolist()
    )
    with pytest.raises(sweep.InputError, match="did you mean 'random_state'"):
        run_here(sweep.model(seed="randomstate")(lambda random_state=None: 1))


def test_global_generators_are_seeded_even_if_only_one_quick_run_in_thousands_draws():
    def rarely(i=0):
        return {"a": np.random.random() if i == 2999 else 0, "b": random.random() if i == 4000 else 0}

    states = np.random.get_state()[1].copy(), random.getstate()
    many = run_here(rarely, sweep.grid(i=range(5000)), seed=1)
    xr.testing.assert_equal(many.sel(i=[2999, 4000]), run_here(rarely, sweep.grid(i=[2999, 4000]), seed=1))
    assert many.a[2999] != run_here(rarely, fixed={"i": 2999}, seed=2).a
    assert (np.random.get_state()[1] == states[0]).all()
    assert random.getstate() == states[1]


def test_the_seed_counts_only_once_a_run_has_drawn(tmp_path):
    def maybe(draws=False):
        return random.random() if draws else 0

    assert "seed" not in run_here(maybe, out=tmp_path, seed=1).attrs
    assert run_here(maybe, fixed={"draws": True}, out=tmp_path, seed=2).seed == 2
    with pytest.raises(sweep.InputError, match="the seed"):
        run_here(maybe, out=tmp_path, seed=3)


SCRIPT = """
    import sweep, xarray as xr, numpy as np
    from numpy.random import normal
    from random import random
    from scipy import stats

    PRIOR = stats.uniform()

    def simulate(i=0):
        import kernels
        compiled, stdlib = kernels.draw()
        return {"numpy": normal(), "random": random(), "scipy": PRIOR.rvs(), "numba": compiled, "stdlib": stdlib}

    spread, here = (sweep.run(simulate, replicates=200, seed=1, workers=n, progress=False, verify=2) for n in (2, 0))
    xr.testing.assert_equal(here, spread)
    print(len(np.unique(here.drop_vars("status").to_dataarray())))
"""


@pytest.mark.slow
def test_every_way_to_a_global_generator_is_the_same_on_workers(write, spawn):
    write(
        "kernels.py",
        "import numba, random, numpy as np\n@numba.njit\ndef draw(): return np.random.random(), random.random()",
    )
    assert spawn(write("script.py", SCRIPT)).communicate() == ("1000\n", "")


def test_an_integer_from_rng_seeds_the_random_module():
    def both(*, rng):
        number = rng.integers(2**31)
        return {"number": number, "u": random.Random(number).random()}

    ds = run_here(both, replicates=100, seed=1)
    assert ds.u.values.tolist() == [random.Random(int(number)).random() for number in ds.number]
    assert (ds.number == run_here(lambda *, rng: rng.integers(2**31), replicates=100, seed=1).value).all()


@pytest.mark.slow
def test_samples_are_the_same_on_another_processor(write, spawn):
    script = write(
        "sample.py",
        """
        import hashlib, sweep
        from scipy import stats
        from sweep.formats.configuration.experiment import read_experiment
        factors = {
            "a": {"low": 1e5, "high": 1e7, "scale": "log"},
            "b": {"distribution": "lognormal", "meanlog": 0.3, "sdlog": 1},
            "c": {"distribution": "lognormal", "meanlog": 0, "sdlog": 1, "low": 0.7, "high": 9},
            "d": stats.loguniform(1, 100), "e": stats.weibull_min(1.5), "f": stats.gamma(2),
        }
        for design in (sweep.sobol(factors, 256), sweep.lhs(factors, 500), sweep.morris(factors, 20, levels=20)):
            print([hashlib.sha256(own.tobytes()).hexdigest() for own in design.axes[0].columns.values()])
        factors["shares"] = {"distribution": "dirichlet", "alpha": [0.5, 2, 5]}
        for where in (None, "b < c"):
            (axis,) = sweep.lhs(factors, 500, correlation=[("a", "b", 0.5), ("b", "f", -0.3)], where=where).axes
            print(hashlib.sha256(repr([values.tolist() for values in axis.labels.values()]).encode()).hexdigest())
            print([hashlib.sha256(axis.columns[name].tobytes()).hexdigest() for name in "abcdef"])
        print(read_experiment(__import__("pathlib").Path("study.toml")).grid)
        """,
    )
    write("study.toml", 'model = "usher"\n[grid]\nr = { from = 0.003, to = 700, n = 5000, scale = "log" }')
    features = " ".join(np.show_config(mode="dicts")["SIMD Extensions"].get("found", []))
    here, there = (
        spawn(script, env=os.environ | own).communicate() for own in ({}, {"NPY_DISABLE_CPU_FEATURES": features})
    )
    assert here == there
    assert here[0].count("\n") == 8
