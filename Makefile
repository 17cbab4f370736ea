PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A strict editable install links each file, so it is made again whenever a folder gains or loses one.
FOLDERS := $(shell find api cli exact files heuristics model runtime studies timing verify -type d -not -name __pycache__)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
# The tests and benchmarks start the command hundreds of times, so its bytecode must be kept.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -P -m pytest --numprocesses 2

.PHONY: demo test test-slow lint bench reference

demo: $(VENV)/.base
	$(BIN)/celadon solve examples/kiln.json --method lgr
	@echo
	$(BIN)/celadon solve examples/kiln.json --plot demo.png
	@echo "The largest-growth-rate order is first, the optimum second, and its picture is in demo.png."

test: $(VENV)/.test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.test
	$(PYTEST) -m slow

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	PYTHONDONTWRITEBYTECODE= $(BIN)/python benchmarks/run.py $(BENCH)

reference: $(VENV)/.base
	rm -f examples/reference.jsonl
	( $(BIN)/celadon generate --family unit,small,scaled,wide --jobs 10,20,50 --learning-rate 90,80,70,60 --count 5 --seed 1; \
	  $(BIN)/celadon generate --family field --jobs 10,20 --objective Cmax,sumC,sumwC,Lmax,sumT,sumwT,sumU,sumwU --seed 1 \
	) | $(BIN)/celadon truth - --certificate -o examples/reference.jsonl
	rm -f examples/.reference.jsonl.lock
	$(BIN)/celadon check examples/reference.jsonl --list

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@
