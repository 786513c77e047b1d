# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test test-avx2 test-generic check docs bench

demo: .venv/installed
	.venv/bin/cirsim run --out cirsim-out --overwrite

test: .venv/installed-dev
	.venv/bin/python -m pytest -n 2 --dist worksteal

# The same tests with Numba held to other processors, which round differently.
test-avx2: export NUMBA_CPU_NAME = znver3
test-avx2: export NUMBA_CPU_FEATURES = +64bit,+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+popcnt,+sse4.2
test-generic: export NUMBA_CPU_NAME = generic
test-avx2 test-generic: .venv/installed-dev
	$(MAKE) test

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
