"""Runs a model in the `jags` program, for the benchmarks and the tests that compare with it."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil


def run_jags(model, data, inits, monitor, adapt, burn, draws, thin=1, modules=()):
    """Each monitored node's draws by chain, draw and own indices; and the CPU seconds. `inits` has one dict a chain."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text(_dump(data))
        script = [*(f"load {module}" for module in modules), 'model in "model.bug"', 'data in "data.R"']
        script.append(f"compile, nchains({len(inits)})")
        for chain, values in enumerate(inits, start=1):
            generator = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
            (folder / f"inits{chain}.R").write_text(_dump(values) + generator)
            script.append(f'parameters in "inits{chain}.R", chain({chain})')
        script += ["initialize", f"adapt {adapt}", f"update {burn}"]
        script += [f"monitor {node}, thin({thin})" for node in monitor]
        script += [f"update {draws * thin}", "coda *", "exit\n"]
        (folder / "script").write_text("\n".join(script))
        before = _children_seconds()
        ended = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
        seconds = _children_seconds() - before
        if not (folder / "CODAindex.txt").exists():
            raise RuntimeError(f"JAGS failed:\n{ended.stdout}{ended.stderr}")
        return _read_coda(folder, len(inits)), seconds


def _children_seconds():
    times = psutil.Process().cpu_times()
    return times.children_user + times.children_system


def _dump(values):
    lines = []
    for name, value in values.items():
        array = np.asarray(value, float)
        text = "c(" + ",".join("NA" if np.isnan(x) else repr(x) for x in array.ravel("F").tolist()) + ")"
        if array.ndim > 1:
            text = f"structure({text}, .Dim=c({','.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)


def _read_coda(folder, chains):
    files = [folder / f"CODAchain{chain + 1}.txt" for chain in range(chains)]
    values = np.array([pd.read_csv(file, sep=r"\s+", header=None)[1] for file in files], float)
    elements = {}
    for line in (folder / "CODAindex.txt").read_text().splitlines():
        label, first, last = line.split()
        name, *position = re.findall(r"[^\[\],]+", label)
        elements.setdefault(name, {})[tuple(int(i) - 1 for i in position)] = values[:, int(first) - 1 : int(last)]
    nodes = {}
    for name, by_position in elements.items():
        shape = [max(axis) + 1 for axis in zip(*by_position, strict=True)]
        nodes[name] = np.full((*next(iter(by_position.values())).shape, *shape), np.nan)
        for position, element in by_position.items():
            nodes[name][:, :, *position] = element
    return nodes
