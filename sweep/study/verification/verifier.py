"""The one entry to all checks of a sweep. `study.execution.execute` shows the order of the calls."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

import numpy as np

from sweep.engine.outcome import Outcome
from sweep.engine.scheduling.dispatch import Pool
from sweep.errors import SweepError, SweepWarning
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import PART, Manifest
from sweep.store.files.plans import encode_plan
from sweep.store.runs.ledger import OK, Ledger
from sweep.study.request.validation import Study
from sweep.study.verification import changes, kept_runs, provenance, redo, reuse
from sweep.study.verification.new_runs import NewRunCheck
from sweep.study.verification.observations import RunObservations
from sweep.study.verification.older_digests import with_stored_identities
from sweep.study.verification.policy import ReusePolicy
from sweep.study.verification.spot_checks import SpotChecker


class Verifier:
    """Admits a study to a folder, and then checks its runs.

    A change raises an InputError before anything in the folder is touched. Whatever else the checks find goes into
    the manifest, from where it reaches the terminal, the dataset and the report.
    """

    def __init__(self, study: Study, folder: Folder, earlier: Manifest | None, policy: ReusePolicy) -> None:
        """Compares the study's fingerprint with that in `earlier`, the folder's manifest. Nothing is run."""
        self._folder = folder
        self._earlier = earlier
        self._policy = policy
        self.study = study if policy.overwrite else with_stored_identities(study, folder, earlier)
        plan_id, self.plan_file = encode_plan(self.study.plan)
        self.manifest = provenance.new_manifest(self.study, plan_id, earlier)
        self._upgraded_code: list[str] = []
        if earlier and not policy.overwrite:
            self._upgraded_code = changes.admit(self.study, self.manifest, earlier, folder, policy)
        provenance.complete(self.study, self.manifest)
        if policy.part:
            self.manifest.attrs[PART] = str(policy.part)
        self._begins_redo = False
        if policy.redo:
            self._begin_redo()
        elif policy.keep_old:
            redo.give_up(self.manifest)
        self.ledger = Ledger(folder, self.manifest, self.study.plan)
        self.work = self.study.work(self.manifest.origin)
        self._checker = SpotChecker(self.study, self.work, self.ledger, self.manifest)
        self._observations = RunObservations()

    def _begin_redo(self) -> None:
        has_old_runs = self._earlier is not None and self._earlier.sweep_id == self.manifest.sweep_id
        if has_old_runs and not redo.is_resumed(self.manifest):
            redo.begin(self.manifest, self._folder)
            self._begins_redo = True

    def check_old_runs(self, status: np.ndarray, runs_due: int, start_cluster: Callable[[], Pool] | None) -> None:
        """Repeats some stored runs before they are reused. `start_cluster` is given if new runs go to a cluster."""
        earlier = self._earlier
        if earlier is None or earlier.sweep_id != self.manifest.sweep_id:
            return
        changed = self._upgraded_code  # unless runs show that the upgrade does not matter
        has_judged = False
        if self._policy.verify and (status == OK).any():
            # Old runs are best repeated where the new ones will run, but no cluster is started just for that.
            cluster = start_cluster() if start_cluster and runs_due and self.manifest.checks.run_seconds else None
            check = reuse.ReuseCheck(self._checker, earlier, self._upgraded_code, self._policy.verify, cluster)
            changed = check.changes(status, runs_due)
            has_judged = check.has_judged
            if check.why_unchecked and not self._policy.redo:
                warnings.warn(f"old runs are reused, and {check.why_unchecked}", SweepWarning, stacklevel=1)
        is_unexplained = not changed and not has_judged and redo.replaces_newest_code(self.ledger, self.manifest)
        if self._begins_redo and is_unexplained:
            changed = [redo.UNSEEN_CHANGE]  # nothing shows that today's runs are like the old ones
        changes.refuse_or_accept(changed, self.study, self.manifest, earlier, self._folder, self._policy)
        if self._policy.redo:
            self._begin_redo()  # afresh, if a stopped redo has turned out to be from before a change
        elif not self._policy.verify:
            reuse.warn_of_retyped_runs(self.ledger)
        kept_runs.review(self._checker, earlier, status, self._policy)
        provenance.note_versions(self.manifest, earlier, adds_runs=bool(runs_due))

    @property
    def has_accepted_change(self) -> bool:
        """Whether the folder's runs are kept or redone across a change that this command is the first to meet."""
        earlier = self._earlier
        if earlier is None or earlier.sweep_id != self.manifest.sweep_id:
            return False
        return self.manifest.earlier_code != earlier.earlier_code or self.manifest.kept_across != earlier.kept_across

    @property
    def resumes_redo(self) -> bool:
        """Whether this command goes on with a redo that was stopped."""
        return self.manifest.is_redoing and not self._begins_redo

    def set_aside_replaced_runs(self) -> None:
        """Saves the runs that a redo is about to replace, before the folder records that redo."""
        if self._begins_redo and self._earlier:
            redo.set_aside(self._folder, self._earlier, self.manifest, self.study.plan)

    def end_redo(self) -> None:
        """Records that no redo is under way, so that the next one starts from the beginning."""
        if self.manifest.is_redoing:
            self.manifest.is_redoing = False
            self.manifest.write(self._folder.path)

    def preserve_model(self) -> None:
        """Packs the model for the spot checks now, before runs in this process change what it holds."""
        if self._policy.verify and not self.study.model.is_catalogue:
            self._checker.repeater.pack_now()

    def begin_runs(self, is_remote: bool) -> AbstractContextManager[None]:
        """Starts observing. Within the context that it returns, a process stands ready for the spot checks."""
        self._observations = RunObservations()
        if self._checks_new_runs and not is_remote:
            return self._checker.repeater.process_ready()
        return nullcontext()

    def observe(self, outcomes: list[Outcome], slots: int) -> None:
        """Takes note of finished batches before they are stored, so that what they rely on is on disk first."""
        self._observations.add(outcomes, slots)
        if provenance.note_side_effects(self.study, self.manifest, self._observations.side_effects):
            self.manifest.write(self._folder.path)

    def check_new_runs(self, status: np.ndarray, cluster: Pool | None, ran_here: bool) -> None:
        """Repeats some of the runs just made, on `cluster` if there is one, and compares them with a plain call."""
        self._observations.record_in(self.manifest.checks)
        if self._checks_new_runs:
            NewRunCheck(self._checker, self._observations, self._policy.verify, cluster).carry_out(status, ran_here)

    def end_runs(self) -> None:
        """Saves what the runs showed for later sweeps, whether they all finished or not."""
        self._observations.record_in(self.manifest.checks)
        changes.note_written_parameters(self.study, self.manifest.origin)
        if not self.study.model.is_catalogue:
            changes.note_opened_files(self.study, self.manifest.checks, self._observations)
        with suppress(SweepError):  # a full disk has said so already
            self.manifest.write(self._folder.path)

    @property
    def _checks_new_runs(self) -> bool:
        """The catalogue's models have their own tests, so they are checked only on request."""
        if self._policy.verify is True:
            return not self.study.model.is_catalogue
        return bool(self._policy.verify)
