PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
# Stamps: the product alone, and the product with its extras and the developers' tools.
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed

# Without bytecode, each of the many processes compiles the product anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-slow lint format schemas surface benchmark

install: $(INSTALLED)

$(RUNNABLE): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) '.[dev]'
	touch $@ $(RUNNABLE)

demo: $(RUNNABLE)
	$(BIN)/fmc demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff check --select I --fix
	$(BIN)/ruff format

schemas: $(INSTALLED)
	$(BIN)/python schemas/generate.py schemas/json
	$(BIN)/python tests/lib/storage/outcomes.py

surface: $(INSTALLED)
	$(BIN)/python tests/project/surface.py

benchmark: $(INSTALLED)
	$(BIN)/python -m benchmarks.clearing $(ARGS)
