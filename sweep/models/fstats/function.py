"""`sweep.fstats` as a model of the catalogue."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from sweep.formats.genotypes.readers.plink import companions
from sweep.introspection.declaration import Quantity, model
from sweep.models.fstats.outputs import LONG_NAMES, group_labels, statistics, with_loci
from sweep.models.shared.genotype_files import (
    READING,
    VOLATILE,
    Confidence,
    Duplicates,
    GenotypeFile,
    MaxSampleMissing,
    MinDepth,
    NamesFrom,
    PopulationColumn,
    PopulationMap,
    StatedLayout,
    load_genotypes,
    screen_once,
)
from sweep.models.shared.genotype_screening import Screen

_DIMS = (
    dict.fromkeys(["individuals", "H_O", "H_E", "HW_tested", "HW_rejected", "group"], ("population",))
    | {f"pairwise_theta{end}": ("population", "other_population") for end in ("", "_low", "_high")}
    | dict.fromkeys(["F_IS_by_locus", "HW_p"], ("population", "locus"))
    | {"theta_by_locus": ("locus",)}
)


def _check(parameters: Mapping[str, Any]) -> None:
    data = load_genotypes(parameters)
    if parameters["groups"] is not None:
        group_labels(parameters["groups"], data, lambda note: None)


@model(
    dims=_DIMS,
    outputs={name: Quantity(long_name) for name, long_name in LONG_NAMES.items()}
    | {"polymorphic_loci": Quantity("loci with two alleles or more"), "group": Quantity("the population's group", "")}
    | READING,
    citation="Weir and Cockerham (1984), Evolution 38: 1358; Guo and Thompson (1992), Biometrics 48: 361",
    analysis="sweep.models.fstats.findings",
    check=_check,
    companions=companions,
    volatile=VOLATILE,
)
def fstats(
    genotypes: GenotypeFile,
    populations: PopulationMap = None,
    population_column: PopulationColumn = None,
    groups: Annotated[
        Path | tuple[str, ...] | None,
        Quantity("table of populations and their groups, or a list of groups in the populations' order", ""),
    ] = None,
    min_depth: MinDepth = 0,
    max_sample_missing: MaxSampleMissing = 1.0,
    duplicates: Duplicates = "keep",
    by_locus: Annotated[bool, Quantity("whether to give θ, F_IS and Hardy–Weinberg tests by locus", "")] = True,
    permutations: Annotated[int, Quantity("permutations in the test of a locus with over two alleles", ge=0)] = 10_000,
    bootstraps: Annotated[int, Quantity("resamples of the loci, for the limits", ge=0)] = 1000,
    confidence: Confidence = 0.95,
    resampling_seed: Annotated[int, Quantity("seed of the bootstrap and the permutations", "", ge=0)] = 0,
    layout: StatedLayout = None,
    population_names: NamesFrom = "prefix",
) -> dict[str, Any]:
    """F-statistics, heterozygosities and Hardy–Weinberg tests of a genotype file."""
    whole = load_genotypes(locals())
    data = screen_once(whole, Screen(min_depth, max_sample_missing, duplicates))
    notes = list(data.notes)
    labels = None if groups is None else group_labels(groups, data, notes.append)
    if len(data.populations) == 1:
        notes.append("θ needs two populations or more: give each sample's in populations=FILE")
    ds = statistics(data, Path(genotypes).name, labels, bootstraps, confidence, resampling_seed)
    if by_locus:
        ds = with_loci(ds, data, permutations, confidence, resampling_seed, notes.append)
    outputs = {str(name): array if array.ndim else array.item() for name, array in ds.reset_coords().items()}
    return outputs | {
        "polymorphic_loci": ds.attrs["polymorphic_loci"],
        "reading": whole.reading(),
        "warning": "\n".join(notes),
    }
