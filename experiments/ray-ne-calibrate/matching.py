"""Simulated samples of the same size, loci and gaps as a genotype file's, compared with it."""

from functools import lru_cache
from pathlib import Path

import sweep
from sweep.models.ne_ld import ne_ld
from sweep.models.ne_simulation import ne_simulation


@lru_cache(maxsize=256)
def _estimates(genotypes, maf, modified):
    return ne_ld(genotypes, maf=maf, jackknife=False)


def read_file(genotypes, population, maf):
    """Returns what `ne_ld` finds in one population of the file."""
    found = _estimates(Path(genotypes), maf, Path(genotypes).stat().st_mtime_ns)
    names = found["population"]
    if population not in names and (population or len(names) > 1):
        raise sweep.InputError(f"population: give one of {', '.join(names)}")
    row = names.index(population) if population else 0
    own = {name: found[name][row] for name in ("Ne", "Ne_low", "Ne_high", "individuals", "harmonic_sample_size")}
    loci = int(found["loci_used"][row])
    if found["reason"][row]:
        raise sweep.InputError(f"genotypes: {found['reason'][row]}")
    if found["comparisons"][row] > loci * (loci - 1) / 2:
        raise sweep.InputError("genotypes: some loci have more than two alleles, and only SNPs are simulated")
    return own | {"loci": loci, "warning": found["warning"]}


@sweep.model(check=lambda given: read_file(given["genotypes"], given["population"], given["maf"]) and None)
def like_the_file(
    genotypes: Path,
    N: float = 10_000,
    life_table: Path | None = None,
    sampled: str = "newborn",
    population: str = "",
    maf: float = 0.05,
    founder_maf: float = 0.5,
    years: int = 151,
    *,
    rng,
):
    """`excess` is 1/Ne from the linkage disequilibrium of a simulated sample, less that from the file's."""
    file = read_file(genotypes, population, maf)
    sample = {
        "sample_size": int(file["individuals"]),
        "loci": file["loci"],
        "missing": max(0.0, 1 - (file["harmonic_sample_size"] / file["individuals"]) ** 0.5),
    }
    setting = {"N": N, "life_table": life_table, "sampled": sampled, "founder_maf": founder_maf, "years": years}
    try:
        found = ne_simulation(draws=1, intervals=(), maf=maf, rng=rng, **sample, **setting)
    except sweep.InputError as error:
        if "holds only about" in str(error):  # so small a population could not have given the sample
            return {"excess": float("nan")}
        raise
    return {
        "excess": 1 / found["Ne_ld"][0] - 1 / file["Ne"],
        "Ne": found["Ne_expected"],
        "warning": file["warning"],
    } | {f"file_{name}": file[name] for name in ("Ne", "Ne_low", "Ne_high")}
