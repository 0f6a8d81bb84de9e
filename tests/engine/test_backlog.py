import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.engine.scheduling.backlog import Backlog


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(0, 2**32), st.sampled_from([1, 50, 70_000]), st.sampled_from([0.001, 0.5, 1.0]))
def test_every_wanted_run_is_handed_out_once(seed, size, share):
    rng = np.random.default_rng(seed)
    wanted = rng.random(size) < share
    backlog, done = Backlog(wanted.copy(), probes=20), []
    while backlog.count:
        most = int(rng.choice([1, 7, 5000]))
        runs = backlog.take(most)
        assert 0 < len(runs) <= most
        reached = int(rng.integers(len(runs) + 1))
        done += list(runs[:reached])
        backlog.give_back(runs[reached:])
    assert sorted(done) == np.flatnonzero(wanted).tolist()
