PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest
# The workers already fill the cores, so threads within each would only slow them.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
WORKERS := --numprocesses auto --maxprocesses 4 --dist loadfile

# Packages are compiled as they are first used. Each new process would compile them again if that were not kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-oldest test-install lint

run: .venv/.product
	$(BIN)/mixedmi app

test: .venv/.tools
	$(ONE_THREAD) $(BIN)/pytest $(WORKERS)

test-oldest: $(OLDEST)/.installed
	$(ONE_THREAD) $(OLDEST)/bin/pytest $(WORKERS) --ignore tests/browser --ignore tests/ui -m 'not slow'

test-install: .venv/.tools
	$(BIN)/pytest .ci/test_installation.py

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mixedmi needs Python 3.11 or later. Name one: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.product: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --no-compile --editable .
	touch $@

.venv/.tools: requirements-dev.txt .venv/.product
	$(BIN)/pip install --no-compile --editable '.[cluster]' --requirement requirements-dev.txt
	touch $@

$(OLDEST)/.installed: requirements.txt pyproject.toml | $(BIN)/pip
	$(PYTHON) -m venv --clear $(OLDEST)
	sed 's/>=/==/' requirements.txt > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/pip install --no-compile --editable '.[cluster]' --constraint $(OLDEST)/bounds.txt \
		hypothesis pytest pytest-xdist
	touch $@
