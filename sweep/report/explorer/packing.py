"""Numbers and their description as compact text, which `unpack` in data.js reads."""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def pack(description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> str:
    """Returns a line of JSON and then arrays of one size as unrounded doubles, deflated and in base64."""
    head = json.dumps({**description, "arrays": list(arrays)}, separators=(",", ":"), allow_nan=False)
    # The first bytes of all the numbers, then the second: signs and exponents repeat, and so deflate well.
    planes = (np.ascontiguousarray(array, "<f8").reshape(-1, 1).view(np.uint8).T.tobytes() for array in arrays.values())
    return base64.b64encode(zlib.compress(b"".join([head.encode(), b"\n", *planes]), 1)).decode()
