PYTHON := .venv/bin/python
BENCHMARK := $(PYTHON) -m tests.benchmarks
# PARTS="surfing plane" limits verify, stress, cluster or bench to those parts.
PARTS :=
# FROM=conda or FROM=source says where setup gets Firedrake, even if there is one already.
FROM :=
# BASE=IMAGE replaces the official Firedrake image in docker-demo.
BASE :=

.PHONY: help setup lock demo test lint docker-demo docker-stand-in paper paper-quick zeta gallery pictures
.PHONY: verify stress cluster bench bench-quick

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 17

setup: ## Make .venv; installs Firedrake first if there is none (3 to 6 minutes, once, without root)
	@docker/setup.sh $(FROM)

lock: ## Choose the versions in docker/locks afresh
	docker/lock.sh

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

docker-demo: ## Run the demo in the official Firedrake image, by Docker or else buildah
	docker/image.sh $(BASE)

docker-stand-in: ## The same by buildah, on a base made here; needs root and the source build
	docker/stand-in-base.sh
	docker/image.sh localhost/firedrake-stand-in

paper: setup ## Regenerate the paper's tables and figures; carries on from finished runs
	$(BENCHMARK).paper

paper-quick: setup ## The same at reduced size
	$(BENCHMARK).paper --quick

zeta: setup ## Compare a local xi with a fixed one, as zeta falls
	$(BENCHMARK).zeta

gallery: setup ## Run the bundled cases and draw their cracks; carries on from finished runs
	$(BENCHMARK).gallery

pictures: setup ## Follow the tutorial and run the demos, and redraw their pictures in docs/
	$(BENCHMARK).pictures

verify: setup ## Compare with exact answers and independent codes
	$(BENCHMARK).verify $(PARTS)

stress: setup ## Kill and resume runs; remesh 300 times
	$(BENCHMARK).stress $(PARTS)

cluster: setup ## Run the batch job on a real Slurm, and ranks on separate hosts; needs root
	@docker/system-packages.sh iproute2 slurmctld slurmd slurm-client libpmix-dev
	unshare --net $(BENCHMARK).cluster $(PARTS)

bench: setup ## Time the product beside the yardstick; needs an idle machine
	$(BENCHMARK).bench $(PARTS)

bench-quick: setup ## The same at reduced size
	$(BENCHMARK).bench --quick $(PARTS)
