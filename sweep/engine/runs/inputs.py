"""Notices data files that change under a running sweep, and those that turn out to be where runs write."""

from collections.abc import Iterable
from pathlib import Path

from sweep.engine.runs.side_effects import SideEffectWatcher
from sweep.engine.work import Site, Stamps, Work, stamps
from sweep.errors import SweepError
from sweep.introspection.values import items_in
from sweep.introspection.values.datafiles import DataFile


class NotAnInput(SweepError):
    """The parameter that `args[0]` names is where runs write. The sweep starts again with that in mind."""


class InputWatch:
    """Compares the sizes and times of a sweep's data files with those that they had at the start."""

    def __init__(self, work: Work, site: Site) -> None:
        self._plan = work.plan
        self._stamps: dict[tuple[str, DataFile], Stamps] = {}  # by parameter, or "" for a declared file, and file
        declared = [("", file) for file in work.files]
        for name, file in [*work.plan.files, *declared]:
            if file.contents and file.path not in site.copied:
                paths = list(file.contents)
                if name and file.is_folder:
                    paths.append(file.path)
                self._stamps[name, file] = stamps(paths)

    def check(self, watcher: SideEffectWatcher | None) -> list[str]:
        """Raises if an input has changed, and otherwise returns what the user should be warned of."""
        warnings = []
        for (name, file), before in list(self._stamps.items()):
            changed = _resolved(path for path, stamp in stamps(before).items() if stamp != before[path])
            if not changed:
                continue
            if not (watcher and name and self._is_output(name, file, changed, watcher)):
                raise SweepError(
                    f"{max(changed)} changed while the sweep ran; runs since then are not kept. Put it back. "
                    "If the runs themselves write it, give the function a parameter `workdir`"
                )
            if not (file.is_folder and file.as_text):
                raise NotAnInput(name)
            # Its runs have the same keys either way, so the sweep goes on.
            watcher.side_effects.written_parameters.add(name)
            del self._stamps[name, file]
            if changed - {file.path.resolve()} - _resolved(watcher.side_effects.written):
                warnings.append(f"files in {file.label} changed during the sweep, so it no longer counts as an input")
        return warnings

    def _is_output(self, name: str, file: DataFile, changed: set[Path], watcher: SideEffectWatcher) -> bool:
        """Checks whether the runs made the change. A Path that the user gave is an input; text may be either."""
        may_be_output = file.as_text or file in items_in(self._plan.defaults.get(name))
        if not file.is_folder:
            return may_be_output and file.path.resolve() in _resolved(watcher.written_first)
        unexplained = changed - {file.path.resolve()} - _resolved(watcher.side_effects.written)
        # Compiled code and other programs write unseen.
        return not unexplained or (may_be_output and not unexplained & _resolved(watcher.side_effects.read))


def _resolved(paths: Iterable[str | Path]) -> set[Path]:
    return {Path(path).resolve() for path in paths}
