import numpy as np
import pytest
from scipy import stats

from sweep.models.eel.cohorts import assign_waves
from sweep.models.eel.draws import fill_alias_table, fill_words, is_smooth, smooth_binomial
from sweep.models.eel.stock import mixing


def test_words_are_those_of_numpy():
    generator = np.random.SFC64(7)
    state, words = generator.state["state"]["state"].copy(), np.empty((2, 50), np.uint64)
    for block in words:
        fill_words(state, block, np.uint64(50))
    np.testing.assert_array_equal(words.ravel(), generator.random_raw(100))


def test_alias_tables_hold_their_weights_and_never_give_an_absent_label():
    rng = np.random.default_rng(1)
    for size in rng.integers(1, 200, 300):
        weights = rng.random(size) ** rng.choice([0, 1, 30]) * (rng.random(size) < 0.7)
        weights[rng.integers(size)] = 1
        table = np.empty(size, np.uint64)
        fill_alias_table(table, weights, np.arange(size))
        own = (table >> 32) / 2**32
        chances = np.zeros(size)
        np.add.at(chances, (table >> 16) & 0xFFFF, own / size)
        np.add.at(chances, table & 0xFFFF, (1 - own) / size)
        np.testing.assert_allclose(chances, weights / weights.sum(), atol=2**-32, rtol=0)
        assert not chances[weights == 0].any()


@pytest.mark.parametrize(("trials", "chance"), [(80, 0.5), (225, 0.1), (225, 0.9), (2_000_100, 1e-5), (5000, 0.3)])
def test_the_smooth_binomial_is_close_to_the_binomial_wherever_it_is_used(trials, chance):
    assert is_smooth(trials, chance)
    normals = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    counts = np.array([smooth_binomial(normal, trials, chance) for normal in normals.tolist()])
    exact = stats.binom(trials, chance)
    assert counts.mean() == pytest.approx(exact.mean(), rel=1e-5)
    assert counts.var() == pytest.approx(exact.var(), rel=2e-4)
    found = np.bincount(counts) / len(counts)
    assert np.abs(found - exact.pmf(np.arange(len(found)))).sum() / 2 < 0.002


@pytest.mark.parametrize("groups", [1, 7, 500])
def test_waves_follow_the_shares_in_the_long_run(groups):
    rng, shares = np.random.default_rng(groups), np.array([0.93, 0.07, 0.0])
    years = np.empty((4000, 3, 3), np.int64)
    for waves in years:
        assign_waves(rng, groups, shares, mixing(0.4), waves)
    assert (years.sum(axis=(1, 2)) == groups).all()
    gap = years.mean(axis=0) - groups * shares[:, None] * mixing(0.4)
    assert (np.abs(gap) <= 4 * years.std(axis=0) / np.sqrt(len(years))).all()
