# Each target sets up what it needs in .venv. Python 3.11 or later and Rust must be installed.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python

.PHONY: demo docs test test-arm test-windows test-newest test-other lint build tools conformance add-ons gallery random-models bench bench-engine

demo: build
	$(BIN)/python examples/cuba.py

test: tools build
	cargo test --locked --config 'target."cfg(all())".runner = ["$(BIN)/python", "$(CURDIR)/.ci/bounded", "600"]'
	$(BIN)/python -m pytest -q -n auto

# The extension is abi3, so the newest Python of this machine imports the one that `build` made.
test-newest: build
	newest=$$($(BIN)/python .ci/newest_python) && if [ -n "$$newest" ]; then \
		$(MAKE) test-other OTHER_PYTHON="$$newest"; else echo "This machine has no newer Python."; fi

OTHER = $(CURDIR)/.venv/$(notdir $(OTHER_PYTHON))
test-other:
	test -x $(OTHER)/bin/python || $(OTHER_PYTHON) -m venv --without-pip $(OTHER)
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
		> $(OTHER)/requirements.txt
	$(BIN)/python -m pip --python $(OTHER)/bin/python install --quiet --group checks -r $(OTHER)/requirements.txt
	echo $(CURDIR)/python > "$$($(OTHER)/bin/python -c 'import site; print(site.getsitepackages()[0])')/brianrs.pth"
	$(OTHER)/bin/python -m compileall -q python
	$(OTHER)/bin/python -m mypy
	$(OTHER)/bin/python -m pytest -q -n auto

test-arm: build
	.ci/test_arm

test-windows:
	.ci/test_windows

lint: tools build
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest brianrs._core

# The next five fetch Brian, or packages that build on it, from PyPI into a cache outside the project.
conformance: tools build
	$(BIN)/python conformance/brian2_suite.py

add-ons: tools build
	$(BIN)/python conformance/add_ons.py

gallery: tools build
	$(BIN)/python conformance/gallery.py

random-models: build
	$(BIN)/python conformance/random_models.py

docs: build
	$(BIN)/python -m pip install --quiet --group docs
	$(BIN)/python -m mkdocs build
	@echo "Open site/index.html. To use its search too, run: .venv/bin/python -m mkdocs serve"

bench: build
	$(BIN)/python benches/compare.py

bench-engine:
	cargo bench --locked

build: .venv/basics
	@echo "Compiling the engine. The first time, this takes a minute or two."
	$(BIN)/maturin develop --release --locked --quiet
	$(BIN)/python -m compileall -q python

tools: .venv/tools

.venv/basics: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1" "maturin>=1.9.4,<2" matplotlib
	touch $@

.venv/tools: .venv/basics
	$(BIN)/python -m pip install --quiet --group checks
	touch $@
