"""Notices data files that change under a running sweep, and those that turn out to be where runs write."""

from collections.abc import Iterable
from pathlib import Path

from sweep.engine.runs.side_effects import SideEffectWatcher
from sweep.engine.work import Site, Work, stamps
from sweep.errors import SweepError
from sweep.introspection.values import items_in
from sweep.introspection.values.datafiles import DataFile


class NotAnInput(SweepError):
    """The parameter that `args[0]` names is where runs write. The sweep starts again with that in mind."""


class InputWatch:
    def __init__(self, work: Work, site: Site) -> None:
        self._plan = work.plan
        named = [*work.plan.files, *(("", file) for file in work.files)]
        self._stamps = {
            (name, file): stamps([*file.contents, *[file.path] * (file.is_folder and bool(name))])
            for name, file in named
            if file.contents and file.path not in site.copied
        }

    def check(self, effects: SideEffectWatcher | None) -> list[str]:
        """Returns what the user should be warned of."""
        doubts = []
        for (name, file), before in list(self._stamps.items()):
            changed = _resolved(path for path, stamp in stamps(before).items() if stamp != before[path])
            if not changed:
                continue
            if not (effects and name and self._is_output(name, file, changed, effects)):
                raise SweepError(
                    f"{max(changed)} changed while the sweep ran; runs since then are not kept. Put it back. "
                    "If the runs themselves write it, give the function a parameter `workdir`"
                )
            if not (file.is_folder and file.as_text):
                raise NotAnInput(name)
            # Its runs have the same keys either way, so the sweep goes on.
            effects.side_effects.written_parameters.add(name)
            del self._stamps[name, file]
            if changed - {file.path.resolve()} - _resolved(effects.side_effects.written):
                doubts.append(f"files in {file.label} changed during the sweep, so it no longer counts as an input")
        return doubts

    def _is_output(self, name: str, file: DataFile, changed: set[Path], effects: SideEffectWatcher) -> bool:
        """A Path that the user gave is plainly an input; text and defaults may be either."""
        may_be = file.as_text or file in items_in(self._plan.defaults.get(name))
        if not file.is_folder:
            return may_be and file.path.resolve() in _resolved(effects.written_first)
        unexplained = changed - {file.path.resolve()} - _resolved(effects.side_effects.written)
        # Compiled code and other programs write unseen.
        return not unexplained or (may_be and not unexplained & _resolved(effects.side_effects.read))


def _resolved(paths: Iterable[str | Path]) -> set[Path]:
    return {Path(path).resolve() for path in paths}
