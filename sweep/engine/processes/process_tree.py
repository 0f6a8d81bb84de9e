"""A process with all that it has started, even those that left its process group."""

import threading
import time
from collections import defaultdict
from contextlib import suppress

import psutil

from sweep import system

_CLOCK_TICK_SECONDS = 0.05


class _ProcessTable:
    """The system's processes, by parent. Reading them is slow, so all the trees of a worker share each reading."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._read_at = float("-inf")
        self._children: dict[int, list[psutil.Process]] = {}

    def children(self, max_age: float) -> dict[int, list[psutil.Process]]:
        asked = time.monotonic()
        with self._lock:
            if self._read_at <= asked - max_age:
                self._read_at = time.monotonic()
                self._children = defaultdict(list)
                for pid in psutil.pids():
                    with suppress(psutil.Error):
                        process = psutil.Process(pid)
                        self._children[process.ppid()].append(process)
            return self._children


_TABLE = _ProcessTable()


class ProcessTree:
    """A process, the head, and its descendants, which are measured and killed together."""

    def __init__(self, head: int, born: float | None = None) -> None:
        """`born` is when the head started, in case it has died since."""
        self.head = head
        self.born = time.time() if born is None else born
        self._members: set[psutil.Process] = set()
        with suppress(psutil.Error):
            process = psutil.Process(head)
            self.born = process.create_time()
            self._members = {process}

    def find_members(self, max_age: float = 0.0) -> None:
        """Finds the descendants, in a table at most `max_age` seconds old. Known ones stay known as orphans."""
        if len(self._members) == 1 and system.is_childless(self.head):
            return
        children = _TABLE.children(max_age)
        members = {member for member in self._members if member.is_running()}
        parents = [self.head, *(member.pid for member in members)]
        for parent in parents:
            for child in children.get(parent, ()):
                with suppress(psutil.Error):
                    if child not in members and self._is_child(child, parent):
                        members.add(child)
                        parents.append(child.pid)
        self._members = members

    def _is_child(self, process: psutil.Process, parent: int) -> bool:
        """On Windows an orphan names its dead parent, whose number may have gone to one of the family since."""
        try:
            born = psutil.Process(parent).create_time()
        except psutil.NoSuchProcess:
            born = self.born
        return process.create_time() >= born - _CLOCK_TICK_SECONDS

    def memory(self) -> int:
        """Returns the bytes in use by the members that have been found."""
        total = 0
        for member in self._members:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def kill(self) -> None:
        self.find_members()
        # The caller may be the head itself, and so goes last.
        for member in sorted(self._members, key=lambda member: member.pid == self.head):
            if member.pid == self.head:
                system.kill_group(self.head)
            with suppress(psutil.Error):
                member.kill()
        system.kill_group(self.head)
