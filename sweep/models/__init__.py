"""The catalogue of models. Each is the function of its name, in the folder of its name.

A model's folder has `function`, which declares and runs it, and as it needs them `inputs`, `kernel`, `outputs`,
`findings` and `simulated`.

For other folders: each model's folder, whose docstring lists its modules.
"""

CATALOGUE = {
    name: f"sweep.models.{name}.function"
    for name in (
        "eel_demography",
        "eel_genetics",
        "eel_silvering",
        "eveel_catchment",
        "eveel_fitness",
        "fstats",
        "gerem",
        "metapop_connectivity",
        "metapop_genetics",
        "multispecies",
        "ne_census",
        "ne_ld",
        "ne_life_table",
        "ne_simulation",
        "ne_temporal",
        "schaefer",
        "schaefer_study",
        "usher",
    )
}

# For parameters that a release lacked: the value that stands for what it did, where today's default does otherwise.
FORMER_DEFAULTS = {"population_names": "first_sample"}
