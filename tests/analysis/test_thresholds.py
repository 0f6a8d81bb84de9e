import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sweep
from sweep.analysis.thresholds.conclusion import _without_chance_roots
from sweep.analysis.thresholds.response import response_of
from sweep.analysis.thresholds.roots import Crossings, Root
from sweep.analysis.thresholds.tails import find_tails
from tests.analysis.thresholds import HARD, NO_CROSSING, PROBLEMS, covers, is_doubted, on_a_grid, searched
from tests.release import SECOND, unpack

HERE = {"workers": 0, "progress": False, "verify": False, "seed": 1}


def swept(x, mean, noise):
    return xr.DataArray(mean[:, None] + noise, {"x": x}, ("x", "replicate"), name="y")


def solved(function, span=(0, 1), target=0.5, runs=200, **options):
    return sweep.solve(function, {"x": span}, output="y", target=target, runs=runs, **HERE | options)


def test_a_yes_or_no_output_of_a_whole_number_traces_a_contour(write):
    def survey(n: int, p, *, rng):
        return {"detected": rng.binomial(n, p) > 0}

    span = {"n": {"low": 2, "high": 5000, "scale": "log"}}
    with pytest.warns(sweep.SweepWarning, match="at p=1e-05: no crossing: the mean of detected stays below 0.8"):
        answer = sweep.solve(
            survey,
            span,
            output="detected",
            target=0.8,
            runs=600,
            across=sweep.grid(p=[1e-5, 0.01, 0.2]),
            out="out",
            **HERE,
        )
    assert answer.crossings.values.tolist() == [0, 1, 1]
    assert answer.n.isnull()[0]
    found = answer.isel(p=[1, 2])
    truth = np.log(0.2) / np.log(1 - found.p)
    assert ((found.n_low <= truth) & (truth <= found.n_high) & (found.n_high < 1.8 * found.n_low)).all()
    runs = sweep.open("out").to_dataframe()
    assert len(runs) == 1800
    assert 0.5 < runs.query("p == 0.2 and n == 7").detected.mean() < 1  # runs at one value have streams of their own


def test_a_model_with_no_noise_is_solved_closely():
    answer = solved(lambda x: {"y": np.exp(x)}, (0, 5), 7)
    assert answer.x_low - 1e-9 <= np.log(7) <= answer.x_high + 1e-9
    assert answer.x_high - answer.x_low < 1e-4
    step = solved(lambda x: {"y": 3.0 * (x > 0.377)}, target=1)
    assert step.x_low <= 0.377 <= step.x_high < step.x_low + 0.01


def test_several_crossings_are_said_as_such():
    with pytest.warns(sweep.SweepWarning, match=r"several crossings.*near x = 0\.(1\d+|2\d*), 0\.8"):
        answer = solved(lambda x, rng: {"y": np.sin(np.pi * x) + rng.normal(0, 0.05)})
    assert answer.crossings == 2
    assert answer.x.isnull()


def test_failures_near_the_crossing_are_told_of():
    with pytest.warns(sweep.SweepWarning, match="near the crossing failed or have no finite y"):
        solved(lambda x, rng: {"y": x + rng.normal(0, 0.1) if rng.random() < 0.8 else np.inf})


def test_crossing_on_a_coarse_grid_with_no_noise_gives_the_bracket():
    answer = sweep.crossing(xr.DataArray([0.0, 1, 16, 81], {"x": [0, 1, 2, 3]}, name="y"), along="x", target=5)
    assert answer.x_low <= 5**0.25 <= answer.x_high
    assert 1 < answer.x < 2


@pytest.mark.parametrize("shared", [False, True], ids=["independent", "common random numbers"])
@pytest.mark.slow
def test_crossing_covers(shared):
    rng, x = np.random.default_rng(0), np.linspace(0, 2, 11)
    noise = rng.normal(size=(100, 1 if shared else 11, 20)) + 0.1 * rng.normal(size=(100, 11, 20))
    answer = sweep.crossing(xr.concat([swept(x, np.exp(1.5 * x), own) for own in noise], "study"), "x", 5)
    assert ((answer.x_low <= np.log(5) / 1.5) & (np.log(5) / 1.5 <= answer.x_high)).mean() >= 0.9
    assert (answer.x_high - answer.x_low).median() < 0.2


