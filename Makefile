# Each target sets up what it needs in .venv. Only Python 3.11+ and a C compiler are required.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses=auto --maxprocesses=4
KERNELS := $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')

.PHONY: demo test lint docs bench sanitize fuzz test-packages test-oldest clean
.PRECIOUS: .venv/has-%

demo: .venv/built
	$(BIN)/relicore run examples/cooling_water_plant.toml

test: .venv/built .venv/has-test
	$(PYTEST)

lint: .venv/built .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint $(KERNELS)
	$(BIN)/mypy

# A build from scratch repeats every warning, and draws the figures with today's code.
docs: .venv/built .venv/has-docs
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs
	@echo "The manual is in build/docs/index.html."

bench: .venv/built .venv/has-bench
	$(BIN)/python -m pytest -q benchmarks --benchmark-quiet

# The tests, on a build of its own with bounds checks and GCC's sanitizers.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: .venv/built .venv/has-test
	RELICORE_CHECKED_BUILD=1 CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python setup.py --quiet build --build-base build/sanitized --build-lib build/sanitized/lib
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
		PYTHONPATH="$(CURDIR)/build/sanitized/lib" $(PYTEST) --capture=sys

MINUTES ?= 3
fuzz: .venv/built .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/support/fuzz_readers.py $(MINUTES)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/support/fuzz_arguments.py

# Installs what is committed in two ways, each into a new environment with no extras.
test-packages: .venv/has-package
	rm -rf build/packages
	git clone --quiet . build/packages/source
	$(BIN)/python -m build --outdir build/packages build/packages/source
	$(call try_install,wheel,build/packages/*.whl)
	$(call try_install,git,"git+file://$(CURDIR)")

define try_install
	$(PYTHON) -m venv build/packages/$(1)
	build/packages/$(1)/bin/python -m pip install --quiet --disable-pip-version-check $(2)
	build/packages/$(1)/bin/python tests/package/installed_job.py
	cd build/packages && $(1)/bin/relicore validate > $(1)-validation.txt
endef

# The tests, in an environment of their own with the oldest dependencies that pyproject.toml allows.
# As for a wheel, the kernels are compiled against the newest. TESTS may name a part of the suite.
OLDEST := build/oldest
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python tests/support/oldest_dependencies.py > $(OLDEST)/requirements.txt
	$(subst $(BIN),$(OLDEST)/bin,$(PIP)) --requirement $(OLDEST)/requirements.txt .
	$(subst $(BIN),$(OLDEST)/bin,$(PYTEST)) $(TESTS)

clean:
	rm -rf .venv build docs/generated src/*.egg-info
	find src -name '*.so' -delete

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
