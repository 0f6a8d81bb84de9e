"""Shards: immutable files, each with the outcomes of some runs of one plan."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from sweep.engine.outcome import Block, Column, Failure, Note, Outcome
from sweep.errors import SweepError
from sweep.store.files import atomic, container

SECONDS_BETWEEN_SHARDS = 1.0
_MOST_BYTES = 2**24
_SMALL_BYTES = 2**18
_SMALL_SHARDS_TO_MERGE = 64


@dataclass
class Shard:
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
    """In the order in which they were written."""
    return sorted(folder.glob("[0-9]*-*.shard"))


def number_of(shard: Path) -> int:
    return int(shard.name.partition("-")[0])


def last_number(folder: Path) -> int:
    return max(map(number_of, list_shards(folder)), default=0)


def read_shard(path: Path) -> Shard:
    record = container.read(path)
    blocks = [
        Block(
            block["runs"],
            {name: Column(**own | {"dims": tuple(own["dims"])}) for name, own in block["columns"].items()},
        )
        for block in record["blocks"]
    ]
    failures, notes = [Failure(**own) for own in record["failures"]], [Note(**own) for own in record.get("notes", ())]
    return Shard(record["sweep"], record["plan"], blocks, failures, notes)


class ShardWriter:
    def __init__(self, folder: Path, sweep_id: str, plan_id: str, after: int = 0) -> None:
        """New shards get numbers above `after`, even if the shards that had those are gone."""
        self._folder, self._ids = folder, (sweep_id, plan_id)
        self._number = max(last_number(folder), after)
        self._waiting, self._waiting_bytes = Shard(*self._ids), 0
        self._small: dict[Path, Shard] = {}
        self._written = float("-inf")

    def add(self, outcomes: list[Outcome]) -> None:
        """Call often, with or without outcomes: it writes when it is time to."""
        for outcome in outcomes:
            self._waiting.extend(outcome)
            self._waiting_bytes += outcome.nbytes + outcome.label_bytes
        if self._waiting_bytes >= _MOST_BYTES or time.monotonic() - self._written >= SECONDS_BETWEEN_SHARDS:
            self.flush()

    def flush(self) -> None:
        shard = self._waiting
        if not (shard.blocks or shard.failures):
            return
        path = self._write(shard)
        if self._waiting_bytes < _SMALL_BYTES:
            self._small[path] = shard
        self._waiting, self._waiting_bytes, self._written = Shard(*self._ids), 0, time.monotonic()
        if len(self._small) >= _SMALL_SHARDS_TO_MERGE:
            self._merge()

    def _merge(self) -> None:
        """A sweep of days would otherwise use up a cluster's file quota. A crash here only leaves runs stored twice."""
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
        blocks = [
            {"runs": block.runs, "columns": {name: vars(column) for name, column in block.columns.items()}}
            for block in shard.blocks
        ]
        record = {"sweep": shard.sweep_id, "plan": shard.plan_id, "failures": [vars(own) for own in shard.failures]}
        atomic.write(path, container.encode(record | {"blocks": blocks, "notes": [vars(own) for own in shard.notes]}))
        return path
