"""The catalogue: each model's name, and the module that holds the function of that name."""

CATALOGUE = {
    "eel_demography": "sweep.models.eel.demography",
    "eel_genetics": "sweep.models.eel.genetics",
    "eveel_catchment": "sweep.models.eveel.catchment",
    "eveel_fitness": "sweep.models.eveel.fitness",
    "metapop_connectivity": "sweep.models.metapop.connectivity",
    "metapop_genetics": "sweep.models.metapop.genetics",
    "ne_ld": "sweep.models.ne.ld",
    "ne_life_table": "sweep.models.ne.life_table",
    "ne_simulation": "sweep.models.ne.simulation",
    "ne_temporal": "sweep.models.ne.temporal",
    "usher": "sweep.models.usher.matrix",
}