def test_a_flat_output_has_no_known_crossing():
    x = np.linspace(0, 1, 9)
    with pytest.warns(sweep.SweepWarning, match="cannot be told from 0|may lie beyond"):
        sweep.crossing(swept(x, 0 * x, np.random.default_rng(0).normal(size=(9, 30))), "x", 0)


@pytest.mark.slow
def test_a_rare_large_loss_counts_towards_the_mean():
    def cost(x, rng):
        return {"y": rng.normal(x, 0.5) + 500 * (rng.random() < 0.002)}

    with pytest.warns(sweep.SweepWarning, match=r"y has a long tail: \d+ extreme runs? hold.*make [\d,]+ runs"):
        answer = solved(cost, (0, 10), 5, runs=2000)
    assert answer.x_low < 4 < answer.x_high
    assert answer.x_low > 0


def test_equal_losses_get_the_exact_poisson_interval():
    places, outputs = np.linspace(0, 1, 1000), np.zeros(1000)
    outputs[[100, 480, 700]] = -500
    low, high = stats.chi2.ppf([0.025, 0.975], [6, 8]) / 2
    assert find_tails(places, outputs, 0.5).added_to_mean(0.95) == pytest.approx([-1.5, -high / 2, -low / 2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "curve",
    [lambda x: np.exp(20 * (x - 0.4)), lambda x: 3.0 * (x > 0.4), lambda x: 0.6 + x],
    ids=["steep", "step", "line"],
)
def test_a_curve_itself_is_no_long_tail(curve):
    answer = solved(lambda x: {"y": curve(x)}, target=1)
    assert answer.x == pytest.approx(0.4, abs=0.01)


@pytest.mark.filterwarnings("error")
def test_extreme_runs_far_from_the_crossing_do_not_matter():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 21)
    losses = 100 * (rng.random((21, 200)) < 0.02) * (x[:, None] > 0.8)
    answer = sweep.crossing(swept(x, x, rng.normal(0, 0.1, (21, 200)) + losses), "x", 0.3)
    assert answer.x == pytest.approx(0.3, abs=0.01)


@pytest.mark.slow
def test_the_cv_of_a_skewed_output_is_not_biased_by_its_own_mean():
    rng, x = np.random.default_rng(0), np.linspace(0.5, 1.5, 300)
    outputs = xr.DataArray(rng.gamma(1 / x**2, size=(40, 2, 300)), {"x": x}, ("study", "replicate", "x"), name="y")
    with warnings.catch_warnings(action="ignore", category=sweep.SweepWarning):
        answer = sweep.crossing(outputs, "x", 1, statistic="CV")
    assert answer.x.mean() == pytest.approx(1, abs=0.025)


def test_no_events_do_not_show_a_risk_to_stay_above_a_rare_target():
    x, deaths = np.arange(11), [50, 27, 12, 5, 3, 0, 0, 0, 0, 0, 0]
    outputs = swept(x, 0.0 * x, np.arange(100) < np.array(deaths)[:, None])
    with pytest.warns(sweep.SweepWarning) as caught:
        answer = sweep.crossing(outputs, "x", 0.0001)
    assert not np.isfinite(answer.x_high)
    needed = re.search(r"About ([\d,]+) runs with x from [\d.]+ to 10,", str(caught[0].message))
    assert int(needed[1].replace(",", "")) > np.log(0.025) / np.log(1 - 0.0001)  # the fewest that could show it


def test_a_mere_possibility_at_an_end_does_not_make_several_crossings():
    response = response_of(np.linspace(0, 1, 50), np.linspace(1, -1, 50), "mean", 0, [])
    possible, shown = Root(0.01, -np.inf, 0.02), Root(0.5, 0.4, 0.6)
    assert _without_chance_roots(response, Crossings([possible, shown], side=1)).roots == [shown]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_output_whose_variance_overflows_has_no_known_crossing():
    x = np.arange(3.0)
    with pytest.warns(sweep.SweepWarning, match="no crossing is known"):
        sweep.crossing(swept(x, x, np.random.default_rng(0).normal(0, 1e120, (3, 10))), "x", 1, statistic="sd")


