PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-bounds lint docs install s3-server constraints

demo: install
	$(BIN)/holtercloud demo

# The tests start many processes, which need neither threads of their own nor to parse the source.
test: export OMP_NUM_THREADS = 1
test: export OPENBLAS_NUM_THREADS = 1
test: export MALLOC_TRIM_THRESHOLD_ = 268435456
test: export MALLOC_MMAP_THRESHOLD_ = 33554432
test: .venv/dev-installed s3-server
	$(BIN)/python -m compileall -q holtercloud
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadscope --no-loadscope-reorder $(TESTS)

# Compiles the kernels again, with a check on every index, for the tests that call them directly.
test-bounds:
	NUMBA_BOUNDSCHECK=1 $(MAKE) test TESTS="-m 'not data' tests/primitives tests/ecg tests/leads"

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the manual in site/. A broken link or anchor fails, and so does a page outside the navigation.
docs: .venv/dev-installed
	$(BIN)/mkdocs build --strict

install: .venv/installed

# The tests of buckets need SeaweedFS, and are skipped without it.
s3-server: | $(BIN)/python
	@if ! PATH="$(BIN):$$PATH" command -v weed >/dev/null && command -v micromamba >/dev/null; then \
		micromamba create --quiet --yes --prefix "$(CURDIR)/.venv/seaweedfs" --channel conda-forge seaweedfs && \
		ln -sf ../seaweedfs/bin/weed $(BIN)/weed || echo "SeaweedFS could not be installed"; \
	fi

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

# Needs uv, and keeps the versions that still fit. PyTorch is left out, since each build of it brings
# other packages. UPGRADE=--upgrade takes the newest of all.
constraints:
	echo torch | uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
		--all-extras --excludes - --no-header --no-annotate --output-file constraints.txt $(UPGRADE)
