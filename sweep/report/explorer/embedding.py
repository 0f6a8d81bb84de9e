"""The explorer as script elements: its data, plotly.js from the installed package, and our own code."""

import base64
import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import xarray as xr

from sweep.report.explorer.views import front_view, views_of

LARGEST_PAGE = 9_900_000
_LEAST_ROOM = 300_000  # for the data, however many figures an analysis draws
_SCRIPT_FILES = ("data.js", "controls.js", "plots.js", "export.js", "slices.js", "scatter.js", "main.js")


@dataclass(frozen=True)
class Explorer:
    """The script elements that go at the end of the page, and their hashes."""

    elements: list[bytes]
    script_sources: str  # for the Content-Security-Policy, which lets no other script run


def explorer_of(ds: xr.Dataset, bytes_used: int, notes: list[str], front: xr.Dataset | None = None) -> Explorer | None:
    """Returns the explorer that fits beside `bytes_used` of the page, or None if there is nothing to explore.

    `notes` are shown in every view of the runs. The `front` of an optimisation gets a view too, which opens first.
    """
    if all(size == 1 for dim, size in ds.sizes.items() if dim != "replicate"):
        return None
    scripts, sources = _scripts()
    room = max(LARGEST_PAGE - bytes_used - sum(map(len, scripts)), _LEAST_ROOM)
    views = []
    if front is not None:
        views.append(front_view(front, room // 2))
        room -= len(json.dumps(views))
    views += [view | {"notes": notes + view["notes"]} for view in views_of(ds, room)]
    if not views:
        return None
    data = json.dumps(views).replace("<", "\\u003c")
    elements = [b'<script type="application/json" id="explorer-data">', data.encode(), b"</script>\n"]
    for script in scripts:
        elements += [b"<script>", script, b"</script>\n"]
    return Explorer(elements, sources)


@cache
def _scripts() -> tuple[list[bytes], str]:
    """Returns plotly.js and the explorer's code, and their hashes for the Content-Security-Policy."""
    from plotly.offline import get_plotlyjs

    code = "\n".join((Path(__file__).parent / name).read_text(encoding="utf-8") for name in _SCRIPT_FILES)
    # A browser hashes a script after it has made the line ends alike.
    library = get_plotlyjs().encode().replace(b"\r\n", b"\n").replace(b"</script", rb"<\/script")
    scripts = [library, f'(() => {{\n"use strict";\n{code}}})();'.encode()]
    hashes = [base64.b64encode(hashlib.sha256(script).digest()).decode() for script in scripts]
    return scripts, " ".join(f"'sha256-{digest}'" for digest in hashes)
