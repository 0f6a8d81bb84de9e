"""The spot check that goes round the engine: a plain call of the model, compared with a stored run.

Other spot checks convert values and set a process up just as the sweep did, so they repeat its mistakes.
"""

import io
import os
import random
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from enum import Enum
from typing import Any, cast

import numpy as np

from sweep.engine.outcome import SideEffects
from sweep.engine.runs.arguments import argument, assembled
from sweep.engine.runs.second_try import is_refused_seed
from sweep.engine.work import Work
from sweep.introspection.external_model import ExternalError
from sweep.introspection.signature.parameters import REQUIRED, Parameter
from sweep.introspection.values import DataFile, items_in
from sweep.introspection.values.dates import DATES
from sweep.study.request.validation import Study
from sweep.study.verification import causes
from sweep.study.verification.plain.leaves import Leaves
from sweep.study.verification.plain.run_inputs import RunSeeds, as_arguments, seeds_of, values_of, was_retyped
from sweep.study.verification.spot_checks import Budget, RepeatResult, SpotChecker

_SECONDS_FOR_FURTHER_CALLS = 0.1
_SECONDS_TO_START_R = 10.0

_PYTHON_ADVICE = (
    "Most likely a library has a setting here that the workers lack: make that setting inside the function, or "
    "use workers=0. Otherwise pass values as plain numbers, lists or arrays"
)
_R_ADVICE = (
    "Compare `sweep replay DIR` with the script that `sweep replay DIR --script` prints, and look for what the model "
    "takes from its surroundings, such as options() or a value that an earlier run left"
)


class _CallFailed(Exception):
    """The plain call raised, where the stored run had not."""


class _NoAnswer(Exception):
    """The plain call shows nothing, one way or the other."""


def can_be_called(study: Study, side_effects: SideEffects, ran_here: bool) -> bool:
    """Tells whether a plain call could show anything, and would do the caller's process no harm.

    `side_effects` are what the workers saw the model do.
    """
    model = study.model
    if study.resources.gpus_per_run:
        return False  # the caller's process may have none, or would keep hold of one
    if model.external:
        return True
    if ran_here or model.is_catalogue or isinstance(study.request.model, str):
        return False  # nothing can be set in the caller's process that the runs did not have
    needs_a_folder = study.workdir or study.checkpoint or model.declared.keep
    changes_values = side_effects.changed or side_effects.generators
    starts_processes = side_effects.started_programs or side_effects.forked
    draws_from_numba = "numba" in side_effects.drew_from  # whose state cannot be put back
    return not (needs_a_folder or changes_values or side_effects.written or starts_processes or draws_from_numba)


def compare(checker: SpotChecker, repeated: RepeatResult, budget: Budget) -> str:
    """Calls the model plainly for runs that a fresh process has `repeated`. Returns a warning, or "" if all agree."""
    external = checker.study.model.external
    is_external = external is not None
    where = external.where_called_plainly if external else "in this process"
    advice = _R_ADVICE if is_external else _PYTHON_ADVICE
    started = time.monotonic()
    for run in repeated.runs:
        if was_retyped(checker.ledger, run):
            continue  # a plain call is known to fail, and the user has been told
        try:
            differing = _differences(checker, run, repeated, budget)
        except _NoAnswer:
            return ""
        except _CallFailed as failure:
            return f"a plain call {where} fails where the sweep's run did not ({checker.place(run)}{failure}). {advice}"
        if differing:
            name, words = next(iter(differing.items()))
            return (
                f"a plain call {where} gives another value of {causes.listed(differing)} than the sweep "
                f"({checker.place(run)}{name} is {words}). {advice}"
            )
        if is_external or time.monotonic() - started > _SECONDS_FOR_FURTHER_CALLS:
            break
    return ""


