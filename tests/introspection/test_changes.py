"""Which edits to a project count as changes to its model."""

import importlib.machinery
import shutil
import sys
from pathlib import Path

import pytest

from sweep.introspection.fingerprint.digests import changed_parts
from sweep.study.request.model_loader import load_model

MODEL = """
import os
import numpy as np
from pathlib import Path

HERE = os.path.dirname(os.path.abspath(__file__))
DATA = Path("a") / "k.txt"
GEN = np.random.RandomState(11)

def ricker(x): return 12 * x
def gap(a, b): return a - b
gap.scale = 13

def f(x=1, table=Path(HERE, "table.csv")):
    try: y = gap(x, 1) * gap.scale
    except ZeroDivisionError: y = 0
    import importlib
    return y, HERE, DATA, GEN, importlib.import_module("helper").K
"""


def changes(write, old, new, text=MODEL):
    prints = []
    for edit in (old, new):
        write("helper.py", "K = 14".replace(old, edit))
        write("m.py", text.replace(old, edit))
        prints.append(load_model("m.py:f").fingerprint)
    return changed_parts(*prints)


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ('"a"', '"b"', "value of DATA"),
        ("11", "1", "value of GEN"),
        ("(a, b)", "(b, a)", "function gap"),
        ("13", "1", "function gap"),
        ("14", "1", "helper.py"),
        ("import os\n", "import os\nos.environ['K'] = '1'\n", "m.py"),
    ],
)
def test_a_change(write, old, new, part, monkeypatch):
    monkeypatch.setenv("K", "0")
    assert part in changes(write, old, new)


def test_a_function_that_is_looked_up_by_name_counts(write):
    assert "function ricker" in changes(write, "12", "1", MODEL + "def f(name='ricker'): return globals()[name](1)")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("12", "1"),
        ("import os\n", "import os, json\nCOLOURS = ['red']\ndef plot(ds): json.dumps(COLOURS)\n"),
        ("try: y", "try:\n        y"),
        ("def f(x=1", "import sweep\n@sweep.model(volatile='seconds')\ndef f(x: int = 1"),
    ],
)
def test_no_change(write, old, new):
    assert changes(write, old, new) == []


def test_a_moved_project_resumes(write, cli, monkeypatch):
    write("a/k.txt", "2")
    write(
        "a/m.py",
        "import os\nHERE = os.path.dirname(__file__)\ndef f(k=HERE + '/k.txt', log=HERE + '/log'): return HERE[0]",
    )
    for folder, new in (("a", 1), ("b", 0)):
        monkeypatch.chdir(folder)
        assert f"; {new} run now" in cli("run", "m.py:f", "--workers", 0, "--no-report", "--no-verify").out
        monkeypatch.chdir("..")
        shutil.move(folder, folder.replace("b", "c").replace("a", "b"))


def test_an_editable_install_counts_before_it_is_imported(write, monkeypatch, tmp_path):
    class Finder:  # as setuptools installs for a project
        @staticmethod
        def find_spec(name, path=None, target=None):
            return (
                importlib.machinery.PathFinder.find_spec(name, [str(tmp_path / "src")]) if name == "fishlib" else None
            )

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder])
    write("m.py", "def f():\n    from fishlib.rates import K\n    return K")
    write("src/fishlib/__init__.py", "")
    prints = [
        (Path("src/fishlib/rates.py").write_text(f"K = {K}"), load_model("m.py:f").fingerprint)[1] for K in (1, 2)
    ]
    assert changed_parts(*prints) == ["fishlib/rates.py"]


def test_a_model_file_under_site_packages_is_the_users(write):
    write("site-packages/studies/rates.py", "K = 3")
    write("site-packages/studies/study.py", "import rates\ndef f(): return rates.K")
    assert load_model("site-packages/studies/study.py:f").sources.keys() == {"study", "rates"}
