"""sweep.json: what produced the runs in a folder, and what was last asked of it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.introspection.fingerprint.digests import changed_parts, same
from sweep.introspection.values import is_moved
from sweep.store.files import atomic
from sweep.store.files.shards import last_number

FORMAT_VERSION = 2
NAME = "sweep.json"
PART = "part"  # among the attributes of a sweep that made only one share of its runs, such as "3/100"
OLDER_DIGESTS, CURRENT_DIGESTS = 1, 2  # the older method counted caches, and cut deep values short


@dataclass
class Origin:
    """All that must stay the same for old and new runs to belong together."""

    model: str
    fingerprint: dict[str, str]
    defaults: dict[str, str]
    files: dict[str, dict[str, str]]  # parameter → file name → checksum
    seed: int | None  # None in format 1, for a model that took no rng
    common_random_numbers: bool
    draws: bool = False  # whether the runs depend on the seed
    objects: dict[str, str] = field(default_factory=dict)  # the code of functions and objects that are parameters
    written: list[str] = field(default_factory=list)  # parameters that name where runs write, not an input
    digest_method: int = OLDER_DIGESTS  # of `fingerprint` and `objects`
    # The older digest under which an object's runs are stored → its current one, or "" until it is met again
    older_identities: dict[str, str] = field(default_factory=dict)

    def changes_since(self, old: "Origin") -> list[str]:
        """Lists in words what has changed, such as "the input file catch.csv"."""
        if self.model == old.model:
            changes = self._changed_defaults(old) + self._changed_code(old)
        else:
            changes = [f"the model ({old.model} → {self.model})"]
        return changes + self._changed_objects(old) + self._changed_files(old) + self._changed_streams(old)

    def _changed_defaults(self, old: "Origin") -> list[str]:
        changes = []
        for name, before in old.defaults.items():
            after = self.defaults.get(name, before)
            if after != before and not is_moved(json.loads(before), json.loads(after)):
                changes.append(f"the default of {name} ({_brief(before)} → {_brief(after)})")
        return changes

    def _changed_code(self, old: "Origin") -> list[str]:
        """Lists the parts of the fingerprint that differ, with Python files first."""
        parts = changed_parts(old.fingerprint, self.fingerprint)
        return sorted(parts, key=lambda part: not part.endswith(".py"))

    def _changed_objects(self, old: "Origin") -> list[str]:
        changes = []
        for name, digest in self.objects.items():
            if not same(old.objects.get(name, digest), digest):
                changes.append(f"the code of {name}")
        return changes

    def _changed_files(self, old: "Origin") -> list[str]:
        changes = []
        for parameter, checksums in self.files.items():
            old_checksums = old.files.get(parameter, {})
            for name, checksum in checksums.items():
                if old_checksums.get(name, checksum) != checksum:
                    changes.append(f"the input file {name}")
        return changes

    def _changed_streams(self, old: "Origin") -> list[str]:
        changes = []
        if old.draws and self.seed != old.seed:
            changes.append(f"the seed ({old.seed} → {self.seed})")
        if old.draws and self.common_random_numbers != old.common_random_numbers:
            changes.append("common_random_numbers")
        return changes


def _brief(text: str) -> str:
    return text if len(text) <= 30 else text[:29] + "…"


@dataclass
class Checks:
    """What spot checks have found, and what they need to know."""

    findings: dict[str, str] = field(default_factory=dict)  # by kind
    since: int = 0  # the runs in shards up to this number are not expected to repeat
    format_1_until: int = 0  # likewise, those that format 1 wrote
    format_1_plans: list[str] = field(default_factory=list)
    repeatable: list[str] = field(default_factory=list)  # outputs
    unrepeatable: list[str] = field(default_factory=list)
    run_seconds: float | None = None
    load_seconds: float = 0.0
    processors: list[str] = field(default_factory=list)
    files_read: dict[str, str] = field(default_factory=dict)  # by name, with their digests


@dataclass
class EarlierCode:
    """A version of the code, inputs and seed that made some of a folder's runs, and was then changed knowingly."""

    last_shard: int  # it made the shards up to this number that no version before it made
    fingerprint: str  # the dataset's `model_fingerprint` of that time, if it is known
    changes: list[str]  # that ended it
    findings: dict[str, str] = field(default_factory=dict)  # as in Checks, but only about runs up to `last_shard`


@dataclass
class Redo:
    """A request to make a plan's stored runs again."""

    plan_id: str  # empty if no further run is to be replaced
    after: int  # the number of the last shard before it
    part: str = ""  # the share of the plan that it is limited to, such as "3/100"


@dataclass
class Manifest:
    """The content of sweep.json. Its fields, and those of `Origin` and `Checks`, are the file's keys."""

    sweep_id: str  # shards with another id belong to a sweep that was overwritten
    origin: Origin
    plan_id: str
    reference: str  # how to load the model again
    attrs: dict[str, Any]
    quantities: dict[str, dict[str, str]]  # long_name and units of parameters and outputs
    kept_across: list[str] = field(default_factory=list)  # changes that the user accepted
    checks: Checks = field(default_factory=Checks)
    scalars_are_vectors: bool = False  # as in R, or in a table that happens to have one row
    format_version: int = FORMAT_VERSION
    earlier_code: list[EarlierCode] = field(default_factory=list)  # oldest first
    redos: list[Redo] = field(default_factory=list)
    is_redoing: bool = False  # the last redo has not come to its end

    @property
    def marks(self) -> list[int]:
        """The sorted numbers of the shards after which a run that is made again replaces the stored one."""
        return sorted({code.last_shard for code in self.earlier_code} | {redo.after for redo in self.redos})

    def record(self) -> dict[str, Any]:
        """Returns the fields as plain data, with only the keys that the manifest's format has."""
        record = asdict(self)
        del record["format_version"]
        for key in ("earlier_code", "redos", "is_redoing"):  # without them, earlier releases can read the file too
            if not record[key]:
                del record[key]
        if self.format_version == 1:
            del record["checks"], record["scalars_are_vectors"]
            del record["origin"]["draws"], record["origin"]["objects"], record["origin"]["written"]
            del record["origin"]["digest_method"], record["origin"]["older_identities"]
        return record

    def write(self, folder: Path) -> None:
        record = {"format_version": self.format_version} | self.record()
        atomic.write(folder / NAME, [json.dumps(record, indent=1).encode()])


def check_version(version: Any, path: Path) -> None:
    """Refuses a file that is in the format of a later release."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release reads up to {FORMAT_VERSION}: upgrade sweep-engine"
        )


def read_manifest(folder: Path) -> Manifest | None:
    """Returns the manifest of a folder, in any released format, or None if it has none."""
    path = folder / NAME
    if not path.is_file():
        return None
    try:
        record = json.loads(path.read_bytes())
        check_version(record["format_version"], path)
        if record["format_version"] == 1:
            _complete_format_1(record, folder)
        record["origin"] = Origin(**record["origin"])
        record["checks"] = Checks(**record["checks"])
        record["earlier_code"] = [EarlierCode(**fields) for fields in record.get("earlier_code", ())]
        record["redos"] = [Redo(**fields) for fields in record.get("redos", ())]
        return Manifest(**record)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged, or not written by sweep. Nothing was changed: restore it, or use another folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _complete_format_1(record: dict[str, Any], folder: Path) -> None:
    """Adds to the record what format 1 did not store."""
    record["origin"]["draws"] = record["origin"]["seed"] is not None
    plan_ids = sorted(path.stem for path in folder.glob("shards/*.plan"))
    record["checks"] = {"format_1_until": last_number(folder / "shards"), "format_1_plans": plan_ids}
