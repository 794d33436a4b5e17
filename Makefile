# Each target sets up what it needs in .venv. Python 3.11 or later and Rust must be installed.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python

.PHONY: demo test lint build tools conformance gallery random-models bench bench-engine

demo: build
	$(BIN)/python examples/cuba.py

test: tools build
	cargo test --locked
	$(BIN)/python -m pytest -q -n auto

lint: tools build
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest brianrs._core

# The next four fetch Brian from PyPI into a cache outside the project.
conformance: tools build
	$(BIN)/python conformance/brian2_suite.py

gallery: tools build
	$(BIN)/python conformance/gallery.py

random-models: build
	$(BIN)/python conformance/random_models.py

bench: build
	$(BIN)/python benches/compare.py

bench-engine:
	cargo bench --locked

build: .venv/basics
	$(BIN)/maturin develop --release --locked --quiet
	$(BIN)/python -m compileall -q python

tools: .venv/tools

.venv/basics: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1" "maturin>=1.8,<2" matplotlib
	touch $@

.venv/tools: .venv/basics
	$(BIN)/python -m pip install --quiet --group dev
	touch $@
