"""The two promises, against each release's own code: its programs give the same numbers, and its folders resume."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.release import FIRST, FORMATS, SECOND, unpack
from tests.support import needs

pytestmark = pytest.mark.slow

MODELS = """
    import collections, os, random
    from pathlib import Path
    import numpy as np, pandas as pd

    HERE, TABLE = os.path.dirname(__file__), pd.DataFrame({"n": [1.0, 2.0]})

    class Stock:
        K = 3

    def noisy(a=1.0, b=2.0, *, rng):
        return {"y": a + b * Stock.K + rng.normal() + len(HERE) * 0, "path": rng.random(2) * TABLE.n.sum()}
    def own_seed(a=1, seed=42): return np.random.default_rng(seed).random() + a
    def seed_and_rng(a=1, seed=None, *, rng): return (rng if seed is None else np.random.default_rng(seed)).random()
    def own_workdir(a=1, workdir="scratch", stock=TABLE): return {"where": workdir, "stock": stock.n.sum() + a}
    def folder(a=1, inputs="", *, rng): return float(Path(inputs, "ctl").read_text()) + rng.random()
    def tables(a=1):
        return {"counts": pd.DataFrame({"wolf": [a], "sheep": [9]}), "n": pd.Series([a, 2], [2020 + a, 2030])}
    def dated(a=1): return pd.Series([a, 2], pd.date_range("2020-01-01", periods=2, name="day"), name="n")
    def unseeded(a=1, seed=None): return {"x": a, "u": np.random.default_rng(seed).random(), "v": random.random()}
    def events(*, rng): return pd.Series(np.arange(100.0), pd.Index(np.cumsum(rng.random(100)), name="t"), name="N")
"""
PROGRAM = """
    import sys, warnings, sweep, models as m
    from scipy import stats

    more = int(sys.argv[2])
    a = sweep.grid(a=[1, 2, 3][: 2 + more])
    logs = {"a": {"low": 1e5, "high": 1e7, "scale": "log"}}
    logs |= {"b": {"distribution": "lognormal", "meanlog": 0.3, "sdlog": 1}}
    eel = {"years": 50, "NG": 30, "N_B": 3000, "method": "individual"}
    others = m.own_seed, m.seed_and_rng, m.own_workdir, m.tables, m.dated, m.unseeded
    sweeps = {
        "grid": (m.noisy, a * sweep.cases([{"b": 1}, {"b": 5}]), {"replicates": 2, "exclude": [{"a": 1, "b": 1}]}),
        "plain": (m.noisy, sweep.morris({"a": (0, 1), "b": stats.norm(3, 1)}, 4), {}),
        "sobol": (m.noisy, sweep.sobol(logs, 64 * 2**more), {}),
        "lhs": (m.noisy, sweep.lhs(logs | {"b": stats.weibull_min(2)}, 100 * 2**more), {}),
        "folder": (m.folder, a, {"fixed": {"inputs": "./inputs"}}),
        "events": (m.events, None, {"replicates": 60 + more}),
        "usher": ("usher", None, {}),
        "eel": ("eel_genetics", None, {"fixed": eel, "replicates": 2 + more}),
    }
    sweeps |= {own.__name__: (own, a, {}) for own in others}
    warnings.simplefilter("ignore")
    for name, (model, design, options) in sweeps.items():
        sweep.run(model, design, seed=1, out=f"{sys.argv[1]}/{name}", workers=0, progress=False, **options)
