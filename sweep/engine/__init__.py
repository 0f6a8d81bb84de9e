"""Carries out a sweep's runs, in this process, in child processes or on a cluster. It knows no model.

Each folder uses only those after it: `clusters`, `scheduling`, `processes`, `runs`, `outputs`, and last the modules
that stand here.

For other folders: `checkpoints`, `disk_space`, `environment`, `outcome`, `resources`, `work`.
"""
