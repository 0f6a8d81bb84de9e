"""A script in the model's own language that repeats one stored run without sweep."""

from pathlib import Path

from sweep.engine.runs.second_try import retyped_numbers
from sweep.engine.runs.workdir import name_in_folder
from sweep.engine.work import Work
from sweep.languages.python.script import PythonScript
from sweep.store.runs.ledger import Ledger
from sweep.study.request.validation import Study
from sweep.study.verification.plain.run_inputs import as_arguments, seeds_of, values_of, was_retyped


def script_for(study: Study, work: Work, ledger: Ledger, run: int) -> str:
    """Returns a script that sets the run's seeds, calls the model with its values and prints the outputs."""
    model = study.model
    seeds = seeds_of(work, run)
    values = values_of(study, run, seeds)
    if was_retyped(ledger, run):
        values |= retyped_numbers(work, run)
    arguments = as_arguments(study, values)
    if model.external:
        return model.external.script(arguments, seeds.language, model.home)

    script = PythonScript(model.reference, model.function)
    if work.takes_workdir or work.keep:
        script.start_in_new_folder({name_in_folder(file.label): Path(file.path) for file in work.files})
    if work.takes_workdir:
        script.pass_workdir()
    if work.takes_checkpoint:
        script.pass_checkpoint()
    if not model.is_catalogue:
        script.seed_global_generators(seeds.global_generators, uses_numba="numba" in model.libraries)
    if work.takes_rng:
        script.pass_rng(seeds.rng_entropy, seeds.rng_state)
    return script.calling_with(arguments)
