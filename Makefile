# `make run` and `make test` each make their own environment in .venv.
PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000

.PHONY: run test lint bench accuracy starters

run: .venv/.run
	$(BIN)/vitalcase serve --port $(PORT)

# One thread a process: the tests already run one process a core.
test: .venv/.test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.test
	$(BIN)/python -m benchmarks $(ARGS)

accuracy: .venv/.test
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

starters: .venv/.run
	$(BIN)/python scripts/build_starters.py ../shared/data/studies

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[video,devices]'
	touch $@

.venv/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/.run
