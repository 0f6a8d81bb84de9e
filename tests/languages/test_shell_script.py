"""The script that repeats a program's run gives, under a plain `sh`, what the sweep got."""

import shutil
import subprocess

import pytest

import sweep

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")


def printed_by(script, folder):
    (folder / "again.sh").write_text(script)
    return subprocess.run(["sh", folder / "again.sh"], capture_output=True, check=True, cwd="/").stdout


def test_the_script_repeats_a_run_with_its_files_templates_and_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my inputs").mkdir()
    (tmp_path / "my inputs" / "base.txt").write_text("100\n")
    (tmp_path / "out.txt").write_text("stale = 1\n")
    program = '#!/bin/sh\necho busy\necho "total = $(($(cat "{{ workdir }}/my inputs/base.txt") + {{ n }} + $1))"'
    (tmp_path / "add.sh").write_text(f"{program} >> out.txt\n")
    model = sweep.command(
        ["./add.sh", "{seed}"], files=["my inputs", "out.txt"], templates=["add.sh"], outputs="out.txt"
    )
    assert printed_by(model.script({"n": 5}, 20, tmp_path), tmp_path) == b"total = 125\n"
    assert sweep.run(model, sweep.grid(n=[5], seed=[20]), workers=0, progress=False).total.item() == 125


def test_text_and_bytes_reach_the_program_as_they_are(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-in.txt").write_bytes(b"caf\xe9 \\n 100%\r\n{{ site }}\r\n")
    model = sweep.command(["sh", "-c", 'cat ./-in.txt; printf %s "$1"', "sh", "{site}"], templates=["-in.txt"])
    site = 'l\'Étang $HOME `pwd` "x" \\t\n*'
    expected = b"caf\xe9 \\n 100%\r\n" + f"{site}\r\n{site}".encode()
    assert printed_by(model.script({"site": site}, 1, tmp_path), tmp_path) == expected
