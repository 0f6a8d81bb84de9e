"""Prepares the calls of a batch: the function to call, and each run's arguments and seeds."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.engine.outputs.collector import Collector
from sweep.engine.runs.arguments import Arguments
from sweep.engine.runs.global_generators import NAMES
from sweep.engine.runs.guard import RunGuard
from sweep.engine.runs.seeds import generators, whole_seeds
from sweep.engine.work import Site, Work
from sweep.introspection.external_model import LANGUAGE_SEED, ExternalModel, Session


class ModelCalls:
    """Calls a Python function or an external model in the same way. It keeps the latter's session open."""

    def __init__(self, work: Work, site: Site, guard: RunGuard, sentinels: Mapping[int, Any]) -> None:
        self._work = work
        self._guard = guard
        self._site = site
        self._sentinels = sentinels
        self._arguments = Arguments(work.function, work.plan, site.locate, sentinels)
        self._session: Session | None = None
        self._model_seeds_itself = False
        if isinstance(work.function, ExternalModel):
            is_copied = any(file.path in site.copied for file in work.files)
            home = site.in_mirror(work.function.home) if is_copied else work.function.home
            self._session = work.function.open(home, site.scratch)
            self._model_seeds_itself = work.function.seeds_itself

    def continue_with(self, work: Work) -> None:
        """Goes on to other points, in the same session."""
        self._work = work
        self._arguments = Arguments(work.function, work.plan, self._site.locate, self._sentinels)

    @property
    def _call(self) -> Callable[..., Any]:
        return self._call_session if self._session else self._arguments.call

    def _call_session(self, /, **arguments: Any) -> Any:
        """Has an external model do one run, with none sent ahead."""
        assert self._session
        whole_arguments = self._arguments.call(**arguments)
        if self._guard.has_folders:
            return self._session(**whole_arguments)
        self._session.expect([whole_arguments], 0)  # a run that it does not expect would start in the current folder
        return self._session()

    def close(self) -> None:
        if self._session:
            self._session.close()

    @property
    def has_answers_pending(self) -> bool:
        """Whether an external model has been sent runs that it has not answered, so that the batch must go on."""
        return self._session is not None and self._session.is_ahead

    def prepare(
        self, runs: np.ndarray, guarded: bool, collector: Collector, seconds: float
    ) -> tuple[Callable[..., Any], Iterator[dict[str, Any]]]:
        """Returns a function to call once for each run, in order, and the arguments of those calls."""
        points, replicates = np.divmod(runs, self._work.plan.replicates)
        generator_names = NAMES if guarded else sorted(self._guard.generators.used)
        supplied, global_seeds = self._seeds(points, replicates, generator_names)
        if self._work.takes_cores:
            supplied["cores"] = itertools.repeat(self._work.resources.cores, len(runs))
        arguments_of_runs = self._arguments.at(points, supplied)
        if self._session and not (self._guard.has_folders or self._work.takes_checkpoint):
            self._session.expect((self._arguments.call(**arguments) for arguments in arguments_of_runs), seconds)
            return self._session, itertools.repeat({}, len(runs))
        if not global_seeds:
            return self._call, arguments_of_runs
        return self._seeded_call(runs, global_seeds, guarded, collector), arguments_of_runs

    def _seeds(
        self, points: np.ndarray, replicates: np.ndarray, generator_names: Sequence[str]
    ) -> tuple[dict[str, Any], dict[str, list[int]]]:
        """Returns the runs' seeds: those that are arguments, by parameter, and those of the global generators."""
        work = self._work
        plan = work.plan
        if not (work.takes_rng or plan.seed_parameter or generator_names or self._model_seeds_itself):
            return {}, {}
        shares_streams = work.common_random_numbers
        keys = np.zeros((len(points), 2), np.uint64) if shares_streams else plan.keys(points, plan.defaults)
        arguments: dict[str, Any] = {}
        if work.takes_rng:
            arguments["rng"] = generators(work.seed, keys, replicates)
        if plan.seed_parameter:
            arguments[plan.seed_parameter] = whole_seeds(work.seed, keys, replicates, "seed")
        if self._model_seeds_itself:
            arguments[LANGUAGE_SEED] = whole_seeds(work.seed, keys, replicates, "language")
        return arguments, {name: whole_seeds(work.seed, keys, replicates, name) for name in generator_names}

    def _seeded_call(
        self, runs: np.ndarray, global_seeds: Mapping[str, list[int]], guarded: bool, collector: Collector
    ) -> Callable[..., Any]:
        """Returns a function that seeds the global generators for the next run, and then calls the model."""
        call = self._call
        guard = self._guard
        upcoming = zip(runs.tolist(), *global_seeds.values(), strict=True)

        def seed_and_call(**arguments: Any) -> Any:
            run, *seeds = next(upcoming)
            guard.generators.seed(dict(zip(global_seeds, seeds, strict=True)))
            if guarded:
                return guard.call(call, run, arguments, collector)
            return call(**arguments)

        return seed_and_call
