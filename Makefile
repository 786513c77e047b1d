# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test test-slow test-lowest test-plain test-bounds test-avx2 test-generic check docs bench

demo: .venv/installed
	.venv/bin/cirsim run --out cirsim-out --overwrite

test: .venv/installed-dev
	.venv/bin/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	.venv/bin/python -m pytest -n 2 --dist worksteal -m slow

# The quick tests on the lowest versions that pyproject.toml allows. Any warning fails them, but for
# those that the lowest Matplotlib gets from a new pyparsing.
test-lowest: export NUMBA_CACHE_DIR = $(CURDIR)/.venv/lowest/cache
test-lowest: .venv/lowest/installed
	.venv/lowest/bin/python -m pytest -n 2 --dist worksteal -m "not slow" \
		-W error::DeprecationWarning -W ignore::pyparsing.PyparsingDeprecationWarning

# The core's quick tests: as plain Python, and compiled with every index checked.
PARTS = tests/products tests/cashflows/test_parts.py tests/valuation/test_valuation_parts.py \
	tests/rates/test_g2.py::test_bond_prices_are_quantlibs
RANDOM_POLICY = tests/cashflows/test_month_by_month.py::test_any_benefits_agree_with_a_month_by_month_projection
MIXED_OPTIONS = tests/valuation/test_options.py::test_a_books_total_is_the_sum_of_its_policies_on_every_path
KEY_DATES = tests/rates/test_g2.py::test_key_dates_give_the_direct_sum
DEATHS = tests/risk/test_deaths.py
CASH_VALUES = tests/booked/test_cash_values.py
test-plain: export NUMBA_DISABLE_JIT = 1
test-plain: .venv/installed-dev
	.venv/bin/python -m pytest $(PARTS)

test-bounds: export NUMBA_BOUNDSCHECK = 1
test-bounds: export NUMBA_CACHE_DIR = .venv/bounds-cache
test-bounds: .venv/installed-dev
	.venv/bin/python -m pytest $(PARTS) $(RANDOM_POLICY) $(MIXED_OPTIONS) $(KEY_DATES) $(DEATHS) $(CASH_VALUES)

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
	.venv/bin/python docs/example.py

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

.venv/lowest/installed: pyproject.toml
	$(PYTHON) -m venv .venv/lowest
	grep -oE '[a-z0-9-]+(\[[a-z]+\])?>=[0-9.]+' pyproject.toml | sed -E 's/(\[.*\])?>=/==/' > $(@D)/pins.txt
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check -c $(@D)/pins.txt -e ".[test]"
	touch $@
