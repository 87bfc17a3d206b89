PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test lint format schemas surface benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/fmc demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile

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
