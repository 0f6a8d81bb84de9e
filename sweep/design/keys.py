"""128-bit keys of parameter values. A point's key is the sum of its values' keys, so order plays no part.

Random streams come from these keys: a change here changes every user's numbers.
"""

import hashlib
from typing import Any

import numpy as np

from sweep.introspection.values import LARGEST_EXACT_INTEGER, identity, is_number


def mix(words: np.ndarray) -> np.ndarray:
    """Scrambles 64-bit words one-to-one, so that each bit changes half the others.

    This is the SplitMix64 finaliser (Steele, Lea and Flood 2014).
    """
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def text_key(text: str) -> np.ndarray:
    """Returns the key of a text, as two 64-bit words."""
    return np.frombuffer(hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=16).digest(), "<u8")


def _number_keys(name: str, numbers: np.ndarray) -> np.ndarray:
    bits = (numbers.astype(np.float64) + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
    salt = text_key(name)
    return mix(mix(bits[:, None] ^ salt) + salt[::-1])


def value_key(name: str, value: Any) -> np.ndarray:
    """Returns the key of one value of a parameter. Equal numbers, such as 1 and 1.0, have the same key."""
    if is_number(value) and abs(value) <= LARGEST_EXACT_INTEGER:
        return _number_keys(name, np.array([value]))[0]
    return text_key(f"{name}={identity(value)}")


def column_keys(name: str, values: np.ndarray) -> np.ndarray:
    """Returns the keys of a parameter's values, as one row of two words for each."""
    if values.dtype != object and (np.abs(values) <= LARGEST_EXACT_INTEGER).all():
        return _number_keys(name, values)
    return np.array([value_key(name, value) for value in values.tolist()], dtype=np.uint64).reshape(-1, 2)
