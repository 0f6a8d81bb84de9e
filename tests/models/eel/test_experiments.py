import re
import runpy

import pytest

from sweep.formats.configuration.experiment import BUNDLED
from tests.models.eel.runs import assert_mean, replicate
from tests.models.experiments import run_experiment

SMALL = "NG=100 N_B=31200"


def test_the_main_job_prints_table_1_beside_the_papers(cli):
    printed = run_experiment(cli, f"eel-segregation years=100 {SMALL} --replicates 2", report=True)
    assert "30 ok, 2 excluded" in printed
    assert "25.47 (17.07)" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (f"eel-segregation years=50 {SMALL} ASI=0.3 LSI=0 waves=5 --replicates 1", "among regions"),
        ("eel-segregation years=50 NG=40,80 ASI=0,1 LSI=1 silvering=fumemorte --replicates 2", "NG = 80"),
        ("eel-group-size years=20 --replicates 3", "c 0.5"),
        ("eel-group-size years=20 NG=3000 N_B=830000 --replicates 2", "R² –"),
        (f"eel-sampling years=20 {SMALL} --replicates 20", "F_CT higher higher"),
        (f"eel-sampling years=20 {SMALL} waves=5 --replicates 2", "Monte Carlo error"),
        (f"eel-markers years=20 {SMALL} --replicates 3", "of 12 tests"),
        (f"eel-markers years=20 {SMALL} loci=2 alleles=4 --replicates 2", "nothing to compare"),
        ("eel-readings years=20 growth=camargue --replicates 10", "like means of 10 replicates; it states 100"),
        ("eel-readings years=20 ASI=0.3 LSI=0 --replicates 1", "nothing to compare"),
        ("eel-collapse years=5 loci=1 observe_every=10 --replicates 2", "stays within 10% with fewer groups"),
        ("eel-collapse years=5 observe_every=0 gives_way=size --replicates 1", "no series to show"),
        ("eel-sweepstakes years=2 parent_cv=0,1 wave_cv=0 groups_per_wave=1 --replicates 2", "(theory: 2)"),
        ("eel-sweepstakes years=2 parent_cv=1 wave_cv=0 groups_per_wave=1 --replicates 1", "means groups of"),
    ],
)
def test_experiments_run_with_their_analyses(cli, words, phrase):
    assert phrase in run_experiment(cli, words)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words", "phrase"), [("eel-morris", "", "L_inf_YF"), ("eel-sobol", "years=5", "Chance makes")]
)
def test_sampled_experiments_run_with_their_analyses(cli, write, name, words, phrase):
    for file in ("experiment.toml", "analysis.py"):
        write(f"copy/{file}", re.sub(r"(?m)^n = \d+", "n = 8", (BUNDLED / name / file).read_text(encoding="utf-8")))
    assert phrase in run_experiment(cli, f"copy {words}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ASI", "LSI", "mutation_rate"),
    [(0.5, 0.5, 5e-4), (0.99, 0.99, 5e-4), (1, 0.99, 5e-4), (0.99, 1, 5e-4), (1, 0.99, 0)],
)
def test_table_1_at_full_size_meets_the_theory(ASI, LSI, mutation_rate):
    expected_F_CT = runpy.run_path(str(BUNDLED / "eel-segregation/theory.py"))["expected_F_CT"]
    point = {"ASI": ASI, "LSI": LSI, "NG": 2660, "N_B": 830_000, "years": 3000, "alleles": 10}
    point["mutation_rate"] = mutation_rate
    assert_mean(replicate(100, **point)["F_CT"], expected_F_CT(**point))
