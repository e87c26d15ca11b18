PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint wheel-check test-lowest default-model

install: .venv/.installed

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "statecls needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

demo: install
	$(BIN)/statecls demo

test: install
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check:
	PYTHON=$(PYTHON) .ci/check-install

test-lowest:
	PYTHON=$(PYTHON) .ci/test-lowest $(TESTS)

default-model: install
	$(BIN)/python -m statecls.studies.detector $(COHORT) statecls/models/seizures/network.json
