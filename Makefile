PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

# Outside this range some pinned versions have no wheels, and pip would compile them. There it chooses freely.
PINS := import platform, sys; \
	intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64"); \
	print("" if intel_mac or sys.version_info >= (3, 15) else "--constraint constraints.txt")

.PHONY: demo test lint install docs

demo: $(INSTALLED)
	$(BIN)/fin-monitor demo

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(INSTALLED)

docs: $(INSTALLED)
	$(BIN)/python -m tests.cli.reference > docs/cli.md

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: name it with make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --prefer-binary $$($(BIN)/python -c '$(PINS)') --editable '.[dev]'
	touch $@
