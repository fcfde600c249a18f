PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
INSTALL := $(BIN)/python $(PIP_INSTALL) -c constraints.txt

.PHONY: demo test test-bounds test-oldest lint bench docs

demo: $(VENV)/.installed
	$(BIN)/freshlink run lora-leo --set orbit.environment=none --set traffic.offset_s=46min
	$(BIN)/freshlink run lora-leo --set orbit.environment=none --set traffic.on_demand=true --set protocol.sends_per_day=13

test: $(VENV)/.development
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# The event loops against their plain models, with every index of an Array checked.
test-bounds: $(VENV)/.development
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -k '(coded-lharq or harq-ir or (hops and coded)) and not own_loop' \
		tests/protocol/test_*against_plain_model.py tests/fleet/test_against_plain_fleet.py

# Old libraries warn about their newer dependencies, so warnings are no errors here.
test-oldest: $(OLDEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(OLDEST))/kernels $(OLDEST)/bin/pytest -q -o filterwarnings= -p no:cacheprovider \
		-k '(command_line and not (fleet or capacity or bler)) or parquet or (offline and run) or sound_policy' \
		tests/release_1_1/test_commands.py tests/sky/test_parquet.py tests/report/test_reports.py \
		tests/protocol/test_policy_safety.py

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.development
	$(BIN)/python -m tests.scenario.key_tables
	$(BIN)/python -m tests.glossary

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("freshlink needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing freshlink and its dependencies into $(VENV). This takes a minute or two, and happens only once."
	$(subst --quiet,--progress-bar on,$(INSTALL)) -e .
	touch $@

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test,lint]'
	touch $@ $(VENV)/.installed

$(OLDEST)/.installed: pyproject.toml constraints-oldest.txt | $(BIN)/python
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python $(PIP_INSTALL) --no-compile -c constraints-oldest.txt -e '.[parquet]' pytest hypothesis
	touch $@
