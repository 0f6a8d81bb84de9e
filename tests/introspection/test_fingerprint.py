import ast
import functools
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.introspection.definition import Model
from sweep.introspection.fingerprint.digests import changed_parts
from sweep.introspection.fingerprint.sources import Source, imported_by
from tests.support import run_here

NOTEBOOK = '''
import functools
import numba
import numpy as np
import pandas as pd
from scipy import stats

RATES = np.array([1.0, 2.0])
TABLE = pd.DataFrame({"age": [11, 12]})
NAMES = {"cod", "ray", "eel"}
PRIOR = stats.norm(0, 13)
UNUSED = 14

class Stock:
    def grow(self):
        return 15

@numba.njit
def kernel():
    return 16

@functools.cache
def cached():
    return 17

def simulate(r=18):
    """A model."""
    return [x * 19 for x in RATES], TABLE, NAMES, PRIOR, Stock().grow(), kernel(), cached()  # remark
'''


def fingerprint(text):
    namespace = {"__name__": "__main__"}
    exec(text, namespace)
    return Model(namespace["simulate"]).fingerprint


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("2.0", "2.5", "value of RATES"),
        ("12", "0", "value of TABLE"),
        ("eel", "ling", "value of NAMES"),
        ("13", "1", "value of PRIOR"),
        ("15", "0", "function Stock.grow"),
        ("16", "0", "function kernel"),
        ("17", "0", "function cached"),
        ("18", "0", "function simulate"),
        ("19", "0", "function simulate"),
        ("x *", "x +", "function simulate"),
    ],
)
def test_a_change_with_no_file_is_seen_and_named(old, new, part):
    before, after = fingerprint(NOTEBOOK), fingerprint(NOTEBOOK.replace(old, new))
    assert [name for name in before if before[name] != after[name]] == [part]


@pytest.mark.parametrize(
    ("old", "new"), [("remark", "other"), ('    """A model."""\n', ""), ("14", "0"), ("\nclass", "\n\n\n# note\nclass")]
)
def test_comments_layout_and_unused_names_are_no_change(old, new):
    assert fingerprint(NOTEBOOK) == fingerprint(NOTEBOOK.replace(old, new))


def test_closures_and_partials_count_with_their_values():
    def make(scale):
        return lambda x=1: x * scale

    for build in (make, lambda scale: functools.partial(make(1), scale)):
        assert Model(build(2)).fingerprint == Model(build(2)).fingerprint != Model(build(3)).fingerprint


def test_what_the_model_itself_caches_is_no_change(tmp_path):
    seen = []

    def remembering(i=0):
        seen.append(i)
        return i

    run_here(remembering, sweep.grid(i=[1, 2]), out=tmp_path)
    ds = run_here(remembering, sweep.grid(i=[1, 2, 3]), out=tmp_path)
    assert sorted(seen) == [1, 2, 3]
    np.testing.assert_equal(ds.value.values, [1, 2, 3])


def test_the_fingerprint_is_the_same_in_another_process(write, spawn):
    write(
        "script.py", NOTEBOOK + "\nfrom sweep.introspection.definition import Model\nprint(Model(simulate).fingerprint)"
    )
    assert changed_parts(ast.literal_eval(spawn("script.py").communicate()[0]), fingerprint(NOTEBOOK)) == []


def test_a_catalogue_model_counts_with_its_kernels():
    from sweep.study.request.model_loader import load_model

    parts = load_model("eel_genetics").fingerprint
    assert sum(part.startswith("sweep/models/eel_genetics/") for part in parts) > 2
    assert not any("engine" in part or "usher" in part for part in parts)


def test_the_quick_reading_of_our_own_imports_agrees_with_pythons_parser():
    package = Path(sweep.__file__).parent
    for path in (own for folder in ("models", "popgen", "formats") for own in (package / folder).rglob("*.py")):
        source = Source(str(path), path.read_bytes())
        assert imported_by({"sweep.module": source}) == imported_by({"module": source}), path
