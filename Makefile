PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo edit test lint docs bench timings tune

demo: $(VENV)/has-base
	$(BIN)/fastpie clone data/cat.png data/coffee.png -m data/cat-mask.png --center 143 288 -o demo.png
	@echo "Wrote demo.png"

edit: $(VENV)/has-gui
	$(BIN)/fastpie edit data/cat.png data/coffee.png

test: $(VENV)/has-test
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/site
	@echo "Open build/site/index.html"

bench: $(VENV)/has-bench
	$(BIN)/python -m bench

timings: $(VENV)/has-bench
	$(BIN)/python -m pytest bench --benchmark-only $(OPTIONS)

tune: $(VENV)/has-bench
	$(BIN)/python -m bench.tune

$(BIN)/pip:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'fastpie needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable ".[$*]"
	touch $@
