PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev

.PHONY: demo quick test lint bench lowest

demo: $(INSTALLED)
	$(BIN)/graphmp demo

quick: lint
	$(BIN)/pytest -q -n 2 -m "not slow"

# The kernels run three ways: as plain Python, with bounds checked, and as users get them.
test: $(INSTALLED_DEV)
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -n 2 tests/numba_kernels -m "not compiled"
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=.bounds_cache $(BIN)/pytest -q -n 2 \
		tests/numba_kernels tests/graphmp -m "not slow"
	$(BIN)/pytest -q -n 2

bench: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.quality

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo, with each dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE 's/.*"([a-z0-9]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt '.[s3]'
	.venv-lowest/bin/graphmp demo --out .venv-lowest/demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(INSTALLED_DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(INSTALLED)
