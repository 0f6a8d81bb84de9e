"""`sweep run`."""

import json
import shlex
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

from sweep.cli.assignments import read_assignments, split_values
from sweep.cli.commands.status import show_errors
from sweep.cli.printing import ignoring_closed_pipe
from sweep.errors import InputError
from sweep.store.files.folder import Folder
from sweep.study.execution.backend import Backend
from sweep.study.execution.estimate import LONGEST_TRIAL_SECONDS, estimate
from sweep.study.progress import duration, size_in_words
from sweep.study.request.request import Request, request_for
from sweep.study.request.validation import Study
from sweep.study.request_kinds import perform
from sweep.study.verification.policy import ReusePolicy


def build_request(
    target: str, words: list[str], replicates: float | None, common_random_numbers: bool, runs: float | None = None
) -> Request:
    """Returns the request for a command line, and records in it the part of the command that defines the runs."""
    request = request_for(target)
    for name, text in read_assignments(words).items():
        request.override(name, *split_values(name, text))
    request.set(replicates=replicates, common_random_numbers=common_random_numbers or None)
    flags = [] if replicates is None else ["--replicates", f"{replicates:.0f}"]
    if common_random_numbers:
        flags.append("--common-random-numbers")
    if runs is not None:
        if not request.question:
            raise InputError("--runs is for [calibrate], [solve] or [optimize]: for a sweep, give --replicates")
        request.ask(request.question[0], runs=runs)
        flags += ["--runs", f"{runs:.0f}"]
    request.attrs["command"] = shlex.join(["sweep", "run", target, *words, *flags])
    return request


def default_folder(study: Study, policy: ReusePolicy) -> Path:
    """Returns where results go if the user does not say. Parts run at once, so each has a folder."""
    name = study.request.name or study.model.name
    if policy.part:
        return Path("results", f"{name}-parts", str(policy.part.number))
    return Path("results", name)


def _size_of_study(study: Study) -> str:
    """Returns a line that names the model, and the dimensions of the sweep or the budget of the question."""
    if study.request.question:
        asked = json.loads(study.request.attrs["question"])
        across = "".join(f" × {len(axis):,} {axis.dim}" for axis in study.plan.axes[:-1])
        return f"{study.model.name}: {asked['kind']} {', '.join(asked['factors'])}, {asked['runs']:,} runs{across}"
    sizes = " × ".join(f"{size:,} {dim}" for dim, size in study.plan.sizes.items())
    return f"{study.model.name}: {sizes or 'one run'}"


def carry_out(
    study: Study,
    folder: Folder,
    backend: Backend,
    policy: ReusePolicy,
    conclude: Callable[[Path], None],
    progress: bool,
) -> int:
    """Executes the study, prints how it went, and returns the exit status. `conclude` is given the results file."""
    started = time.monotonic()
    try:
        tally = perform(study, folder, backend, policy, progress)
    except KeyboardInterrupt:
        print(f"Interrupted. Finished runs are kept in {folder.path}: the same command goes on.", file=sys.stderr)
        return 130
    seconds = time.monotonic() - started
    counts = ", ".join(f"{count:,} {name}" for name, count in tally.counts.items() if count)
    with ignoring_closed_pipe():
        print(f"{_size_of_study(study)}\n{counts}; {tally.executed:,} run now, in {duration(seconds)}")
        if tally.code_versions:
            print(tally.code_versions)
        if policy.redo and not policy.part:
            print("The results show this command's runs. The folder's others are kept, and come back when asked for.")
    if policy.part:  # tables and figures of one share would only mislead
        with ignoring_closed_pipe():
            print(f"Part {policy.part} is in {folder.path}. Join the parts with: sweep merge FOLDER... --out DIR")
    else:
        conclude(folder.results)
    if tally.errors:
        show_errors(tally.errors[:3], folder.path, tracebacks=False)
        print(f"Tracebacks: sweep status {shlex.quote(str(folder.path))}. To run them again, add --retry-failed.")
    return 1 if tally.errors else 0


def show_estimate(study: Study, folder: Folder, backend: Backend, policy: ReusePolicy) -> None:
    """Prints what `--dry-run` shows: the runs to do, and their size and time as estimated from a few trials."""
    policy.check_against(study)
    print(_size_of_study(study))
    if study.request.question:
        from sweep.study.rounds.loop import first_round

        study, budget = first_round(study, folder, policy)
        print(f"Below is the first round; all {budget:,} runs take about {budget / study.plan.size:.3g} times as much.")
    plan = study.plan
    cost = estimate(study, folder, policy)
    print(f"Runs: {plan.size:,} in all, {cost.excluded:,} excluded, {cost.done:,} done, {cost.to_run:,} to run")
    if plan.precision:
        print("More replicates follow where they are needed; the time below is for those known to be.")
    if cost.bytes_per_run:
        size = size_in_words(cost.bytes_per_run * plan.size)
        print(f"Result size: about {size}, and as much again in shards; {size_in_words(folder.free_bytes())} free")
    if cost.run_seconds:
        print(f"Estimated time: {_time_in_words(cost.run_seconds, cost.to_run, backend, study)}")
    elif cost.too_slow:
        least = duration(LONGEST_TRIAL_SECONDS * cost.to_run)
        print(f"Estimated time: over {least} of CPU (a trial was stopped after {duration(LONGEST_TRIAL_SECONDS)})")
    if failure := cost.failure:
        print(f"A trial failed at {' '.join(plan.describe(failure.runs[0]))}: {failure.messages[0]}")


def _time_in_words(trial_seconds: Sequence[float], runs: int, backend: Backend, study: Study) -> str:
    seconds_per_run = fmean(trial_seconds)
    total = seconds_per_run * runs
    cores = study.resources.cores
    text = f"{duration(total * cores)} of CPU"
    if not backend.is_remote:
        workers = max(backend.local_workers(runs, study.resources), 1)
        text += f", about {duration(total / workers)} on {workers * cores} of this machine's cores"
    return f"{text} ({duration(seconds_per_run)} a run, from {len(trial_seconds)} trials)"
