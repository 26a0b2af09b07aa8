PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev
# Modules are compiled to bytecode as the tests import them, which is quicker than all at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test test-compiled test-plain test-bounds lint docs data bench paper lowest

demo: $(INSTALLED)
	$(BIN)/graphmp demo

quick: lint
	$(BIN)/pytest -q -n 2 -m "not slow"

# The kernels run three ways: as plain Python, with bounds checked, and as users get them.
# The run with bounds checked has a cache of its own, and goes beside the other two.
test: $(INSTALLED_DEV)
	$(MAKE) -j 2 --output-sync test-compiled test-bounds

# One process compiles first, because workers that share a cache would each compile it all.
test-compiled: test-plain
	$(BIN)/python -c "from benchmarks.tables import compile_kernels as c; c(windows=True)"
	$(BIN)/pytest -q -n 2 --dist worksteal

test-plain: $(INSTALLED_DEV)
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q tests/numba_kernels -m "not compiled"

test-bounds: $(INSTALLED_DEV)
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=.bounds_cache $(BIN)/pytest -q \
		tests/numba_kernels tests/graphmp/search tests/graphmp/proof tests/graphmp/emerging \
		-m "not slow"

data: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.data

bench: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.quality

# SOURCE may name a copy of the authors' repository, which is otherwise cloned.
paper: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.paper $(if $(SOURCE),--source "$(SOURCE)")

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A warning, such as one of a broken link, fails the build.
docs: $(INSTALLED_DEV)
	rm -rf build/docs docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/docs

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
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(INSTALLED)
