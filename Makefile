PYTHON ?= python3
VENV := .venv
READY := $(VENV)/.ready
SNOW := downloads/snow.tif
# The environment's programs come first, so that notebooks run in its kernel.
RUN := PATH="$(CURDIR)/$(VENV)/bin:$$PATH"

# Processes at a time. Each gets one thread, which is quicker than letting them share the cores.
JOBS ?= 2
THREADS := OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1
PYTEST := $(RUN) $(THREADS) pytest -n $(JOBS)
RENDER := $(RUN) jupyter-book build . --all --warningiserror --keep-going

.PHONY: book pages pdf test test-core test-pages lab lint sync data bench clean

book: $(READY) $(SNOW)
	$(RUN) python tools/execute.py --jobs $(JOBS)
	$(RENDER)

# Runs only the chapters whose own code has changed. After a change to nce/ or data/, make book.
pages: $(READY) $(SNOW)
	$(RENDER)

pdf: pages
	$(RUN) python tools/pdf.py

test: $(READY) $(SNOW)
	$(PYTEST) --dist loadfile
	$(PYTEST) --dist loadscope --nbval book/

test-core: $(READY)
	$(PYTEST) $(addprefix tests/,physics media correlations solvers series learning design)

# Needs a built book, and Chromium.
test-pages: $(READY)
	$(PYTEST) tests/browser

lab: $(READY) $(SNOW)
	$(RUN) jupyter lab book/overview.ipynb

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports
	$(RUN) python tools/pairs.py

# Rewrite each notebook from its script, and copy the last run's numbers to the README.
sync: $(READY)
	$(RUN) python tools/pairs.py --write

data: $(READY) $(SNOW)
	$(RUN) python -m nce.studies $(STUDIES)

# If the peers fail to install, their benchmarks are skipped and the rest still run.
bench: $(READY) $(SNOW)
	-$(RUN) python -m pip install --quiet -c constraints.txt -e ".[bench]"
	$(RUN) python tests/benchmarks/run.py $(BENCHMARKS)

clean:
	rm -rf _build

$(READY): pyproject.toml constraints.txt requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install -r requirements.txt
	touch $@

$(SNOW): | $(READY)
	$(RUN) python -m nce.studies.snow
