BIN := .venv/bin
READY := .venv/.ready
# Each core has a worker already, so BLAS's own threads would only spin while they wait for one.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: setup demo test test-all lint docs manual package benchmark

setup: $(READY)

$(READY): pyproject.toml constraints.txt scripts/setup.sh
	@sh scripts/setup.sh
	@touch $@

demo: setup
	$(BIN)/bayes-resight resight badgers

test: setup
	$(PYTEST) -m 'not thorough'

test-all: setup
	$(PYTEST)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: setup
	$(BIN)/mkdocs build --strict

# Reruns the outputs, figures and notebooks that the manual shows.
manual: setup
	$(BIN)/python scripts/refresh_manual.py

package:
	sh scripts/check_package.sh

benchmark: setup
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[benchmarks]'
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/integration.py
	$(BIN)/python benchmarks/cjs_speed.py
	$(BIN)/python benchmarks/capture_speed.py
	$(BIN)/python benchmarks/reading_speed.py
	$(BIN)/python benchmarks/study_speed.py
