"""Turns results into tables, figures and report.html.

The names in `__all__` are for an experiment's analysis. The modules here are the parts that `figures`, `answers`,
`explorer` and `page` share.

For other folders: `findings`, `lead`, `tables`, `wording`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.report.axes import along
    from sweep.report.indices import draw_morris, draw_sobol
    from sweep.report.style import COLOURS, new_figure

__all__ = ["COLOURS", "along", "draw_morris", "draw_sobol", "new_figure"]

# Imported on first use, so that a command that prints a table does not load matplotlib.
_HOMES = {"COLOURS": "style", "along": "axes", "draw_morris": "indices", "draw_sobol": "indices", "new_figure": "style"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