"""


@pytest.fixture(params=FORMATS)
def release(request, tmp_path_factory):
    return unpack(request.param, tmp_path_factory)


def finished(process):
    """What it printed, once it has ended well."""
    printed, complaints = process.communicate()
    assert process.returncode == 0, complaints
    return printed


def shards(folder):
    return {path.relative_to(folder) for path in Path(folder).glob("*/shards/*.shard")}


def test_programs_and_folders_of_a_release(release, write, spawn):
    write("models.py", MODELS)
    write("program.py", PROGRAM)
    write("inputs/ctl", "1")

    def program(out, more=0, env=None):
        process = spawn("program.py", out, more, env=env)
        assert (process.communicate()[1], process.returncode) == ("", 0)
        return {path.name: sweep.open(path) for path in Path(out).iterdir()}

    then, now = program("then", env=release.environment), program("now")
    assert {ds.format_version for ds in then.values()} == {FORMATS[release.commit]}
    # In the first release, these differed between processors or runs.
    unsteady = {"sobol", "lhs", "unseeded", "events"} if release.commit == FIRST else set()
    for name in then.keys() - unsteady:
        for output, old in then[name].data_vars.items():
            assert now[name][output].dims == old.dims, (name, output)
            np.testing.assert_array_equal(now[name][output].values, old.values, f"{name} {output}")
    assert (now["sobol"].y == then["sobol"].y).mean() > 0.8

    shutil.copytree("then", "resumed")
    resumed = program("resumed")
    assert shards("resumed") == shards("then")
    extended = program("resumed", more=1)
    for name in then.keys() - {"events"}:
        for later in (resumed[name], extended[name]):
            assert not later.status.isin([1, 3]).any(), name
            assert "kept_across_changes" not in later.attrs
            for output, old in then[name].data_vars.items():
                if (name, output) != ("tables", "n"):  # whose years grow with `a`
                    np.testing.assert_array_equal(later[output][tuple(map(slice, old.shape))], old, f"{name} {output}")
    assert extended["tables"].counts.sel(counts_dim_1="wolf").values.ravel().tolist() == [1, 2, 3]
    assert extended["dated"].n.sel(day="2020-01-01").values.tolist() == [1, 2, 3]

    Path("then/events/results.nc").unlink()  # as when it was too large to write
    for events in (sweep.open("then/events"), extended["events"].isel(replicate=slice(60))):
        assert events.N.shape == (60, 100)
        xr.testing.assert_equal(sweep.regrid(events.N, t=[5, 20]), sweep.regrid(then["events"].N, t=[5, 20]))

    write("models.py", MODELS.replace("K = 3", "K = 4"))
    refusal = spawn("program.py", "then", 0).communicate()[1]
    assert re.search("before a change to (models.py|class Stock)", refusal)


def test_a_folder_of_a_kernel_that_draws_other_numbers_opens_whole_and_is_not_mixed(tmp_path_factory, spawn, cli):
    release = unpack(FIRST, tmp_path_factory)
    words = ["run", "eel_genetics", "years=50", "--workers", 0, "--no-report", "--out", "then", "--replicates"]
    finished(spawn("-m", "sweep", *words, 2, env=release.environment))
    then, before = xr.load_dataset("then/results.nc"), set(Path("then/shards").glob("*.shard"))

    refused = cli(*words, 3)
    assert refused.code
    assert "holds runs from before a change to what the model gives for F_CT, F_SC" in refused.err
    assert set(Path("then/shards").glob("*.shard")) == before
    now = sweep.open("then")
    assert now.F_SC.notnull().all()
    for output, old in then.data_vars.items():
        np.testing.assert_array_equal(now[output], old)
    assert "so the run may differ: the catalogue's code" in cli("replay", "then", "replicate=0").err


def assert_same_outputs(now, then):
    for output, old in then.data_vars.items():
        assert now[output].dims == old.dims, output
        np.testing.assert_array_equal(now[output], old, output)


@pytest.mark.parametrize(
    ("commit", "name", "options", "words"),
    [
        (FIRST, "mine", "", "harvest=0,0.1"),
        (SECOND, "mine", "--template python", "harvest=0,0.1"),
        (SECOND, "mine", "--template r", "harvest=0,0.1"),
        (SECOND, "mine", "--template command", "harvest=0,0.1"),
        (SECOND, "ray-ne-bias", "", "N=1000 sampled=all loci=[20,40] years=20 draws=2"),
    ],
)
def test_a_copy_made_by_init_gives_the_same_numbers_and_its_folder_resumes(
    tmp_path_factory, spawn, cli, commit, name, options, words
):
    if options == "--template r":
        needs("Rscript")
    environment = unpack(commit, tmp_path_factory).environment
    run = ["run", f"{name}/experiment.toml", *words.split(), "--workers", 0, "--no-report", "--replicates"]
    finished(spawn("-m", "sweep", "init", name, *options.split(), env=environment))
    finished(spawn("-m", "sweep", *run, 2, "--out", "then", env=environment))
    then = xr.load_dataset("then/results.nc")
    old_shards = set(Path("then/shards").glob("*.shard"))

    assert cli(*run, 3, "--no-verify", "--out", "now").code == 0
    now = sweep.open("now")
    assert_same_outputs(now.isel(replicate=[0, 1]), then)

    resumed = cli(*run, 2, "--out", "then")
    assert resumed.code == 0, resumed
    assert set(Path("then/shards").glob("*.shard")) == old_shards
    extended = cli(*run, 3, "--out", "then")
    assert f"; {then.status.size // 2} run now" in extended.out
    assert_same_outputs(sweep.open("then"), now)


OBJECTS = """
    import dataclasses, functools, itertools, sys, warnings
    import networkx as nx, numpy as np, pandas as pd, sweep
    from scipy import sparse, stats

    class Agent:
        def __init__(self, wealth, town=None):
            self.wealth, self.town, self.friends = wealth, town, []

        @functools.cached_property
        def tax(self):
            return self.wealth / 10

    @dataclasses.dataclass
    class Stock:
        r: float
        rule: object = max

    def town():
        mayor = Agent(1)
        mayor.friends = [Agent(wealth, mayor) for wealth in range(40)]
        return mayor

    def chain(last):
        agents = [Agent(1) for _ in range(30)]
        for agent, following in itertools.pairwise(agents):
            agent.friends = [following]
        agents[-1].wealth = last
        return agents[0]

    def looked_at(value, attribute):
        getattr(value, attribute)
        return value

    shared = Agent(2)
    PLAIN = [town(), town().friends[3], nx.path_graph(5), Stock(0.1), stats.norm(1, 2), stats.gaussian_kde([1, 2, 4])]
    PLAIN += [Agent([shared, shared]), pd.Series([1, 2]), sparse.csr_array(np.eye(2)), lambda: shared.wealth, {1, 2}]
    last = int(sys.argv[3])
    DEEP_OR_CACHING = [chain(last), looked_at(nx.path_graph(6), "edges"), looked_at(Agent(3), "tax")]

    def given(thing, *, rng): return rng.random()
    def reading(*, rng): return rng.random() + len(DEEP_OR_CACHING) + len(PLAIN)

    warnings.simplefilter("ignore")
    options = {"seed": 1, "replicates": int(sys.argv[2]), "workers": 0, "progress": False, "verify": False}
    sweep.run(given, sweep.grid(thing=PLAIN), out=f"{sys.argv[1]}/plain", **options)
    sweep.run(given, sweep.grid(thing=DEEP_OR_CACHING), out=f"{sys.argv[1]}/deep", **options)
    sweep.run(reading, out=f"{sys.argv[1]}/reading", **options)
"""


def test_objects_keep_their_streams_and_their_runs(tmp_path_factory, write, spawn):
    environment = unpack(SECOND, tmp_path_factory).environment
    write("objects.py", OBJECTS)
    finished(spawn("objects.py", "then", 3, 1, env=environment))
    finished(spawn("objects.py", "resumed", 2, 1, env=environment))
    finished(spawn("objects.py", "now", 3, 1))
    for name in ("plain", "reading"):
        xr.testing.assert_equal(sweep.open(f"now/{name}"), sweep.open(f"then/{name}"))

    before = shards("resumed")
    finished(spawn("objects.py", "resumed", 2, 1))
    assert shards("resumed") == before
    finished(spawn("objects.py", "resumed", 3, 1))
    for name in ("plain", "deep", "reading"):
        xr.testing.assert_equal(sweep.open(f"resumed/{name}"), sweep.open(f"then/{name}"))

    # From here on, a change counts that lies deeper than the release looked.
    assert "before a change to value of DEEP_OR_CACHING" in spawn("objects.py", "resumed", 3, 2).communicate()[1]
    is_same = sweep.open("resumed/deep").value.values == sweep.open("then/deep").value.values
    assert is_same.all(axis=1).tolist() == [False, True, True]
