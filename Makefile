PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-install lint

run: .venv/.product
	$(BIN)/mixedmi app

# The workers already fill the cores, so threads within each would only slow them.
test: .venv/.tools
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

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
