PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint check-install benchmark results docs manual

demo: $(READY)
	@$(BIN)/resight demo
	@printf '\nTo use resight yourself, in this terminal:\n  source $(BIN)/activate\n  resight fit YOUR_FILE.csv out=report\n'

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

docs: $(READY)-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site
	@echo "The manual is in site/index.html"

manual: $(READY)-dev
	$(BIN)/python -m manual $(PAGES)

# pip's whole output goes to a log. Its main steps show, and all of it if it fails.
$(READY): pyproject.toml
	@echo "Installing resight and its libraries into .venv, which takes a minute or two."
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@rm -f $@; { $(BIN)/python -m pip install --disable-pip-version-check --editable . 2>&1 \
	  && touch $@; } | tee .venv/install.log | while read -r step name rest; do case $$step in \
	  Collecting) echo "  fetching $${name%%[<>=!~;]*}";; \
	  Installing) test "$$name" != collected || echo "  unpacking them";; esac; done
	@test -f $@ || { cat .venv/install.log; exit 1; }

$(READY)-dev: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(READY)
