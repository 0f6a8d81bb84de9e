"""Which points to run.

`points` and `sampled` make designs, `axes` says what a design is, and `plan` numbers the runs of a checked one.

For other folders: `axes`, `conditions`, `correlations`, `factors`, `joint`, `keys`, `labels`, `parts`, `plan`,
`points`, `regions`, `sampled`, `vectors`.
"""
