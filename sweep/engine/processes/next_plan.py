"""What a child that has loaded the model needs for a further round of a question: only the new points."""

import pickle
from dataclasses import dataclass, replace

from sweep.engine.processes import pickling
from sweep.engine.work import Work
from sweep.introspection.fingerprint.digests import digest

_FIELDS_OF_A_ROUND = ("axes", "exclude", "left_out")  # of a plan


@dataclass(frozen=True)
class NextPlan:
    """The parts of a round's work that may differ from the last round's."""

    content: bytes
    inputs: str  # a child can go on to this round only from one that had the same

    @classmethod
    def of(cls, work: Work) -> "NextPlan | None":
        """Packs a round. Returns None if objects are varied, since those must be loaded together with the model."""
        plan = work.plan
        if any(name in plan.varied for name, _ in plan.objects):
            return None
        changes = {name: getattr(plan, name) for name in _FIELDS_OF_A_ROUND}
        files = sorted(f"{name} {file.path} {file.sha256}" for name, file in plan.files)
        return cls(pickling.dumps((changes, work.checkpoint_folder)), digest(*files))

    def applied_to(self, work: Work) -> Work:
        """Returns this round's work, given an earlier round's."""
        changes, checkpoint_folder = pickle.loads(self.content)
        return replace(work, plan=replace(work.plan, **changes), checkpoint_folder=checkpoint_folder)
