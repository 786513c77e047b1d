"""Products by name: the spellings of the built-in ones, and those that a user defines."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from cirsim.errors import InputError, suggestion
from cirsim.files.table import cell_text, key
from cirsim.keys.policy import POLICY_KEYS
from cirsim.policies.extract.reading import alternatives_to, checked_value
from cirsim.products.catalogue import PRODUCTS


class Given(NamedTuple):
    """The value of a key that stands in for a row's blank."""

    value: Any
    place: str  # where it was given, such as products.kredit.loan_rate


Keys = dict[str, Given]


@functools.cache
def built_in_spellings() -> dict[str, int]:
    """Return the place in PRODUCTS of each way to write a product's name, by its `key`."""
    known = {}
    for place, (name, product) in enumerate(PRODUCTS.items()):
        for word in filter(None, [key(name), product.indonesian]):
            for form in ("{}", "asuransi{}", "asuransijiwa{}", "{}insurance", "{}life"):
                known[form.format(word)] = place
    return known


def built_in_name(written: object) -> str | None:
    """Return the built-in product that this spells, if any."""
    place = built_in_spellings().get(key(str(written)))
    return None if place is None else list(PRODUCTS)[place]


def laid_over(keys: Keys, beneath: Keys) -> Keys:
    """Return `keys`, with those from `beneath` that say something else."""
    said = set(keys).union(*map(alternatives_to, keys))
    return {name: given for name, given in beneath.items() if name not in said} | keys


class NamedProducts:
    """The user's products. Each may be built on another, and in the end on a built-in one."""

    def __init__(self, products: Mapping[Any, Any]) -> None:
        if not isinstance(products, Mapping):
            raise InputError('products must be a table of products: {"a": {"product": "term"}}.')
        self._written = {str(name): _checked(str(name), keys) for name, keys in products.items()}
        self._by_plain_name: dict[str, list[str]] = defaultdict(list)
        for name in self._written:
            self._by_plain_name[_plain(name)].append(name)
        resolved: dict[str, Keys] = {}
        for name in self._written:
            self._resolve(name, resolved)
        # By name: all its keys, with those that it inherits.
        self.keys = {name: resolved[name] for name in self._written}

    def find(self, written: str) -> str | None:
        """Return the product of this name; or else the only one that differs just in its style."""
        if written in self._written:
            return written
        alike = self._by_plain_name.get(_plain(written), [])
        return alike[0] if len(alike) == 1 else None

    def is_named(self, cell: object) -> bool:
        return cell is not None and self.find(cell_text(cell)) is not None

    def _resolve(self, name: str, resolved: dict[str, Keys]) -> None:
        """Add to `resolved` this product, and those that it is built on."""
        chain: dict[str, str | None] = {}  # each product's base, which is the next one
        product: str | None = name
        while product is not None and product not in resolved:
            if product in chain:
                names = list(chain)
                circle = " → ".join([*names[names.index(product) :], product])
                raise InputError(
                    f"products.{product} refers to itself: {circle}. Build it on one of "
                    f"{', '.join(PRODUCTS)}."
                )
            chain[product] = self._base_of(product)
            product = chain[product]
        for product, base in reversed(chain.items()):
            keys = dict(self._written[product])
            if base is not None:
                del keys["product"]
                keys = laid_over(keys, resolved[base])
            elif given := keys.get("product"):
                keys["product"] = given._replace(value=built_in_name(given.value))
            resolved[product] = keys

    def _base_of(self, name: str) -> str | None:
        """Return the named product that this one is built on, or None for a built-in one."""
        given = self._written[name].get("product")
        if given is None or built_in_name(given.value):
            return None
        if (base := self.find(str(given.value))) is None:
            hint = suggestion(given.value, [*PRODUCTS, *(self._written.keys() - {name})])
            raise InputError(f"{given.place} cannot be {given.value!r}. {hint}")
        return base


def _checked(name: str, keys: Any) -> Keys:
    if built_in := built_in_name(name):
        raise InputError(
            f"products.{name} takes the name of the built-in product {built_in}. Give it another."
        )
    if not isinstance(keys, Mapping):
        raise InputError(f"products.{name} must be a table of policy keys, not {keys!r:.60}.")
    allowed = [policy_key for policy_key in POLICY_KEYS if policy_key != "id"]
    checked = {}
    for policy_key, value in keys.items():
        place = f"products.{name}.{policy_key}"
        if policy_key not in allowed:
            raise InputError(f"Unknown key '{place}'. {suggestion(policy_key, allowed)}")
        if value is not None:
            checked[policy_key] = Given(checked_value(policy_key, value, place), place)
    return checked


def _plain(name: str) -> str:
    """Return a name without its case, spaces, hyphens and underscores."""
    return "".join(name.casefold().replace("_", " ").replace("-", " ").split())
