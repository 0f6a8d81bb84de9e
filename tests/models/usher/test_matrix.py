import numpy as np
import pytest

from sweep.models.usher.matrix import usher


def test_the_printed_baseline_declines_and_the_other_s1_is_nearly_stable():
    assert usher()["growth_rate"] == pytest.approx(0.92197, abs=5e-6)
    stable = usher(S1=0.4)
    assert stable["growth_rate"] == pytest.approx(1.00685, abs=5e-6)
    first, second, *mature = stable["stable_stage"]
    assert [first, second, sum(mature)] == pytest.approx([0.42, 0.37, 0.21], abs=0.005)


def test_projecting_the_stages_leads_to_the_same_rate_and_shares():
    rng = np.random.default_rng(0)
    for S0, S1, S2, S3, S4, H2, H3 in rng.uniform(0.1, 0.9, (20, 7)):
        n = np.ones(4)
        for _ in range(1500):
            n = n / n.sum()
            n = np.array(
                [
                    S0 * 0.4 * 60 * (0.8 * n[2] + n[3]),
                    S1 * n[0] + S2 * (1 - H2) * n[1],
                    S2 * H2 * n[1] + S3 * (1 - H3) * n[2],
                    S3 * H3 * n[2] + S4 * n[3],
                ]
            )
        result = usher(60, S0, S1, S2, S3, S4, H2, H3, female_fraction=0.4, stage_3_fecundity=0.8)
        assert result["growth_rate"] == pytest.approx(n.sum())
        assert result["stable_stage"] == pytest.approx(n / n.sum())


def test_a_periodic_life_cycle_gives_its_positive_root():
    result = usher(eggs=32, S0=1, S1=1, S2=1, S3=1, S4=0, H2=1, H3=1, stage_3_fecundity=0)
    assert result["growth_rate"] == pytest.approx(2)
    assert result["stable_stage"] == pytest.approx(np.array([8, 4, 2, 1]) / 15)


def test_without_recruits_the_longest_lived_stage_sets_the_rate():
    assert usher(S0=0)["growth_rate"] == pytest.approx(0.81 * 0.9)
    gone = usher(S0=0, S2=0, S3=0, S4=0)
    assert gone["growth_rate"] == 0
    assert np.isnan(gone["stable_stage"]).all()
