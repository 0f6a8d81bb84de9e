"""Digests all that decides a model's results, so that a change to any of it is noticed and can be named.

`parts` puts a fingerprint together. It has two sources: what the function reaches in memory (`dependencies`, which
builds on `contents` and `walk`), and the text of the user's modules (`sources`, `unused_code`).

Digests are stored with results, and those of values seed random streams. No digest may ever change.

For other folders: `contents`, `dependencies`, `digests`, `format1`, `libraries`, `parts`, `settings`, `sources`.
"""
