PYTHON ?= python3
VENV ?= .venv
RELEASE := 2862a0f
BIN := $(VENV)/bin
export OPENBLAS_NUM_THREADS := 1

.PHONY: run test test-all lint docs tables bench kills processors latex slurm installs clean

run: $(VENV)/.installed  ## Table 5 of de Jong and Wagner
	$(BIN)/python -m cprsim experiment=dejong_wagner_tab5

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m 'not slow'

test-all: $(VENV)/.dev  ## also the few that wait long for a compiler or another process
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs  ## the manual as a site, in site/
	$(BIN)/python docs/site.py
	$(BIN)/zensical build --clean --strict

tables: $(VENV)/.installed  ## every simulation table and figure, and the scorecard
	$(BIN)/python experiments/make_tables.py

bench: $(VENV)/.installed .venv-peers/.installed .release-$(RELEASE)  ## PARTS=families picks some
	$(BIN)/python benchmarks/run.py .venv-peers/bin/python .release-$(RELEASE) $(PARTS)

processors: $(VENV)/.dev  ## the kernels compiled for AVX2 alone, and for any processor
	CPRSIM_PROCESSORS=1 $(BIN)/python -m pytest -q -n 2 tests/test_neighbours.py -k processors

kills: $(VENV)/.dev  ## many kills at random moments, and orders of runs; `make test` has a few
	CPRSIM_KILLS=100 $(BIN)/python -m pytest -q -s tests/test_robustness.py tests/test_store.py \
		-k 'kills or any_order'

latex: $(VENV)/.dev  ## the guide's paper; needs pdflatex, as in Debian's texlive-latex-recommended
	CPRSIM_LATEX=1 $(BIN)/python -m pytest -q tests/test_docs.py -k paper_compiles

slurm: $(VENV)/.dev  ## the cluster recipes; needs root, and Debian's slurm-wlm, munge and iproute2
	folder=$$(mktemp -d) && chmod a+rx $$folder && trap 'rm -rf $$folder' EXIT && \
	CPRSIM_SLURM=1 tests/one_node_slurm.sh $$folder $(BIN)/python -m pytest -q tests/test_slurm.py

installs: $(VENV)/.dev  ## the main jobs, installed from a wheel and from this repository's URL
	CPRSIM_INSTALLS=1 $(BIN)/python -m pytest -q -n 2 tests/test_installing.py

clean:
	rm -rf $(VENV) .venv-peers .release-*

.release-%:
	git archive --prefix=$@/ -o $@.tar $*
	tar -xf $@.tar
	rm $@.tar

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

$(VENV)/.docs: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@

.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r $<
	touch $@
