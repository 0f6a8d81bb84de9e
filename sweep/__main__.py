"""Lets `python -m sweep` stand for the `sweep` command."""

from sweep.cli.main import main

main()
