PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: install demo test test-all lint docs benchmarks cholmod clean

install: $(VENV)/installed cholmod

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# scikit-sparse has no wheels, and its 0.5 needs SuiteSparse 7.4 or later.
cholmod: $(VENV)/installed
	@if $(BIN)/python -c 'import sksparse.cholmod' 2>/dev/null; then :; \
	elif folder=$$(for d in /usr/include /usr/local/include /opt/homebrew/include "$$CONDA_PREFIX/include"; do \
		test -f "$$d/suitesparse/cholmod.h" && echo "$$d" && break; done); test -n "$$folder"; then \
		SUITESPARSE_INCLUDE_DIR="$$folder/suitesparse" SUITESPARSE_LIBRARY_DIR="$$folder/../lib" \
		$(BIN)/pip install --quiet 'scikit-sparse>=0.4.16,<0.5' \
		|| echo "scikit-sparse did not build. The taper variant will run on SciPy."; \
	else \
		echo "The taper variant will run on SciPy. For CHOLMOD:"; \
		echo "  sudo apt-get install libsuitesparse-dev libopenblas0-pthread && make"; \
	fi

demo: install
	$(BIN)/mra simulate --days 10 --cloud 0.6 -o 'output/demo/{date:%Y%m%d}.nc'
	$(BIN)/mra fill 'output/demo/*.nc' -o output/filled.nc
	$(BIN)/mra plot output/filled.nc -o output/filled.gif

test: install
	$(PYTEST) -m 'not slow'

test-all: install
	$(PYTEST)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site goes to output/site. A broken link fails it.
docs: install
	$(BIN)/mkdocs build --strict

benchmarks: install
	$(BIN)/pip install --quiet --editable '.[benchmarks]'
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf $(VENV) output
