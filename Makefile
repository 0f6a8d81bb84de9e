# `make run` and `make test` set up .venv themselves. They need Python 3.11 or later.
RECENT = -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name $(RECENT) 2>/dev/null && echo $$name && break; done)
BIN = .venv/bin

.PHONY: run test test-slow lint docs
.PRECIOUS: .venv/with-%

run: .venv/installed
	$(BIN)/sweep run eel-segregation

test: .venv/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test-slow: .venv/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m slow

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/kubernetes-validate --strict deploy/kubernetes.yaml
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml

docs: .venv/installed
	$(BIN)/python docs/generate.py

.venv/installed: pyproject.toml
	$(if $(PYTHON),,$(error Python 3.11 or later is needed: install it, or give PYTHON=/path/to/python))
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/with-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
