PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint verify bench

demo: .venv/installed
	$(BIN)/emtlab run ieee39-upfc

test: .venv/installed-dev
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: .venv/installed-dev
	$(BIN)/python -m verification
	$(BIN)/python -m verification.scoreboard

bench: .venv/installed-dev
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks.step_cost
	$(BIN)/python -m benchmarks.costs
	$(BIN)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.lines
	$(BIN)/python -m benchmarks.inverters
	$(BIN)/python -m benchmarks.sweep
	$(BIN)/python -m benchmarks.sweep_profile
	$(BIN)/python -m benchmarks.reading

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
