# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test check docs bench

demo: .venv/installed
	.venv/bin/cirsim run --out cirsim-out --overwrite

test: .venv/installed-dev
	.venv/bin/python -m pytest -n 2 --dist worksteal

check: .venv/installed-dev
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	.venv/bin/lint-imports

docs: .venv/installed
	.venv/bin/python -m cirsim.settings.template > docs/settings.md

bench: .venv/installed-bench
	.venv/bin/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: .venv/installed
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

.venv/installed-bench: .venv/installed
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -e ".[bench,soa]"
	touch $@
