PYTHON ?= python3
BIN := .venv/bin

# The tests start many processes, which would each compile every module that they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo kernels lint test test-arm test-bounds test-lowest test-slow

demo: .venv/installed
	$(BIN)/foilsim demo

test: .venv/installed-dev
	$(MAKE) -s -j2 lint kernels
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m 'not slow'

test-slow: kernels
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# Fills the compile cache, so that the test workers do not each compile.
kernels: .venv/installed-dev
	$(BIN)/foilctl check two-masses --quick >/dev/null

# Runs the exported C on emulated Arm cores. Without their compiler or QEMU, it says what to install.
ARM := --emulate --ticks 3000
test-arm: .venv/installed
	$(BIN)/foilctl export solar-boat-sensors $(ARM) --out build/arm/sensors
	$(BIN)/foilctl export solar-boat-sea $(ARM) --out build/arm/sea
	$(BIN)/foilctl export solar-boat-sensors --float $(ARM) --out build/arm/sensors-float
	$(BIN)/foilctl export solar-boat-sea --float $(ARM) --out build/arm/sea-float

test-bounds: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q $(addprefix tests/controller/,compiled planner estimation control)

test-lowest: .venv/installed-dev
	$(BIN)/uv venv -q --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install -q --python build/lowest --resolution lowest-direct -e '.[test]'
	build/lowest/bin/foilctl check two-masses --quick >/dev/null
	build/lowest/bin/pytest -q -n auto --maxprocesses 8 $(TESTS)

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e .
	touch $@

# uv is much the quicker, but does not read pip's configuration, which may name the only index within reach.
.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q uv
	$(BIN)/uv pip install -q --python $(BIN)/python -e '.[dev]' || $(BIN)/pip install -q --no-compile -e '.[dev]'
	touch $@ .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv
