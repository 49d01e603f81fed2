PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: run resume test test-system lint bench figures

run resume: .venv/ready
	$(BIN)/twowh run --cores $(CORES)

test: .venv/ready
	$(BIN)/pytest -n 2 --dist loadfile

# The shipped studies, the manual and the longest runs of Snakemake; and what needs Slurm, Chromium
# and LaTeX, which .ci/run provides. A third worker fills the time that Slurm's tests spend waiting.
test-system: .venv/ready-for-ci
	$(BIN)/pytest -m system -n 3 --dist loadgroup tests

lint: .venv/ready-for-ci
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow benchmarks
	$(BIN)/snakemake --lint

bench: .venv/ready
	$(BIN)/python -m benchmarks

FIGURES := table_2/plots/lines.png one_at_a_time/plots/tornado.png full_grid/plots/regions.png
figures: run
	cp $(addprefix results/,$(FIGURES)) docs/figures/

# Bytecode is compiled here because every job starts a new Python, which may not be allowed to.
.venv/ready: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "twowh needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test]'
	$(BIN)/python -m compileall -q twowh
	touch $@

.venv/ready-for-ci: .venv/ready
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,slurm]'
	touch $@
