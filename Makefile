# Each target makes .venv first if it is missing or out of date.
PYTHON ?= python3
WANTED := --constraint constraints.txt --editable ".[dev]"
READY := .venv/.installed
PYTEST := .venv/bin/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

.PHONY: demo test test-system test-install test-examples test-sentiment lint docs pictures bench install

demo: $(READY)
	.venv/bin/launchcast demo

test: $(READY)
	$(PYTEST) -m "not system and not install and not examples and not sentiment"

# Whole projects, run, served, killed and browsed, and slow scores on real data.
# They would double the time of `make test`.
test-system: $(READY)
	$(PYTEST) -m system

# Builds a wheel and installs it, and the git checkout, into fresh environments.
test-install: $(READY)
	.venv/bin/pytest -m install tests/test_install.py

# Follows the README and the tutorials as a new user would, in a copy with an environment of its own.
test-examples: $(READY)
	.venv/bin/pytest -m examples tests/docs

# PyTorch gets an environment of its own, because spaCy would import it in every process.
test-sentiment: .venv-sentiment/.installed
	.venv-sentiment/bin/pytest -m sentiment tests/nlp

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

# Writes the manual to site/. Any warning, such as a dead link, fails it.
docs: $(READY)
	.venv/bin/python -m docs.tools.reference
	.venv/bin/python -m docs.tools.gather
	.venv/bin/zensical build --clean --strict

# Makes docs/images again from the tutorials. It needs Chromium.
pictures: $(READY)
	.venv/bin/python -m docs.tools.pictures

bench: $(READY)
	.venv/bin/python -m benchmarks $(ONLY)

install: $(READY)

# uv is ten times as fast as pip, but does not read pip's settings, so pip is the fallback.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit("Launchcast needs Python 3.11 or later. Use: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or None)'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	.venv/bin/uv pip install --quiet --python .venv/bin/python --compile-bytecode $(WANTED) \
		|| .venv/bin/python -m pip install --quiet $(WANTED)
	touch $@

# pip installs the extra, as it reads the settings that choose PyTorch's build.
.venv-sentiment/.installed: $(READY)
	$(PYTHON) -m venv .venv-sentiment
	.venv/bin/uv pip install --quiet --python .venv-sentiment/bin/python $(WANTED) || true
	.venv-sentiment/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev,sentiment]"
	touch $@
