"""Which version of the code made each run. Versions count from 1, and each accepted change starts the next."""

from typing import Any

import numpy as np

from sweep.design.plan import as_index
from sweep.store.files.manifest import Manifest
from sweep.store.runs.ledger import FAILED, OK, Ledger


def versions_of_runs(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> np.ndarray | None:
    """Returns each run's version, with 0 for a run that was not made. Returns None if the newest code made them all."""
    if not manifest.earlier_code or ledger.newest_shard is None:
        return None
    versions = np.ones(len(status), np.int16)
    for code in manifest.earlier_code:
        versions += ledger.newest_shard > code.last_shard
    is_made = status <= FAILED
    if not (is_made & (versions <= len(manifest.earlier_code))).any():
        return None
    versions[~is_made] = 0
    return versions


def may_have_older_runs(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> bool:
    """Tells whether the results have runs from before a change. Earlier releases did not record which those are."""
    if not manifest.earlier_code:
        return bool(manifest.kept_across)
    return versions_of_runs(ledger, status, manifest) is not None


def described(versions: np.ndarray, manifest: Manifest) -> list[dict[str, Any]]:
    """Returns, for each version, its fingerprint, its number of runs, and what changed since the version before."""
    fingerprints = [code.fingerprint for code in manifest.earlier_code] + [manifest.attrs["model_fingerprint"]]
    changes = [[], *(code.changes for code in manifest.earlier_code)]
    return [
        {
            "version": version,
            "model_fingerprint": fingerprint,
            "runs": int(np.count_nonzero(versions == version)),
            "changed": changes[version - 1],
        }
        for version, fingerprint in enumerate(fingerprints, 1)
    ]


def in_words(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> str:
    """Says how many runs each version made, or nothing if the newest made them all."""
    versions = versions_of_runs(ledger, status, manifest)
    if versions is None:
        return ""
    counts = [f"{row['runs']:,} by version {row['version']}" for row in described(versions, manifest) if row["runs"]]
    newest = len(manifest.earlier_code) + 1
    return f"Runs by version of the code: {', '.join(counts)}. The newest is {newest}; code_version tells them apart."


def cautions_of_older_code(ledger: Ledger, status: np.ndarray, manifest: Manifest) -> list[str]:
    """Returns the warnings that hold for as long as the results have runs of an older version."""
    versions = versions_of_runs(ledger, status, manifest)
    if versions is None:
        return []
    oldest = int(versions[versions > 0].min())
    findings = [text for code in manifest.earlier_code[oldest - 1 :] for text in code.findings.values()]
    return findings + _outputs_of_some_versions(ledger, status, versions)


def _outputs_of_some_versions(ledger: Ledger, status: np.ndarray, versions: np.ndarray) -> list[str]:
    """Warns of outputs that a version never gave, since their means would silently rest on the other runs alone."""
    outputs_by_version: dict[int, set[str]] = {}
    for entry in ledger.entries:
        runs = as_index(entry.runs)
        version = int(versions[runs].max())
        if version:
            outputs_by_version.setdefault(version, set()).update(entry.columns)
    all_outputs = set().union(*outputs_by_version.values())
    messages = []
    for version, outputs in sorted(outputs_by_version.items()):
        missing = sorted(all_outputs - outputs)
        if not missing:
            continue
        count = np.count_nonzero((versions == version) & (status == OK))
        message = f"{count:,} of the runs, made by version {version} of the code, have no {', '.join(missing)}"
        if version < max(outputs_by_version):
            message += ": --redo fills that in"
        messages.append(message)
    return messages
