# Every target makes the virtual environment that it needs, with the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# How many processes run the tests: one for each core, or a number. 0 runs them in pytest's own.
WORKERS ?= logical

.PHONY: demo test test-quick test-install bench schema lint lint-js

demo: $(VENV)/.base
	$(BIN)/eegaffect demo $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n $(WORKERS) $(ARGS)

test-quick: $(VENV)/.dev
	$(BIN)/python -m pytest -n $(WORKERS) tests/unit $(ARGS)

test-install: $(VENV)/.dev
	$(BIN)/python -m pytest -m install $(ARGS)

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ARGS)

schema: $(VENV)/.base
	$(BIN)/python .ci/event_types.py

lint: $(VENV)/.dev lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: node_modules/.package-lock.json
	npm run --silent lint

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(INSTALL) .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV) with the test tools; the first time takes a few minutes."
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/.base
