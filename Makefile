# Every target sets up what it needs, and can be run again.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint package lowest clean

demo: .venv/.base
	$(BIN)/quatcompress sample_images/astronaut.png --rank 20 --method drsm-altproj --out-dir demo --force
	$(BIN)/quatcompress encode sample_images/astronaut.png --out-dir demo --force
	$(BIN)/quatcompress decode demo/astronaut.qcz --force

test: .venv/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

package: .venv/.dev
	bash .ci/check-package $(BIN)/python

# The tests, at the oldest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -n 's/.*"\([a-z][a-z-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > build/lowest/pins.txt
	build/lowest/bin/pip install -q -c build/lowest/pins.txt -e '.[test]'
	build/lowest/bin/pytest -q -n auto --maxprocesses 4

clean:
	rm -rf .venv build dist demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.test .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
