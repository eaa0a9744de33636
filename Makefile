# Each target sets up what it needs in .venv. Only Python 3.11+ and a C compiler are required.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
KERNELS := $(wildcard $(addprefix src/relicore/_kernels/*.,pyx pxd pxi) src/relicore/*.pyx src/relicore/*.pxd)

.PHONY: demo test lint bench clean
.PRECIOUS: .venv/has-%

demo: .venv/built
	$(BIN)/relicore run examples/cooling_water_plant.toml

test: .venv/built .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses=auto --maxprocesses=4

lint: .venv/built .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint $(KERNELS)
	$(BIN)/mypy

bench: .venv/built .venv/has-bench
	$(BIN)/python -m pytest -q benchmarks --benchmark-columns=min,median,rounds

clean:
	rm -rf .venv build src/*.egg-info src/relicore/*.so src/relicore/_kernels/*.so

.venv/made:
	$(PYTHON) -m venv .venv
	$(PIP) "pip>=25.1"
	touch $@

.venv/built: .venv/made pyproject.toml setup.py $(KERNELS)
	@echo "Compiling the kernels, which takes about two minutes."
	$(PIP) --editable .
	touch $@

.venv/has-%: .venv/made pyproject.toml
	$(PIP) --group $*
	touch $@
