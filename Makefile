PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo serve test lint bench

demo: $(VENV)/.installed
	$(BIN)/quantalloc solve configs/data/classes.csv

serve: $(VENV)/.installed
	$(BIN)/quantalloc serve

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

BENCHMARKS ?= flows additive bids utilitarian leximin gaps paper ef1_pareto scaling sparse matcher reading audits experiments rules goals

bench: $(VENV)/.installed-bench $(if $(and $(QUANTALLOC_REFERENCE),$(filter additive,$(BENCHMARKS))),.venv-fairpyx/.installed)
	@set -e; for name in $(BENCHMARKS); do FAIRPYX_PYTHON=.venv-fairpyx/bin/python $(BIN)/python benchmarks/$$name.py; done

# fairpyx needs NumPy 1, so it has an environment of its own.
.venv-fairpyx/.installed:
	$(PYTHON) -m venv .venv-fairpyx
	.venv-fairpyx/bin/python -m pip install --quiet --disable-pip-version-check fairpyx
	touch $@

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "Python 3.11 to 3.14 is needed, since OR-Tools has no wheel for 3.15: make PYTHON=python3.13")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-bench: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check psutil sortedcontainers
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]' --editable plugins/example
	touch $@ $(VENV)/.installed
