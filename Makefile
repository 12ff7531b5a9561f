PYTHON ?= python3
BIN := .venv/bin
# The pinned Numba, rasterio and cryptography have no wheels for Intel Macs; earlier releases have.
ifeq ($(shell uname -sm),Darwin x86_64)
VERSIONS := --only-binary numba,llvmlite,rasterio,cryptography
else
VERSIONS := --constraint constraints.txt
endif
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python $(VERSIONS)

.PHONY: demo install test test-openquake lint docs constraints

demo: install
	@$(BIN)/geodb demo $(ARGS)

install: .venv/.installed

# Each core has a test process, so a second BLAS thread would only spin.
test: .venv/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal $(ARGS)

test-openquake: .venv/.installed-test
	$(BIN)/pytest -m openquake tests/publish/openquake $(ARGS)

lint: .venv/.installed-test .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: install
	$(BIN)/python -m geodb.maps.recipe.reference > docs/reference/recipe.md

# Keeps the pins that still fit pyproject.toml, and adds those that are missing.
constraints:
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --all-extras --no-header --no-annotate \
		--output-file constraints.txt pyproject.toml

# uv installs in seconds what takes pip minutes.
$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "GeoDB needs Python 3.11 to 3.14, as its libraries have no wheels for others: make PYTHON=python3.13 ...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q geodb mapping
	$(BIN)/python -m mapping.precompile
	@touch $@

.venv/.installed-%: .venv/.installed
	$(INSTALL) --editable '.[$*]'
	@touch $@
