PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint install constraints

demo: install
	$(BIN)/holtercloud demo

# The tests start many processes, which need neither threads of their own nor to parse the source.
test: export OMP_NUM_THREADS = 1
test: export OPENBLAS_NUM_THREADS = 1
test: export MALLOC_TRIM_THRESHOLD_ = 268435456
test: export MALLOC_MMAP_THRESHOLD_ = 33554432
test: .venv/dev-installed
	$(BIN)/python -m compileall -q holtercloud
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadscope --no-loadscope-reorder

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	$(BIN)/python -m holtercloud._compile
	touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	$(BIN)/python -m holtercloud._compile
	touch $@ .venv/installed

# Needs uv. Its lock file names the registry, so only the bare versions are kept.
constraints:
	uv export --quiet --all-extras --no-emit-project --no-header --no-hashes --no-annotate \
		--output-file constraints.txt
	rm uv.lock
