# book/reference/installing.md gives the same commands without make.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n logical --maxprocesses 4
# A Python that was named is obeyed. Otherwise .venv keeps the one that it has.
PREPARE := $(PYTHON) tools/environment.py $(if $(filter file,$(origin PYTHON)),,--this-python)
SITE_TESTS := tests/site tests/tooling
OUTPUTS ?= stored
export DENO_NO_UPDATE_CHECK := 1

.PHONY: book html pdf checked-html test test-site quick sweep lowest lint lab refresh stills
.PHONY: environment test-environment

book: environment  # execute every notebook and build _build/html
	$(BIN)/python tools/build_book.py executed

html: environment  # build _build/html from the outputs stored in the notebooks
	$(BIN)/python tools/build_book.py stored

pdf: test-environment  # the same, and in it chemonotes.pdf and chemonotes-supplement.pdf
	$(BIN)/python tools/build_book.py stored --pdf

checked-html: environment  # build _build/html from the outputs that `make test` computed
	$(BIN)/python tools/build_book.py checked $(if $(PDF),--pdf)

test: test-environment  # every notebook against its stored outputs, and the module's tests
	$(PYTEST) --nbval --nbval-current-env book tests $(addprefix --ignore=,$(SITE_TESTS))

test-site: test-environment  # the pages in browsers, and the tools; OUTPUTS=checked after `make test`
	$(PYTEST) --outputs $(OUTPUTS) $(SITE_TESTS)

quick: test-environment  # the module's tests alone
	$(PYTEST) --module-only --ignore=tests/tooling

sweep: environment  # every chapter, with the values that its first cell offers drawn at random
	PYTHONPATH=tools $(BIN)/python -m testing.sweep $(CHAPTERS)

lowest:  # the module's tests, on the lowest versions that pyproject.toml allows
	@$(PYTHON) tools/environment.py --lowest

lint: test-environment
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/deno lint
	$(BIN)/deno fmt --check
	$(BIN)/check-jsonschema --builtin-schema github-workflows .github/workflows/book.yml
	$(BIN)/check-jsonschema --builtin-schema citation-file-format CITATION.cff

lab: environment
	$(BIN)/python -m jupyterlab book

refresh: environment  # execute the notebooks in place; CHAPTERS=book/01_signaling.ipynb for one
	$(if $(CHAPTERS),,$(BIN)/python book/front_page.py)
	$(BIN)/python tools/refresh.py $(CHAPTERS)

stills: test-environment  # photograph the tour's live figures anew
	PYTHONPATH=tools $(BIN)/python -m website.tour_stills

environment:
	@$(PREPARE)

test-environment:
	@$(PREPARE) --test