def test_an_undecided_stretch_is_named():
    x = np.arange(11)
    noise = np.tile([-1.0, 1.0], (11, 20))
    with pytest.warns(sweep.SweepWarning, match="cannot be told from 0 for x from 3 to 7, and is above it elsewhere"):
        sweep.crossing(swept(x, 2.0 * (abs(x - 5) > 1), noise), "x", 0)
    with pytest.warns(sweep.SweepWarning, match="no crossing: the mean of y stays above -1"):
        sweep.crossing(swept(x, 2.0 * (abs(x - 5) > 1), noise), "x", -1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 5])  # with which a narrow window at the end of the range shows a crossing
def test_noise_at_the_end_of_the_range_is_no_crossing(seed):
    simulate, statistic, target, _ = NO_CROSSING["mean below"]
    found = searched(simulate, statistic, target, 2000, seed)
    assert (found.roots, found.crossings.side) == ([], -1)


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_hard_searches_cover_or_warn(name):
    simulate, statistic, target, truth = HARD[name]
    searches = [searched(simulate, statistic, target, 2000, seed) for seed in range(200, 210)]
    assert sum(covers(found, truth) or is_doubted(found) for found in searches) >= 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "z"}, "no run gives 'z'"),
        ({"output": "path"}, "not a single number"),
        ({"target": "high"}, "give a finite number"),
        ({"statistic": "cv"}, "did you mean 'CV'"),
        ({"range": {"x": (0, 1), "k": (0, 1)}}, "one parameter is searched"),
        ({"fixed": {"x": 1}}, "cannot be fixed too"),
        ({"replicates": 5}, "give runs, not replicates"),
        ({"worker": 1}, "did you mean 'workers'"),
    ],
)
def test_bad_input(options, message):
    asked = {"range": {"x": (0, 1)}, "output": "y", "target": 0.5, "runs": 40} | HERE | options
    with pytest.raises(sweep.InputError, match=message):
        sweep.solve(lambda x, k=1: {"y": x, "path": [x, x]}, **asked)


@pytest.mark.slow
def test_intervals_cover_and_a_grid_needs_six_times_the_runs():
    covered, gains = [], []
    for simulate, statistic, target, truth in PROBLEMS.values():
        roots = [root for seed in range(40) for root in searched(simulate, statistic, target, 1000, seed).roots]
        assert len(roots) == 40
        covered.append(np.mean([root.low <= truth <= root.high for root in roots]))
        gridded = [on_a_grid(simulate, statistic, target, 6000, seed, 20) for seed in range(100)]
        gains.append(np.mean((np.array(gridded) - truth) ** 2) / np.mean([(root.place - truth) ** 2 for root in roots]))
    assert np.mean(covered) >= 0.9
    assert min(covered) >= 0.8  # 40 studies of a 95% interval fall lower once in a thousand
    assert np.median(gains) > 1


@pytest.mark.slow
def test_a_search_of_the_second_release_is_resumed_without_a_new_run(tmp_path_factory, write, spawn, cli):
    release = unpack(SECOND, tmp_path_factory).environment
    write("model.py", "def f(s, *, rng):\n    return {'y': rng.lognormal(0, s)}")
    write(
        "study.toml",
        """
        model = "model.py:f"
        seed = 1
        solve = { range = { s = [0.1, 2] }, output = "y", statistic = "CV", target = 1.311, runs = 600 }
        """,
    )
    words = ["run", "study.toml", "--workers", 0, "--no-verify", "--no-report", "--out", "out"]
    process = spawn("-m", "sweep", *words, env=release)
    process.communicate()
    assert process.returncode == 0
    runs, shards = sweep.open("out"), set(Path("out/shards").iterdir())
    assert cli("report", "out").code == 0
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "The CV of y is 1.311 at s = " in report
    assert "long tail" not in report

    ended = cli(*words)
    assert ended.code == 0
    assert "y has a long tail" in ended.err
    xr.testing.assert_equal(sweep.open("out"), runs)
    assert set(Path("out/shards").iterdir()) == shards
