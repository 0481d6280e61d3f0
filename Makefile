# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test soak fuzz lint clean

run: $(VENV)/.has-run
	@exec $(BIN)/pillar-sim serve $(ARGS)

test: $(VENV)/.has-test
	tests/loopback-only $(BIN)/python -m pytest -q $(ARGS)

soak: $(VENV)/.has-test
	$(BIN)/python -m tests.soak 1000000
	$(BIN)/python -m tests.soak.kills 50

fuzz: $(VENV)/.has-test $(VENV)/.has-fuzz
	for name in fix xdp journal scenario tables; do $(BIN)/python -m tests.fuzz $$name 600 || exit; done

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.has-python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
	  "pillar-sim needs Python 3.11 or later: name one, as in make run PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.has-run: pyproject.toml $(VENV)/.has-python
	$(PIP) --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml $(VENV)/.has-python
	$(PIP) --editable '.[$*]'
	@touch $@
