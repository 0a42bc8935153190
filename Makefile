PYTHON := .venv/bin/python
BENCHMARK := $(PYTHON) -m demos.benchmarks
# PARTS="surfing plane" limits verify, stress or bench to those parts.
PARTS :=

.PHONY: help setup demo test lint docker-demo paper paper-quick zeta gallery verify stress bench bench-quick

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 14

setup: ## Make .venv; builds Firedrake first if there is none (15 to 25 minutes, once)
	@docker/setup.sh

demo: setup ## Run the paper's tearing experiment into runs/
	.venv/bin/at1xi run tearing

test: lint ## Run ruff, mypy and the tests; installs ParaView and a browser for them
	@docker/test-packages.sh
	$(PYTHON) -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: setup ## Run ruff on all code; check the types and the imports of the source
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check --quiet .
	$(PYTHON) -m mypy
	$(PYTHON) -c 'from importlinter.cli import lint_imports_command as lint; lint()' --no-cache --no-logo

docker-demo: ## Run the demo in the official Firedrake image
	docker build --tag at1xi --file docker/Dockerfile .
	mkdir -p runs
	docker run --rm --user "$$(id -u):$$(id -g)" --volume "$(CURDIR)/runs:/data/runs" at1xi

paper: setup ## Regenerate the paper's tables and figures; carries on from finished runs
	$(BENCHMARK).paper

paper-quick: setup ## The same at reduced size
	$(BENCHMARK).paper --quick

zeta: setup ## Compare a local xi with a fixed one, as zeta falls
	$(BENCHMARK).zeta

gallery: setup ## Run the bundled cases and draw their cracks; carries on from finished runs
	$(BENCHMARK).gallery

verify: setup ## Compare with exact answers and independent codes
	$(BENCHMARK).verify $(PARTS)

stress: setup ## Kill and resume runs; remesh 300 times
	$(BENCHMARK).stress $(PARTS)

bench: setup ## Time the product beside the yardstick; needs an idle machine
	$(BENCHMARK).bench $(PARTS)

bench-quick: setup ## The same at reduced size
	$(BENCHMARK).bench --quick $(PARTS)
