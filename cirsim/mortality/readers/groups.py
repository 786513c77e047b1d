"""The mortality of a group: the book's, with some of its keys replaced."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cirsim.errors import InputError, check_choice
from cirsim.mortality.readers.load import load_mortality
from cirsim.mortality.table import MortalityTable

# These change any table. The other keys say which table it is, and how to read it.
ADJUSTMENTS = ("multiplier", "fractional_ages", "improvement", "base_year")
_KEYS = ["table", *list(inspect.signature(load_mortality).parameters)[1:]]


def split_groups(
    groups: Mapping[Any, Any], of_book: MortalityTable
) -> tuple[dict[str, MortalityTable], dict[Any, Any]]:
    """Return the tables of the groups that have a `mortality`, and the groups without it."""
    tables, others = {}, dict(groups)
    for label, sections in groups.items():
        if not isinstance(sections, Mapping) or "mortality" not in sections:
            continue
        others[label] = without_mortality(sections)
        try:
            tables[str(label)] = _table_of(sections["mortality"], of_book)
        except InputError as error:
            raise InputError(f"Group '{label}': {error}") from None
    return tables, others


def without_mortality(sections: Mapping[str, Any]) -> Any:
    return {name: keys for name, keys in sections.items() if name != "mortality"}


def _table_of(keys: object, of_book: MortalityTable) -> MortalityTable:
    if isinstance(keys, MortalityTable):
        return keys
    if not isinstance(keys, Mapping):
        raise InputError('mortality must be a loaded table, or keys such as {"multiplier": 1.8}.')
    for name in keys:
        check_choice("A key of mortality", name, _KEYS)
    if "table" not in keys and (for_reading := keys.keys() - set(ADJUSTMENTS)):
        raise InputError(f"{min(for_reading)} says how to read a table, so give `table` too.")
    options = dict(keys)
    if not isinstance(keys.get("table"), MortalityTable):  # which keeps its own adjustments
        options = {name: getattr(of_book, name) for name in ADJUSTMENTS} | options
    table = options.pop("table", replace(of_book, multiplier=1))
    return load_mortality(table, **options)
