"""Figures as files: a PNG for the page, and SVG or PDF for a paper."""

import io
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sweep.errors import InputError

DOTS_PER_INCH = 150
FORMATS = ("png", "svg", "pdf")
WRITTEN = ".written"
# With no date, the same figure is the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def read_formats(words: Sequence[str]) -> list[str]:
    """Returns the vector formats named by words such as `svg` and `svg,pdf`. A PNG is always written."""
    formats = [kind.strip(" .").lower() for word in words for kind in word.split(",")]
    if unknown := [kind for kind in formats if kind not in FORMATS]:
        raise InputError(f"--figures {unknown[0]!r}: give svg, pdf or both, as in --figures svg,pdf")
    return [kind for kind in FORMATS[1:] if kind in formats]


@dataclass
class FigureFolder:
    """The folder of a report's figures. It lists the files that it wrote, so as never to remove the user's."""

    path: Path
    files: list[str] = field(default_factory=list)
    stems: set[str] = field(default_factory=set)

    def new_stem(self, name: str) -> str:
        """Returns a safe file name for a figure, without a suffix, that no other figure has."""
        stem = first = re.sub(r"\W+", "-", name).strip("-")[:50] or "figure"
        copies = 1
        while stem.casefold() in self.stems:
            copies += 1
            stem = f"{first}-{copies}"
        self.stems.add(stem.casefold())
        return stem

    def write(self, file: str, content: bytes) -> None:
        self.path.mkdir(exist_ok=True)
        (self.path / file).write_bytes(content)
        self.files.append(file)

    def remove_old(self) -> None:
        """Removes the files of an earlier report, which would pass for current ones."""
        with suppress(OSError, ValueError):
            listed = json.loads((self.path / WRITTEN).read_bytes())
            for path in self.path.iterdir():
                if path.name in listed:
                    path.unlink()
            (self.path / WRITTEN).unlink()

    def record(self) -> None:
        """Saves the list of written files, for `remove_old` to read in the next report."""
        if self.files:
            with suppress(OSError):
                (self.path / WRITTEN).write_text(json.dumps(self.files))


def as_png(figure: Figure) -> bytes:
    """Returns the figure as a PNG file. It avoids `savefig`, which would draw everything twice."""
    canvas, dpi = figure.canvas, figure.dpi
    try:
        figure.set_dpi(DOTS_PER_INCH)
        agg = FigureCanvasAgg(figure)
        agg.draw()
        pixels = Image.fromarray(np.asarray(agg.buffer_rgba())).convert("RGB")
    finally:
        figure.set_dpi(dpi)
        figure.set_canvas(canvas)
    file = io.BytesIO()
    pixels.save(file, "png", compress_level=3, dpi=(DOTS_PER_INCH,) * 2)
    return file.getvalue()


def as_vector(figure: Figure, kind: str) -> bytes:
    """Returns the figure as an SVG or PDF file.

    Text stays text, in fonts that journals accept. The settings last only while the figure is saved.
    """
    file = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "sweep", "pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=2 * DOTS_PER_INCH, metadata=_METADATA[kind])
    return file.getvalue()
