"""`sweep list`."""

import inspect

from sweep.cli.printing import print_rows
from sweep.formats.configuration.experiment import bundled, read_experiment
from sweep.introspection.definition import Model
from sweep.introspection.signature.parameters import REQUIRED
from sweep.introspection.values import label
from sweep.models import CATALOGUE
from sweep.study.request.model_loader import load_model
from sweep.study.request.request import request_for


def show_all() -> None:
    """Prints the bundled experiments and the catalogue's models, each with its title."""
    print("Experiments (sweep run NAME)")
    print_rows([name, read_experiment(path).title] for name, path in bundled().items())
    print("\nModels (sweep list NAME)")
    print_rows([name, load_model(name).title] for name in CATALOGUE)


def show_one(name: str) -> None:
    """Prints a model's parameters, outputs and citation; for an experiment, its file comes first."""
    request = request_for(name)
    if request.file:
        print(f"{request.file}\n\n{request.attrs['experiment'].strip()}\n")
    _show_model(load_model(request.model, request.folder()))


def _show_model(model: Model) -> None:
    print(f"{model.name}: {inspect.getdoc(model.function) or ''}\n")
    print_rows(parameter_rows(model))
    if model.known_outputs:
        print()
        print_rows(output_rows(model))
    print(f"\n{_randomness_in_words(model)}")
    if model.declared.citation:
        print(f"Cite: {model.declared.citation}")


def _randomness_in_words(model: Model) -> str:
    if model.takes_rng or model.wants_seed(replicated=True):
        return "Random: it takes replicates and a seed."
    if model.external:
        return "Its generator is seeded for each run." if model.external.seeds_itself else "It takes no {seed}."
    if model.is_catalogue:
        return "Deterministic."
    return "It takes no `rng` or `seed`. The global generators of numpy, random and numba are seeded for each run."


def parameter_rows(model: Model) -> list[list[str]]:
    """Returns a table of the model's parameters, header first."""
    rows = [["Parameter", "Default", "Units", "Meaning"]]
    for name, parameter in model.parameters.items():
        default = "required" if parameter.default is REQUIRED else label(model.defaults.get(name, "…"))
        is_seed = name == model.seed_name and model.wants_seed(replicated=False)
        is_workdir = name == "workdir" and model.wants_workdir
        is_checkpoint = name == "checkpoint" and model.wants_checkpoint
        if is_seed or is_workdir or is_checkpoint:
            default = "each run's own"
        if name == "cores" and model.wants_cores:
            default = "cores_per_run"
        quantity = parameter.quantity
        meaning = f"{quantity.long_name}; {parameter.expected}" if quantity else parameter.expected
        rows.append([name, default, quantity.units if quantity else "", meaning])
    return rows


def output_rows(model: Model) -> list[list[str]]:
    """Returns a table of the outputs that the model is known to have, header first."""
    rows = [["Output", "Along", "Units", "Meaning"]]
    for name in model.known_outputs:
        quantity = model.declared.outputs.get(name)
        about = [quantity.units, quantity.long_name] if quantity else ["", ""]
        rows.append([name, ", ".join(model.declared.dims.get(name, ())), *about])
    return rows
