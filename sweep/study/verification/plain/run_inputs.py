"""All that a plain call needs to repeat a run: its values and its seeds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.engine.runs.arguments import assembled
from sweep.engine.runs.global_generators import NAMES
from sweep.engine.runs.second_try import RETYPED
from sweep.engine.runs.seeds import generators, stream_words, whole_seeds
from sweep.engine.work import Work
from sweep.introspection.signature.fields import split_name
from sweep.introspection.signature.parameters import Parameter
from sweep.introspection.values import identity, number_types
from sweep.store.runs.ledger import Ledger
from sweep.study.request.validation import Study


@dataclass(frozen=True)
class RunSeeds:
    """The seed of every generator that a run may draw from."""

    rng_entropy: list[int]  # from which `rng` spawns other generators
    rng_state: Mapping[str, Any]
    parameter: int  # for a `seed` parameter
    language: int  # for R's set.seed
    global_generators: dict[str, int]


def seeds_of(work: Work, run: int) -> RunSeeds:
    """Returns the seeds that the engine gives this run."""
    plan = work.plan
    points, replicates = np.divmod(np.array([run]), plan.replicates)
    keys = np.zeros((1, 2), np.uint64) if work.common_random_numbers else plan.keys(points, plan.defaults)

    def seed_for(purpose: str) -> int:
        return whole_seeds(work.seed, keys, replicates, purpose)[0]

    return RunSeeds(
        rng_entropy=stream_words(work.seed, keys, replicates)[0].tolist(),
        rng_state=next(generators(work.seed, keys, replicates)).bit_generator.state,
        parameter=seed_for("seed"),
        language=seed_for("language"),
        global_generators={name: seed_for(name) for name in NAMES},
    )


def values_of(study: Study, run: int, seeds: RunSeeds) -> dict[str, Any]:
    """Returns the values that the call has to name, which are not the function's defaults. Fields are still apart."""
    plan = study.plan
    values = plan.parameters(run // plan.replicates)
    for name, default in study.model.defaults.items():
        if name in plan.fixed and name not in study.request.fixed and _is_same(values[name], default):
            del values[name]
    if plan.seed_parameter:
        values[plan.seed_parameter] = seeds.parameter
    if "cores" in study.supplied:
        values["cores"] = study.resources.cores
    return values


def was_retyped(ledger: Ledger, run: int) -> bool:
    """Tells whether the run succeeded only on its second try, with numbers of another type."""
    return any(note.kind == RETYPED and run in note.runs for note in ledger.notes)


def _is_same(value: Any, default: Any) -> bool:
    return identity(value) == identity(default) and number_types(value) == number_types(default)


def as_arguments(study: Study, values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the values with files as paths, and `config.K` set in `config`."""
    parameters = dict(study.model.parameters)
    if study.model.external:  # whose names may have dots of their own
        parameters |= {name: Parameter(name) for name in values if split_name(name, parameters)[0] not in parameters}
    return assembled(values, parameters)
