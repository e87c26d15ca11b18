PYTHON ?= python3
BIN := .venv/bin
# .ci/run sets CONSTRAINTS to its pins. They get their own stamp file, so that they are also
# applied to an environment that was first installed without them.
INSTALLED := .venv/.installed$(if $(CONSTRAINTS),-pinned)

.PHONY: install demo test lint docs tutorials wheel-check test-lowest constraints default-model

install: $(INSTALLED)

$(INSTALLED): pyproject.toml $(CONSTRAINTS)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "statecls needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(if $(CONSTRAINTS),--constraint $(CONSTRAINTS)) --editable '.[dev]'
	@touch $@

demo: install
	$(BIN)/statecls demo

test: install
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Every page is read anew, so that a warning cannot hide in Sphinx's cache.
docs: install
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . site
	@echo "Open site/index.html"

tutorials: install
	$(BIN)/python docs/run_tutorials.py

wheel-check:
	PYTHON=$(PYTHON) .ci/check-install

test-lowest:
	PYTHON=$(PYTHON) .ci/test-lowest $(TESTS)

constraints: install
	.ci/freeze $(BIN)/python > .venv/constraints.txt
	mv .venv/constraints.txt .ci/constraints.txt

default-model: install
	$(BIN)/python -m statecls.studies.detector $(COHORT) statecls/models/seizures/network.json
