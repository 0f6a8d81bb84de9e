"""What `eel_genetics` reports."""

from typing import Any

import numpy as np

from sweep.introspection.declaration import Quantity

STATISTICS = {
    "F_SC": Quantity("differentiation among the waves of a region"),
    "F_CT": Quantity("differentiation among regions"),
    "F_ST": Quantity("differentiation among all waves"),
    "heterozygosity": Quantity("expected heterozygosity of all waves, H_T"),
}
_GROUP_SIZE = Quantity("effective number of breeders in a group", "eel")
_BY_YEAR = STATISTICS | {
    "recruitment": Quantity("glass eels reaching the coast, over those of the steady stock"),
    "breeders": Quantity("breeders", "eel/year"),
    "NG": Quantity("number of spawning groups"),
    "N_BGe": _GROUP_SIZE,
}
OUTPUTS = {
    **STATISTICS,
    "N_BGe": _GROUP_SIZE,
    **{f"{name}_by_year": quantity for name, quantity in _BY_YEAR.items()},
    "allele_frequency": Quantity("allele frequency in the observed waves"),
}
DIMS = {f"{name}_by_year": "year" for name in STATISTICS} | {"allele_frequency": ("year", "locus", "allele")}


def along_years(years: list[int], allele_frequency: np.ndarray, series: dict[str, Any]) -> dict[str, Any]:
    """Labels the allele frequencies and the other series by year, and returns them under their outputs' names."""
    import xarray as xr

    _, loci, alleles = allele_frequency.shape
    year = xr.Coordinates({"year": ("year", years, {"long_name": "year of spawning", "units": "year"})})
    labels = year.assign(locus=np.arange(1, loci + 1), allele=np.arange(1, alleles + 1))
    outputs = {"allele_frequency": xr.DataArray(allele_frequency, labels, ("year", "locus", "allele"))}
    for name, values in series.items():
        outputs[f"{name}_by_year"] = xr.DataArray(np.asarray(values), year, "year")
    return outputs
