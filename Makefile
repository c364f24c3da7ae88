PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint check-install benchmark results

demo: $(READY)
	$(BIN)/resight run sociality/methods replicates=40 out=runs/demo

test: $(READY)-dev
	$(BIN)/pytest -n auto

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs into a clean environment: a wheel; with SOURCES="wheel git lowest" also the repository,
# and the wheel with the oldest dependencies that it allows.
SOURCES ?= wheel
check-install: $(READY)-dev
	$(BIN)/python tests/check_install.py $(PYTHON) $(SOURCES)

benchmark: $(READY)-dev
	$(BIN)/python -m benchmarks $(ONLY)

results: $(READY)
	$(BIN)/resight reproduce export=results

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(READY)-dev: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(READY)
