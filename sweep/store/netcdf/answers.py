"""answer.nc: what a calibration or a search found, in groups as ArviZ reads them."""

from pathlib import Path
from typing import TYPE_CHECKING

from sweep.store.files import atomic
from sweep.store.files.folder import ANSWER

if TYPE_CHECKING:
    import xarray as xr


def write_answer(folder: Path, groups: "dict[str, xr.Dataset]") -> None:
    """Writes answer.nc, with one group for each dataset. Draws get the `chain` dimension that ArviZ expects."""
    with atomic.replacing(folder / ANSWER) as draft:
        for number, (name, group) in enumerate(groups.items()):
            if "chain" in group.coords:
                group = group.expand_dims("chain").transpose("chain", "draw", ...)
            group.to_netcdf(draft, "a" if number else "w", group=name, engine="netcdf4")


def read_answer(folder: Path) -> "dict[str, xr.Dataset]":
    """Returns the groups of answer.nc: none if the folder holds a plain sweep, or its last round has not ended."""
    import xarray as xr

    if not (folder / ANSWER).is_file():
        return {}
    groups = {}
    with xr.open_datatree(folder / ANSWER, engine="netcdf4", decode_timedelta=False) as tree:
        for name, node in tree.children.items():
            group = node.to_dataset().load()
            groups[name] = group.squeeze("chain").transpose(..., "draw") if "chain" in group.dims else group
    return groups
