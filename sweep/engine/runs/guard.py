"""Gives a run the same surroundings as any other: its folder, and its programs' stderr kept apart."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sweep.engine.outcome import RunFolder
from sweep.engine.outputs.collector import Collector
from sweep.engine.runs import failures, workdir
from sweep.engine.runs.run_messages import ProgramErrors
from sweep.engine.runs.side_effects import SideEffectWatcher
from sweep.engine.work import Site, Work

STDERR = "stderr"  # the file in the scratch folder that takes it while a run's programs go on
_MOST_FAILED_FOLDERS = 100


class RunGuard:
    def __init__(self, work: Work, site: Site) -> None:
        self._work, self._site = work, site
        self._stderr = ProgramErrors(site.scratch / STDERR)
        self._failed_folders = 0
        self.has_folders = work.takes_workdir or bool(work.keep)
        self._inputs_by_name = workdir.inputs_by_name(work, site) if self.has_folders else {}
        self.file_hint = failures.file_hint(work, site, self.has_folders)
        self.wanders = False  # whether a run has ended in another folder than the starting one
        self.folders: list[RunFolder] = []
        self.last_stderr = ""

    def begin_batch(self) -> None:
        self.folders, self.last_stderr = [], ""

    def call(
        self,
        model: Callable[..., Any],
        run: int,
        arguments: dict[str, Any],
        effects: SideEffectWatcher,
        collector: Collector,
    ) -> Any:
        folder, failed = workdir.place_of(self._site.scratch, run), True
        if self._site.is_own_process:
            effects.on_program = self._stderr.divert
        try:
            if self.has_folders:
                workdir.prepare(folder, self._inputs_by_name)
                os.chdir(folder)
            if self._work.takes_workdir:
                arguments["workdir"] = folder
            result = model(**arguments)
            failed = False
            return result
        finally:
            effects.on_program = lambda: None
            self.last_stderr = self._stderr.take(show=not failed)
            self.go_back()
            if self.has_folders:
                self._failed_folders += failed
                gathered = workdir.gather(folder, run, self._work.keep, failed)
                if gathered.files and not (failed and self._failed_folders > _MOST_FAILED_FOLDERS):
                    self.folders.append(gathered)
                    collector.nbytes += sum(map(len, gathered.files.values()))

    def go_back(self) -> None:
        with suppress(OSError):  # a run has removed the folder that it went to
            if os.getcwd() == str(self._site.start):
                return
        os.chdir(self._site.start)
        self.wanders = True