def _differences(checker: SpotChecker, run: int, repeated: RepeatResult, budget: Budget) -> dict[str, str]:
    """In words, by output. Only outputs that did repeat are compared."""
    result = _call(checker.study, checker.work, run, budget)
    leaves = Leaves(result)
    models_names = {stored: returned for returned, stored in checker.ledger.renamed.items()}
    differing = {}
    for name, stored in checker.ledger.as_returned(run).items():
        if name in repeated.outputs and name not in repeated.differing:
            words = leaves.difference(models_names.get(name, name), stored, repeated.same_processor)
            if words:
                differing[name] = words
    if differing and checker.study.model.external:
        quoting = _texts_that_quote_the_call(checker.study, checker.work, run, budget, result)
        return {name: words for name, words in differing.items() if models_names.get(name, name) not in quoting}
    return differing


def _texts_that_quote_the_call(
    study: Study, work: Work, run: int, budget: Budget, result: Mapping[str, list[float | str]]
) -> set[str]:
    """Such as R's `deparse(substitute(x))`, which shows how a value was written, and so has no one right answer."""
    texts = {name: cells for name, cells in result.items() if any(isinstance(cell, str) for cell in cells)}
    if not texts:
        return set()
    try:
        reworded = _call(study, work, run, budget, reworded=True)
    except (_NoAnswer, _CallFailed):
        return set()
    return {name for name, cells in texts.items() if reworded.get(name) != cells}


def _call(study: Study, work: Work, run: int, budget: Budget, reworded: bool = False) -> Any:
    seeds = seeds_of(work, run)
    values = values_of(study, run, seeds)
    external = study.model.external
    if external is None:
        return _call_python(study, work, values, seeds)
    patience = None if budget.patience is None else 2 * budget.patience + _SECONDS_TO_START_R
    arguments = as_arguments(study, values)
    try:
        with work.resources.in_this_process():
            result = external.plain_call(arguments, seeds.language, study.model.home, patience, reworded)
    except TimeoutError:
        raise _NoAnswer from None
    except ExternalError as error:
        raise _CallFailed(" ".join(str(error).split())) from None
    if result is None:
        raise _NoAnswer
    return result


def _call_python(study: Study, work: Work, values: dict[str, Any], seeds: RunSeeds) -> Any:
    parameters = study.model.parameters
    sentinels = work.walk().sentinels

    def copied(value: Any) -> Any:
        """So that a function which changes its arguments or defaults changes nothing of the user's."""
        return argument(value, sentinels=sentinels)

    defaults = {name: parameter.default for name, parameter in parameters.items() if parameter.default is not REQUIRED}
    arguments = assembled(defaults | values | _as_given(study, values), parameters, copied)
    if work.takes_rng:
        bits = np.random.PCG64(seeds.rng_entropy)
        bits.state = cast(Any, seeds.rng_state)  # numpy names the type of a state only privately
        arguments["rng"] = np.random.Generator(bits)
    with study.model.running_here(), work.resources.in_this_process(), _leaving_no_trace():
        np.random.seed(seeds.global_generators["numpy"])
        random.seed(seeds.global_generators["random"])
        try:
            return work.function(**arguments)
        except (Exception, SystemExit) as error:
            if is_refused_seed(error):  # the engine mends that slip on purpose
                raise _NoAnswer from None
            raise _CallFailed(f"{type(error).__name__}: {error}") from None


def _as_given(study: Study, values: Mapping[str, Any]) -> dict[str, Any]:
    """The caller's own objects, where the function asks for no conversion."""
    parameters = study.model.parameters
    return {
        name: given
        for name, given in study.request.fixed.items()
        if name in study.plan.fixed and name in parameters and not _asks_for_conversion(parameters[name], values[name])
    }


def _asks_for_conversion(parameter: Parameter, checked: Any) -> bool:
    if parameter.annotation is not Any or any(isinstance(item, DataFile) for item in items_in(checked)):
        return True
    default = parameter.default
    return default is not REQUIRED and (isinstance(default, (np.ndarray, Enum, *DATES)) or callable(default))


@contextmanager
def _leaving_no_trace() -> Iterator[None]:
    """On the global generators, the current folder and the terminal."""
    with ExitStack() as stack:
        stack.callback(np.random.set_state, np.random.get_state(legacy=False))
        stack.callback(random.setstate, random.getstate())
        stack.callback(os.chdir, os.getcwd())
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        yield
