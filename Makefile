PYTHON ?= python3
BIN := .venv/bin
# The folders are listed too, so that removing a source also rebuilds.
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(shell find contractors/kernel -name '*.[ch]pp' -o -name '*.inc' -o -type d)

.PHONY: demo test lint bench soak mutations fuzz sanitize clean tools
.NOTPARALLEL:

demo: .venv/installed
	$(BIN)/dacsp solve problems/bratu.py

test: .venv/installed-dev
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

soak mutations fuzz sanitize: .venv/installed-dev
	$(BIN)/python -m tests.$@ $(ARGS)

clean:
	rm -rf .venv build dist .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

tools:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || \
		{ echo "dacsp needs Python 3.11 or newer: install it, or name it with make PYTHON=python3.11" >&2; exit 1; }
	@$(CXX) --version >/dev/null 2>&1 || \
		{ echo "dacsp needs a C++17 compiler: install GCC or Clang, or name it with make CXX=clang++" >&2; exit 1; }

$(BIN)/pip: | tools
	$(PYTHON) -m venv .venv

# The install is editable, so that Python run from the checkout finds the compiled kernel. With the build tools in
# the environment their paths stay the same, and a rebuild compiles only what changed.
define install
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")' \
		> .venv/build-requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r .venv/build-requirements.txt $(BUILD_TOOLS)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pip install --quiet --disable-pip-version-check --no-build-isolation -e '$(1)'
	$(BIN)/python -m compileall -q contractors dacsp
endef
BUILD_TOOLS = $(shell for tool in cmake ninja; do $$tool --version >/dev/null 2>&1 || echo $$tool; done)

.venv/installed: $(BUILD_INPUTS) | tools $(BIN)/pip
	$(call install,.)
	touch $@

.venv/installed-dev: $(BUILD_INPUTS) | tools $(BIN)/pip
	$(call install,.[dev])
	touch $@ .venv/installed
