"""Says, from what processes saw a model do, why its runs do not repeat."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from sweep.engine.outcome import SideEffects
from sweep.study.request.validation import Study

_MOST_NAMES = 5
_USE_WORKDIR = "give the function a parameter `workdir`, and each run gets a folder of its own"


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    return ", ".join(ordered[:_MOST_NAMES]) + f" and {len(ordered) - _MOST_NAMES} more" * (len(ordered) > _MOST_NAMES)


def short(path: str) -> str:
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path


def lasting_state(side_effects: SideEffects) -> list[str]:
    causes = []
    if side_effects.generators:
        causes.append(
            f"Runs share the generator {listed(side_effects.generators)}, so their numbers depend on the worker and the "
            "order, and replicates may repeat each other: draw from `rng`, or make a generator from `seed` in each run."
        )
    if changed := side_effects.changed - side_effects.generators:
        causes.append(
            f"A run changes {listed(changed)}, which later runs then see: unless that is a cache, work on a copy."
        )
    return causes


def of_unrepeatable(side_effects: SideEffects, study: Study) -> list[str]:
    causes = lasting_state(side_effects)
    if side_effects.unseeded:
        name = study.model.seed_name
        is_none = study.plan.fixed.get(name, 0) is None
        fix = (
            f'`{name}` is None: declare @sweep.model(seed="{name}")' if is_none else "give it the run's `seed` or `rng`"
        )
        causes.append(f"A generator is not seeded, at {listed(side_effects.unseeded)}: {fix}.")
    if shared := _shared(side_effects):
        causes.append(f"Runs share the file {listed(map(short, shared))}: {_USE_WORKDIR}.")
    elif side_effects.started_programs and not causes:
        folder = (
            "" if study.workdir or study.model.declared.keep else f" If it has files with fixed names, {_USE_WORKDIR}."
        )
        causes.append(f"It starts a program, which may need the run's `seed`.{folder}")
    if side_effects.clocks:
        causes.append(f"It reads the clock or its process's id, at {listed(side_effects.clocks)}.")
    if not causes and study.model.external:
        causes.append(
            "Look for a value that `<<-` changes, a generator that set.seed does not reach, or a shared file."
        )
    elif not causes:
        causes.append("Look for a generator that is not seeded, the order of a set, or a file that runs share.")
    return causes


def _shared(side_effects: SideEffects) -> set[str]:
    return side_effects.written & side_effects.read or (
        side_effects.replaced if side_effects.started_programs else set()
    )


def of_race(processes: Iterable[SideEffects]) -> str:
    """Two processes that write one file and use it are a fault, whether or not a repeated run shows it."""
    writers = Counter(path for side_effects in processes for path in _shared(side_effects) & side_effects.replaced)
    if not (shared := [short(path) for path, count in writers.items() if count > 1]):
        return ""
    return f"runs on several workers write and use {listed(shared)}, so one may get another's answer: {_USE_WORKDIR}"


def of_change(side_effects: SideEffects, then: dict[str, str], now: dict[str, str]) -> str:
    """What may have changed where no fingerprint looks."""
    suspects = [f"{name} {then[name]} → {own}" for name, own in now.items() if then.get(name, own) != own]
    if files := side_effects.read - side_effects.written:
        suspects.append(f"it reads {listed(map(short, files))}")
    if side_effects.variables:
        suspects.append(f"it reads the environment's {listed(side_effects.variables)}")
    return "; ".join(suspects + ["it starts a program"] * side_effects.started_programs)
