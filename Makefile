# Every target sets up what it needs in .venv. It takes Python 3.11 or newer and a C compiler.

PYTHON ?= python3
# The energy frameworks and PIPS-IPM++ need this one.
PYTHON_3_12 ?= python3.12
# Processes for the tests; 0 runs them in pytest's own.
JOBS ?= auto
BIN := $(CURDIR)/.venv/bin
SOURCES := pyproject.toml meson.build meson.options $(shell find src -name __pycache__ -prune -o -print)
BUILD_REQUIRES := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
# The build folder is kept, so that a second install compiles only what changed.
INSTALL := pip install --quiet --no-build-isolation -Cbuild-dir=build/venv
RUN := PATH="$(BIN):$$PATH"
PYTEST := -m pytest -n $(JOBS) --maxprocesses 4 --dist worksteal
OLDEST := build/oldest
PIPS := build/pips

.PHONY: demo test test-oldest frameworks data lint docs bench asv dist clean
.NOTPARALLEL:

demo: .venv/with-blockip
	$(RUN) blockip solve examples/lands.cor

test: .venv/with-blockip .venv/with-test
	$(RUN) python $(PYTEST) $(ARGS)

# The wheel, outside the checkout, with the oldest libraries that the bridges take.
test-oldest: .venv/with-blockip $(OLDEST)/ready
	rm -rf build/wheel
	$(RUN) pip wheel --quiet --no-build-isolation -Cbuild-dir=build/venv --no-deps -w build/wheel .
	$(OLDEST)/bin/pip install --quiet --force-reinstall --no-deps build/wheel/*.whl
	cd / && $(CURDIR)/$(OLDEST)/bin/blockip solve --quiet $(CURDIR)/examples/lands.cor
	$(OLDEST)/bin/python $(PYTEST) tests/bridges --ignore tests/bridges/test_mpisppy.py $(ARGS)

frameworks: .venv/with-tools
	$(RUN) pip install --quiet uv
	$(RUN) python tests/frameworks/run.py --python $(PYTHON_3_12) $(ARGS)

data: .venv/with-blockip
	$(RUN) python tests/public/lay_out.py $(ARGS)

# mypy reads the annotations of the libraries that the tests install.
lint: .venv/with-blockip .venv/with-test .venv/with-lint
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) cython-lint src
	$(RUN) mypy
	$(RUN) lint-imports

docs: .venv/with-docs
	$(RUN) NO_MKDOCS_2_WARNING=1 mkdocs build --strict

bench: .venv/with-blockip .venv/with-bench $(PIPS)/ready
	$(RUN) BLOCKIP_PIPS_PYTHON=$(PIPS)/bin/python python bench/peers.py $(ARGS)

asv: .venv/with-blockip .venv/with-bench
	$(RUN) asv machine --yes --config bench/asv.conf.json
	$(RUN) asv run --python=same --show-stderr --config bench/asv.conf.json $(ARGS)

dist: .venv/with-tools
	$(RUN) pip install --quiet build
	$(RUN) python -m build

clean:
	rm -rf .venv build dist site wheelhouse bench/.asv

# Without build isolation, scikit-sparse is built by this setuptools.
.venv/with-tools: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "blockip needs Python 3.11 or newer: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(RUN) python -c '$(BUILD_REQUIRES)' > .venv/build-requires.txt
	$(RUN) python -m pip install --quiet --upgrade pip
	$(RUN) pip install --quiet ninja 'setuptools>=70.1' -r .venv/build-requires.txt
	@touch $@

.venv/with-blockip: .venv/with-tools $(SOURCES)
	$(RUN) $(INSTALL) .
	@touch $@

.venv/with-test .venv/with-lint .venv/with-docs .venv/with-bench: .venv/with-%: .venv/with-tools
	$(RUN) $(INSTALL) ".[$*]"
	@touch $@

$(OLDEST)/ready: tests/bridges/oldest.txt
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/pip install --quiet --no-compile -r $<
	@touch $@

# If this fails, the benchmark runs without PIPS-IPM++ and says so.
$(PIPS)/ready:
	-{ micromamba create --quiet --yes --prefix $(CURDIR)/$(PIPS) -c conda-forge python=3.12 pip || \
		$(PYTHON_3_12) -m venv $(PIPS); } && \
		$(PIPS)/bin/python -m pip install --quiet "pipsipmpp[solver]" mpich && touch $@
