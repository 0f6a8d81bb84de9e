"""Which runs the user wants made, and what is to be done about those that a folder holds already."""

from dataclasses import dataclass

import numpy as np

from sweep.design.parts import Part
from sweep.errors import InputError
from sweep.store.runs.ledger import EXCLUDED, FAILED
from sweep.store.runs.precision import RunStatus
from sweep.study.request.validation import Study


@dataclass(frozen=True)
class ReusePolicy:
    """The settings that decide which stored runs count, and how closely runs are checked."""

    overwrite: bool = False
    keep_old: bool = False
    retry_failed: bool = False
    verify: bool | int = True  # spot checks; a number asks for so many runs, whatever they cost
    redo: bool = False
    part: Part | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.verify, int) or self.verify < 0:
            raise InputError(f"verify: {self.verify!r} is not allowed: give True, False or a number of runs")
        if self.overwrite and self.keep_old:
            raise InputError("overwrite and keep-old contradict each other: give one")
        if self.overwrite and self.redo:
            raise InputError("overwrite deletes the folder's runs, and redo keeps them: give one")

    def check_against(self, study: Study) -> None:
        """Refuses to redo or to split a study for which that cannot give the right numbers."""
        question = study.request.question
        if question and self.redo:
            raise InputError(
                f"redo: each round of [{question[0]}] depends on all the runs before it, so no part can be redone: "
                "use a new folder (--out), or start again (--overwrite)"
            )
        if not self.part:
            return
        if question:
            raise InputError(
                f"part: [{question[0]}] chooses its runs from the results so far, so it cannot be split: "
                "run it whole, on one node or with --cluster"
            )
        if study.plan.precision:
            raise InputError(
                "part: replicates until precise depend on the results so far, so they cannot be split: "
                "give a number of replicates"
            )
        if study.request.seed is None:
            raise InputError("part: each part would draw another seed: give them all the same one, as in --seed 1")

    def due(self, stored: RunStatus) -> np.ndarray:
        """Marks the runs that have to be done."""
        if self.retry_failed:
            return self.within_part(stored.due | (stored.status == FAILED), stored.status)
        return self.within_part(stored.due, stored.status)

    def within_part(self, marked: np.ndarray, status: np.ndarray) -> np.ndarray:
        """Returns the marks on runs, without those on the runs of other parts."""
        if self.part is None:
            return marked
        return marked & self.part.share(status != EXCLUDED)
