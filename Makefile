# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCES := $(shell find exchange gateway marketdata pillarsim config -type f -not -name '*.pyc')
# The wheel's content, which is compiled if there is a C compiler. It goes before the checkout.
BUILT := $(abspath $(VENV)/built)

.PHONY: run test test-built soak fuzz bench lint clean

run: $(VENV)/.has-run $(VENV)/.has-built
	@PYTHONPATH=$(BUILT) exec $(BIN)/pillar-sim serve $(ARGS)

test: $(VENV)/.has-test
	tests/loopback-only $(BIN)/python -m pytest -q $(ARGS)

test-built: $(VENV)/.has-test $(VENV)/.has-built
	PYTHONPATH=$(BUILT):$(CURDIR) tests/loopback-only $(BIN)/pytest -q -o pythonpath= $(ARGS)

soak: $(VENV)/.has-test
	$(BIN)/python -m tests.soak 1000000
	$(BIN)/python -m tests.soak.kills 50
	tests/loopback-only $(BIN)/python -m tests.soak.feed_load 600000

fuzz: $(VENV)/.has-test $(VENV)/.has-fuzz
	for name in fix xdp journal scenario tables; do $(BIN)/python -m tests.fuzz $$name 600 || exit; done

bench: $(VENV)/.has-bench $(VENV)/.has-built
	PYTHONPATH=$(BUILT):$(CURDIR) tests/loopback-only $(BIN)/python -P -m bench $(ARGS)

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

$(VENV)/.has-built: pyproject.toml hatch_build.py $(SOURCES) $(VENV)/.has-python
	@echo "Building. With a C compiler that takes a minute or two, unless PILLAR_SIM_COMPILE=0."
	@rm -rf $(BUILT) $(VENV)/wheel
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps -w $(VENV)/wheel .
	$(PIP) --no-deps --target $(BUILT) $(VENV)/wheel/*.whl
	@touch $@

$(VENV)/.has-%: pyproject.toml $(VENV)/.has-python
	$(PIP) --editable '.[$*]'
	@touch $@
