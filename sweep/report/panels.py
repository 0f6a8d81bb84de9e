"""The parts that all figures share: a grid of panels, their scales, labels and legend."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, ScalarFormatter

from sweep.report.style import new_figure
from sweep.report.wording import literal, number, shorten

Drawn = tuple[Figure, str]  # with its caption

MARKERS = "osD^vPX*"
SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}


def finite(values: Any) -> np.ndarray:
    """Returns the values as floats, with NaN for infinite ones, so that they are not drawn."""
    values = np.asarray(values, float)
    return np.where(np.isfinite(values), values, np.nan)


def varies(values: np.ndarray) -> bool:
    """Returns whether the finite values differ by more than rounding error."""
    values = values[np.isfinite(values)]
    return bool(len(values)) and bool(np.ptp(values) > 1e-13 * np.abs(values).max())


def spans_decades(values: Any, ratio: float = 300) -> bool:
    """Returns whether the values are positive, span at least `ratio`, and are spread more evenly on a log scale."""
    values = np.asarray(values, float)
    values = np.unique(values[np.isfinite(values)])
    if len(values) < 3 or values.min() <= 0 or values.max() < ratio * values.min():
        return False
    return bool(np.median(values) < values.min() + 0.2 * np.ptp(values))


def set_log(panel: Axes, which: str) -> None:
    """Gives the "x" or "y" axis a log scale.

    It has plain labels and no minor ticks, which would double the time to draw.
    """
    panel.set(**{f"{which}scale": "log"})
    axis = getattr(panel, f"{which}axis")
    axis.set_minor_locator(NullLocator())
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 3) if 0 < high < 300 * low else (1,), numticks=7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))


class _WholeLabels(ScalarFormatter):
    """Writes the power of ten in each tick label.

    Matplotlib puts a common power of ten in the corner, where it is missed or runs into the axis label.
    """

    def __call__(self, x: float, pos: int | None = None) -> str:
        text, power = super().__call__(x, pos), super().get_offset().removeprefix("1")
        return "0" if power and not text.strip("0.") else text + power

    def get_offset(self) -> str:
        return ""


def set_whole_labels(panel: Axes) -> None:
    """Makes each tick label of the panel a complete number, with no common offset or power of ten."""
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(_WholeLabels(useOffset=False, useMathText=False))


def new_panels(count: int, title: str, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Returns a titled figure and its `count` panels. The keywords are those of `subplots`, such as `sharey`."""
    columns = count if count <= 4 else 3
    rows = math.ceil(count / columns)
    size = (5.6, 3.7) if count == 1 else (11, 0.8 + 2.8 * rows)
    figure, axes = new_figure(rows, columns, squeeze=False, figsize=size, **shared)
    for panel in axes.flat:
        panel.locator_params("x", nbins=6 if columns < 3 else 4, steps=[1, 2, 5, 10])
        panel.locator_params("y", nbins=7, steps=[1, 2, 5, 10])
        set_whole_labels(panel)
        panel.set_title("", y=1)  # or matplotlib measures every tick again to place it
    for spare in range(count, axes.size):
        axes.flat[spare].remove()
        axes.flat[spare - columns].tick_params(labelbottom=True)
    lines = textwrap.wrap(title, int(size[0] * 11), max_lines=3, placeholder=" …")
    figure.suptitle(literal("\n".join(lines)), x=0.01, ha="left", fontsize=11)
    return figure, list(axes.flat[:count])


def axis_label(text: str, width: int = 38) -> str:
    """Returns a user's text as an axis label, shortened and wrapped to about two lines."""
    return literal(textwrap.fill(shorten(text, 2 * width), width))


def add_legend(
    figure: Figure, names: Sequence[str], colours: Sequence[Any], title: str = "", marked: bool = False
) -> None:
    """Adds a legend of coloured lines to the right of the panels, with markers if `marked`."""
    markers = MARKERS if marked else [""] * len(names)
    handles = [
        Line2D([], [], color=colour, marker=marker, markersize=4)
        for colour, marker in zip(colours, markers, strict=False)
    ]
    labels = [literal(shorten(name, 24)) for name in names]
    figure.legend(
        handles,
        labels,
        title=axis_label(title, 16) or None,
        loc="outside right center",
        frameon=False,
        fontsize=9,
        title_fontsize=9,
        handlelength=1.4,
    )


def name_rows(panel: Axes, names: Sequence[str]) -> None:
    """Labels the y axis with a name for each row, the first at the top."""
    panel.set_yticks(range(len(names)), [literal(shorten(name, 30)) for name in names])
    panel.set_ylim(len(names) - 0.5, -0.5)
