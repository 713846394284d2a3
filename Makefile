PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmark publish

demo: $(VENV)/.installed
	$(BIN)/hmmlab reproduce studies=false

# Many tests start hmmlab in a new process, which would compile its source if no bytecode were kept.
test: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses auto --dist worksteal

benchmark: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet hmmlearn
	$(BIN)/python -m benchmarks $(GROUPS) $(OPTIONS)
	$(BIN)/python -m benchmarks.figures

publish: $(VENV)/.installed
	$(BIN)/hmmlab reproduce data=open --publish reports/published $(if $(ONLY),--only $(ONLY) --keep-others)
	$(BIN)/python -m benchmarks published --write
	$(BIN)/python -m benchmarks.figures

# mypy cannot see through the editable package mapping, so it reads a folder of links.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typecheck/hmmlab
	for folder in conf pipeline reports stages; do \
		ln -sfn ../../../$$folder build/typecheck/hmmlab/$$folder; done
	MYPYPATH=build/typecheck $(BIN)/mypy $(addprefix -p hmmlab.,conf pipeline reports stages)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
