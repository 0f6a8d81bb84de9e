"""sweep.json: what produced the runs in a folder, and what was last asked of it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.store import atomic

FORMAT_VERSION = 1
NAME = "sweep.json"


@dataclass
class Origin:
    """All that must stay the same for old and new runs to belong together."""

    model: str
    fingerprint: dict[str, str]
    defaults: dict[str, str]
    files: dict[str, dict[str, str]]  # parameter → file name → checksum
    seed: int | None  # None for a model that takes no rng
    common_random_numbers: bool

    def changes_since(self, old: "Origin") -> list[str]:
        changes = []
        if self.model != old.model:
            changes.append(f"the model ({old.model} → {self.model})")
        else:
            changes += [
                f"the default of {name} ({_brief(before)} → {_brief(self.defaults[name])})"
                for name, before in old.defaults.items()
                if self.defaults.get(name, before) != before
            ]
            parts = old.fingerprint | self.fingerprint
            code = [part for part in parts if self.fingerprint.get(part) != old.fingerprint.get(part)]
            changes += sorted(code, key=lambda part: not part.endswith(".py"))
        changes += [
            f"the input file {name}"
            for parameter, files in self.files.items()
            for name, checksum in files.items()
            if old.files.get(parameter, {}).get(name, checksum) != checksum
        ]
        if None not in (self.seed, old.seed) and self.seed != old.seed:
            changes.append(f"the seed ({old.seed} → {self.seed})")
        if self.common_random_numbers != old.common_random_numbers:
            changes.append("common_random_numbers")
        return changes


def _brief(text: str) -> str:
    return text if len(text) <= 30 else text[:29] + "…"


@dataclass
class Manifest:
    sweep_id: str  # shards with another id belong to a sweep that was overwritten
    origin: Origin
    plan_id: str
    reference: str  # how to load the model again
    attrs: dict[str, Any]
    quantities: dict[str, dict[str, str]]  # long_name and units of parameters and outputs
    kept_across: list[str] = field(default_factory=list)  # changes that the user accepted

    def write(self, folder: Path) -> None:
        atomic.write(folder / NAME, [json.dumps({"format_version": FORMAT_VERSION} | asdict(self), indent=1).encode()])


def check_version(version: Any, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release reads up to {FORMAT_VERSION}: upgrade sweep-engine"
        )


def read_manifest(folder: Path) -> Manifest | None:
    path = folder / NAME
    if not path.is_file():
        return None
    try:
        record = json.loads(path.read_bytes())
        check_version(record.pop("format_version"), path)
        return Manifest(**record | {"origin": Origin(**record["origin"])})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged, or not written by sweep. Nothing was changed: restore it, or use another folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
