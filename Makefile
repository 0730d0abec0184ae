PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Reordered, the two files with the most tests would compile the same kernels at the same time.
IN_PARALLEL := --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-quick test-oldest lint format bytecode benchmark docs

run: $(VENV)/.installed
	$(BIN)/wirelessbandit compare $(ARGS)

test: lint bytecode
	$(BIN)/pytest $(IN_PARALLEL) $(ARGS)

test-quick: lint bytecode
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow" $(ARGS)

# Every lower bound in pyproject.toml becomes a pin. Old libraries warn, so warnings are no errors.
test-oldest:
	mkdir -p .venv-oldest
	grep -oE '"[a-z][][a-z0-9-]+>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' | grep -v setuptools > .venv-oldest/pins.txt
	PIP_CONSTRAINT=$(CURDIR)/.venv-oldest/pins.txt $(MAKE) VENV=.venv-oldest .venv-oldest/.installed-dev
	.venv-oldest/bin/pytest $(IN_PARALLEL) -W default $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy wirelessbandit agents examples benchmarks docs

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# As pip does on installing. Under PYTHONDONTWRITEBYTECODE, each process would parse the source anew.
bytecode: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q wirelessbandit agents

benchmark: bytecode
	$(BIN)/python benchmarks/speed.py $(ARGS)

docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict $(ARGS)
	@echo "Open build/site/index.html in a browser."

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[docs]"
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed $(VENV)/.installed-docs
