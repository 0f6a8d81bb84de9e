"""Effective size of each population in a genotype file, from linkage disequilibrium."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from sweep.errors import InputError
from sweep.formats.calls import Genotypes, first_few
from sweep.model import Quantity, model
from sweep.models.ne.genotype_files import (
    ESTIMATES,
    REMARKS,
    Confidence,
    GenotypeFile,
    Maf,
    PopulationMap,
    load_genotypes,
)
from sweep.popgen.ld import LdEstimate, Mating, Progress, estimate_ld, tally_calls

_SMALL_SAMPLE = 10
_QUIET_SECONDS = 10.0

_BY_POPULATION = ESTIMATES | {
    "r2": Quantity("mean r² between loci"),
    "expected_r2": Quantity("mean r² expected from sampling alone"),
    "comparisons": Quantity("independent comparisons of alleles"),
    "individuals": Quantity("individuals in the sample", "individuals"),
    "harmonic_sample_size": Quantity("harmonic mean of the individuals typed at both loci of a pair", "individuals"),
    "loci_used": Quantity("loci that pass the filters"),
}


def _check(parameters: Mapping[str, Any]) -> None:
    data = load_genotypes(parameters["genotypes"], parameters["populations"])
    _chromosomes(data, parameters["pairs"], parameters["genotypes"])


@model(
    dims=dict.fromkeys(["population", *_BY_POPULATION, "reason"], "population"),
    outputs=_BY_POPULATION | REMARKS,
    citation="Waples and Do (2008), Mol. Ecol. Resour. 8: 753; Do et al. (2014), Mol. Ecol. Resour. 14: 209",
    analysis="sweep.models.ne.findings",
    check=_check,
)
def ne_ld(
    genotypes: GenotypeFile,
    maf: Maf = 0.05,
    max_missing: Annotated[float, Quantity("largest share of missing calls at a locus that is used", ge=0, le=1)] = 1.0,
    mating: Annotated[Mating, Quantity("mating system", "")] = "random",
    populations: PopulationMap = None,
    pairs: Annotated[Literal["all", "between_chromosomes"], Quantity("pairs of loci that are used", "")] = "all",
    jackknife: Annotated[bool, Quantity("whether to compute jackknife limits, which take most of the time", "")] = True,
    confidence: Confidence = 0.95,
) -> dict[str, Any]:
    """Effective size from linkage disequilibrium in a genotype file."""
    data = load_genotypes(genotypes, populations)
    chromosomes = _chromosomes(data, pairs, genotypes)
    rows = []
    for name, calls in zip(data.populations, data.by_population(), strict=True):
        tally = tally_calls(calls, maf, max_missing, chromosomes, jackknife, _progress(name))
        rows.append(_row(estimate_ld(tally, mating), len(calls), tally.loci, confidence))
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return columns | {"population": list(data.populations), "warning": _warning(data, columns)}


def _chromosomes(data: Genotypes, pairs: str, file: Path) -> np.ndarray | None:
    if pairs == "all":
        return None
    if data.chromosomes is None:
        raise InputError(f"{Path(file).name} names no chromosomes: pairs={pairs} needs a VCF file")
    return np.unique(data.chromosomes, return_inverse=True)[1]


def _row(estimate: LdEstimate, individuals: int, loci: int, confidence: float) -> dict[str, Any]:
    low, high = estimate.limits(estimate.comparisons, confidence)
    jackknife_low, jackknife_high = estimate.limits(estimate.jackknife_freedom, confidence)
    reason = ""
    if np.isnan(estimate.Ne):
        reason = "fewer than 2 polymorphic loci pass the filters" if loci < 2 else "no pair of loci can be compared"
        if individuals < 3 or estimate.comparisons:
            reason = "fewer than 3 individuals are typed"
    return {
        "Ne": estimate.Ne,
        "Ne_low": low,
        "Ne_high": high,
        "Ne_jackknife_low": jackknife_low,
        "Ne_jackknife_high": jackknife_high,
        "r2": estimate.r2,
        "expected_r2": estimate.expected_r2,
        "comparisons": int(estimate.comparisons),
        "individuals": individuals,
        "harmonic_sample_size": estimate.harmonic_size,
        "loci_used": loci,
        "reason": reason,
    }


def _warning(data: Genotypes, columns: Mapping[str, np.ndarray]) -> str:
    notes, names = list(data.notes), np.array(data.populations)
    for reason in dict.fromkeys(filter(None, columns["reason"])):
        notes.append(f"no estimate for {first_few(names[columns['reason'] == reason].tolist())}: {reason}")
    small = (columns["harmonic_sample_size"] < _SMALL_SAMPLE - 1e-9) & (columns["reason"] == "")
    if small.any():
        notes.append(f"estimates from under {_SMALL_SAMPLE} individuals are rough: {first_few(names[small].tolist())}")
    return "; ".join(notes)


def _progress(population: str) -> Progress:
    """The sweep's own bar counts runs, and one run on a large file takes minutes."""
    started, due = time.monotonic(), _QUIET_SECONDS

    def tell(share: float) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - started) >= due and share < 1:
            left = elapsed * (1 - share) / share
            print(f"ne_ld, {population}: {share:.0%} of the pairs of loci, about {left:,.0f} s left", file=sys.stderr)
            due = max(elapsed + _QUIET_SECONDS, 1.25 * elapsed)

    return tell
