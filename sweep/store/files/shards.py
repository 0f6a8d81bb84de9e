"""Shards: immutable files, each with the outcomes of some runs of one plan."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sweep.engine.outcome import Block, Column, Failure, Note, Outcome
from sweep.errors import SweepError
from sweep.store.files import atomic, container

SECONDS_BETWEEN_SHARDS = 1.0
MOST_BYTES = 2**24
_SMALL_BYTES = 2**18
_SMALL_SHARDS_TO_MERGE = 64


@dataclass
class Shard:
    """The content of one shard: blocks of finished runs, failures, and notes such as warnings."""

    sweep_id: str
    plan_id: str
    blocks: list[Block] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def extend(self, other: "Shard | Outcome") -> None:
        self.blocks += other.blocks
        self.failures += other.failures
        self.notes += other.notes


def list_shards(folder: Path) -> list[Path]:
    """Returns the shards of a folder, in the order in which they were written."""
    return sorted(folder.glob("[0-9]*-*.shard"))


def number_of(shard: Path) -> int:
    """Returns a shard's number, which counts up as shards are written."""
    return int(shard.name.partition("-")[0])


def last_number(folder: Path) -> int:
    """Returns the number of the newest shard, or 0 if there is none."""
    return max(map(number_of, list_shards(folder)), default=0)


def read_shard(path: Path) -> Shard:
    """Reads a shard. Raises `container.Damaged` if it is not as it was written."""
    record = container.read(path)
    blocks = [_read_block(block) for block in record["blocks"]]
    failures = [Failure(**fields) for fields in record["failures"]]
    notes = [Note(**fields) for fields in record.get("notes", ())]
    return Shard(record["sweep"], record["plan"], blocks, failures, notes)


def _read_block(record: dict[str, Any]) -> Block:
    columns = {}
    for name, fields in record["columns"].items():
        fields["dims"] = tuple(fields["dims"])
        columns[name] = Column(**fields)
    return Block(record["runs"], columns)


def _block_record(block: Block) -> dict[str, Any]:
    return {"runs": block.runs, "columns": {name: vars(column) for name, column in block.columns.items()}}


class ShardWriter:
    """Gathers outcomes, and writes them as a shard about once a second."""

    def __init__(self, folder: Path, sweep_id: str, plan_id: str, after: int = 0, most_bytes: int = MOST_BYTES) -> None:
        """New shards get numbers above `after`, even if the shards that had those are gone."""
        self._folder = folder
        self._most_bytes = most_bytes
        self._ids = (sweep_id, plan_id)
        self._number = max(last_number(folder), after)
        self._waiting = Shard(*self._ids)
        self._waiting_bytes = 0
        self._small: dict[Path, Shard] = {}  # written, and to be merged
        self._written_at = float("-inf")

    def add(self, outcomes: list[Outcome]) -> None:
        """Takes outcomes, and writes a shard if one is due. Call it often, with or without outcomes."""
        for outcome in outcomes:
            self._waiting.extend(outcome)
            self._waiting_bytes += outcome.nbytes + outcome.label_bytes
        if self._waiting_bytes >= self._most_bytes or time.monotonic() - self._written_at >= SECONDS_BETWEEN_SHARDS:
            self.flush()

    def flush(self) -> None:
        """Writes the outcomes that are waiting."""
        shard = self._waiting
        if not (shard.blocks or shard.failures):
            return
        path = self._write(shard)
        if self._waiting_bytes < _SMALL_BYTES:
            self._small[path] = shard
        self._waiting = Shard(*self._ids)
        self._waiting_bytes = 0
        self._written_at = time.monotonic()
        if len(self._small) >= _SMALL_SHARDS_TO_MERGE:
            self._merge()

    def _merge(self) -> None:
        """Replaces the small shards by one, or a sweep of days would use up a cluster's file quota.

        A crash here only leaves runs stored twice.
        """
        small, self._small = self._small, {}
        merged = Shard(*self._ids)
        for shard in small.values():
            merged.extend(shard)
        self._write(merged)
        for path in small:
            with suppress(SweepError):  # a reader holds on to it
                atomic.remove(path)

    def _write(self, shard: Shard) -> Path:
        self._number += 1
        path = self._folder / f"{self._number:09d}-{secrets.token_hex(4)}.shard"
        record = {
            "sweep": shard.sweep_id,
            "plan": shard.plan_id,
            "failures": [vars(failure) for failure in shard.failures],
            "blocks": [_block_record(block) for block in shard.blocks],
            "notes": [vars(note) for note in shard.notes],
        }
        atomic.write(path, container.encode(record))
        return path
