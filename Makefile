PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmark

demo: .venv/has-test
	$(BIN)/raymap predict office --freq 28GHz --out raymap-out

# The kernels are compiled first, or each core would do that for itself. Idle BLAS threads would spin.
test: .venv/has-test
	$(BIN)/python tools/compile_kernels.py
	OMP_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 8 --dist loadfile

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

benchmark: .venv/has-peers
	$(BIN)/python benchmarks/run.py

.PHONY: validate
validate: .venv/has-test
	$(BIN)/python validation/run.py

# One stamp for each extra that has been installed.
.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv
