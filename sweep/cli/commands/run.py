"""`sweep run`."""

import json
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

from sweep.cli.assignments import read_assignments, split_values
from sweep.cli.commands.status import show_errors
from sweep.cli.printing import read_or_not
from sweep.errors import InputError
from sweep.store.files.folder import Folder
from sweep.study.execution.backend import Backend
from sweep.study.execution.estimate import LONGEST_TRIAL_SECONDS, estimate
from sweep.study.execution.execute import ReusePolicy
from sweep.study.progress import duration, size_in_words
from sweep.study.request.request import Request, request_for
from sweep.study.request.validation import Study
from sweep.study.request_kinds import perform


def build_request(
    target: str, words: list[str], replicates: float | None, common_random_numbers: bool, runs: float | None = None
) -> Request:
    request = request_for(target)
    for name, text in read_assignments(words).items():
        request.override(name, *split_values(name, text))
    request.set(replicates=replicates, common_random_numbers=common_random_numbers or None)
    flags = [] if replicates is None else ["--replicates", f"{replicates:.0f}"]
    flags += ["--common-random-numbers"] * common_random_numbers
    if runs is not None:
        if not request.question:
            raise InputError("--runs is the budget of [calibrate] or [solve]: for a sweep, give --replicates")
        request.ask(request.question[0], runs=runs)
        flags += ["--runs", f"{runs:.0f}"]
    request.attrs["command"] = shlex.join(["sweep", "run", target, *words, *flags])
    return request


def _shape(study: Study) -> str:
    if study.request.question:
        asked = json.loads(study.request.attrs["question"])
        across = "".join(f" × {len(axis):,} {axis.dim}" for axis in study.plan.axes[:-1])
        return f"{study.model.name}: {asked['kind']} {', '.join(asked['factors'])}, {asked['runs']:,} runs{across}"
    sizes = " × ".join(f"{size:,} {dim}" for dim, size in study.plan.sizes.items())
    return f"{study.model.name}: {sizes or 'one run'}"


def carry_out(
    study: Study, folder: Folder, backend: Backend, policy: ReusePolicy, end: Callable[[Path], None], progress: bool
) -> int:
    started = time.monotonic()
    try:
        tally = perform(study, folder, backend, policy, progress)
    except KeyboardInterrupt:
        print(f"Interrupted. Finished runs are kept in {folder.path}: the same command goes on.", file=sys.stderr)
        return 130
    seconds = time.monotonic() - started
    counts = ", ".join(f"{count:,} {name}" for name, count in tally.counts.items() if count)
    with read_or_not():
        print(f"{_shape(study)}\n{counts}; {tally.executed:,} run now, in {duration(seconds)}")
    end(folder.results)
    if tally.errors:
        show_errors(tally.errors[:3], folder.path, tracebacks=False)
        print(f"Tracebacks: sweep status {shlex.quote(str(folder.path))}. To run them again, add --retry-failed.")
    return 1 if tally.errors else 0


def show_estimate(study: Study, folder: Folder, backend: Backend, policy: ReusePolicy) -> None:
    print(_shape(study))
    if study.request.question:
        from sweep.study.rounds.loop import first_round

        study, budget = first_round(study, folder, policy)
        print(f"Below is the first round; all {budget:,} runs take about {budget / study.plan.size:.3g} times as much.")
    found, plan = estimate(study, folder, policy), study.plan
    print(f"Runs: {plan.size:,} in all, {found.excluded:,} excluded, {found.done:,} done, {found.to_run:,} to run")
    if plan.precision:
        print("More replicates follow where they are needed; the time below is for those known to be.")
    if found.bytes_per_run:
        size, free = size_in_words(found.bytes_per_run * plan.size), size_in_words(folder.free_bytes())
        print(f"Result size: about {size}, and as much again in shards; {free} free")
    if found.run_seconds:
        each, workers = fmean(found.run_seconds), max(backend.local_workers(found.to_run), 1)
        total, basis = each * found.to_run, f"{duration(each)} a run, from {len(found.run_seconds)} trials"
        wall = "" if backend.is_remote else f", about {duration(total / workers)} on {workers} of this machine's cores"
        print(f"Estimated time: {duration(total)} of CPU{wall} ({basis})")
    elif found.too_slow:
        least = duration(LONGEST_TRIAL_SECONDS * found.to_run)
        print(f"Estimated time: over {least} of CPU (a trial was stopped after {duration(LONGEST_TRIAL_SECONDS)})")
    if failure := found.failure:
        print(f"A trial failed at {' '.join(plan.describe(failure.runs[0]))}: {failure.messages[0]}")
