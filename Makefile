PYTHON ?= python3
PORT ?= 8000
# More test processes than cores, since many tests wait for a server or a disk.
JOBS ?= 4
BIN := .venv/bin

# The tests start many processes, and none should compile the sources again.
unexport PYTHONDONTWRITEBYTECODE
# As the `suffice` command has it. Idle threads would spin on the other tests' cores.
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo quick test thorough compiled lint

demo: .venv/has-suffice
	SUFFICE_DATABASE_URL= $(BIN)/suffice serve --demo --port $(PORT)

# The tests run at the lowest priority, or they would starve the workers that they wait for.
PYTEST := nice -n 19 $(BIN)/pytest --maxschedchunk 1

quick: compiled
	$(PYTEST) -n 2 -m quick

test: compiled
	$(PYTEST) -n $(JOBS) -m 'not thorough'

thorough: compiled
	$(PYTEST) -n $(JOBS) -m thorough

# The engine is compiled first, and not by each of the tests' processes at once.
compiled: .venv/has-test
	$(BIN)/python -c 'from suffice.stats._mixture.posterior import compile_kernels; compile_kernels()'

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Suffice needs Python 3.11 or later; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-suffice: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-test .venv/has-lint: .venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
