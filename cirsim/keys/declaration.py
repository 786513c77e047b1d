"""What the declaration of a policy's key can say. `policy` has the declarations."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from cirsim.keys.kinds import Kind, Setting

if TYPE_CHECKING:
    import numpy as np

    from cirsim.products.catalogue import Product

TOO_LARGE_A_SHARE = 5  # no product pays so many times its sum, but 5 is a common percentage


class Scope(NamedTuple):
    """The products that a key applies to."""

    includes: Callable[["Product"], bool]
    described: str


ANY_PRODUCT = Scope(lambda kind: True, "any product")
DEATH_COVER = Scope(lambda kind: kind.pays_on_death, "products that pay on death")
LOANS = Scope(
    lambda kind: kind.pays_on_death and kind.term == "needed", "cover on death that has a term"
)
SUMS = Scope(lambda kind: kind.has_sum_assured, "products with a sum assured")
MATURING = Scope(lambda kind: kind.term == "needed", "products with a sum assured and a term")
ANNUITIES = Scope(lambda kind: kind.can_be_deferred, "annuities")


class Range(NamedTuple):
    """The values that a key of one number may have."""

    is_too_large: Callable[["np.ndarray"], "np.ndarray"]
    described: str
    least_percent: float  # a column in percent reaches this; the same in fractions does not


RATE = Range(lambda values: values >= 1, "under 100%", least_percent=1)
PART = Range(lambda values: values > 1, "100% or less", least_percent=2)
SHARE = Range(lambda values: values >= TOO_LARGE_A_SHARE, "a share under 500%", least_percent=2)


class Benefit(NamedTuple):
    """The rules of a key that changes what a product pays."""

    scope: Scope
    range: Range | None = None  # None for a list, or for whole years
    is_0_a_value: bool = False  # for the others, 0 is the same as a blank
    can_be_negative: bool = False


def _no_words(policy: Mapping[str, Any]) -> str:
    raise NotImplementedError("A benefit or an amount needs `in_words` in its declaration.")


class Key(NamedTuple):
    setting: Setting
    headers: str = ""  # its other names in a table: each in lower case, with no spaces
    in_place_of: str | None = None  # the key that says the same thing in another way
    is_yearly: bool = False  # it is a year's total, so a column that says monthly is times 12
    benefit: Benefit | None = None
    in_words: Callable[[Mapping[str, Any]], str] = _no_words  # of one of run.json's policies


class Unstated:
    """Marks a field's own default, so that `defaults` can tell it from the same value stated.

    Its deep copy is the plain value, so that `dataclasses.asdict` gives what YAML can write.
    """


class UnstatedNumber(int, Unstated):
    def __deepcopy__(self, memo: object) -> int:
        return int(self)


class UnstatedText(str, Unstated):
    def __deepcopy__(self, memo: object) -> str:
        return str(self)


def key(kind: Kind, about: str, default: object = None, choices: str = "", **more: Any) -> Any:
    """Return a dataclass field that declares a key. `more` are the other fields of `Key`.

    `default` is what the manual shows. In Python the field is None until it is given, so that a
    named product can fill it in; but an `Unstated` default or a switch's is the field's own too.
    """
    declared = Key(Setting(kind, about, default, choices=choices), **more)
    is_the_fields_own = isinstance(default, Unstated | bool)
    return field(default=default if is_the_fields_own else None, metadata={Key: declared})


def keys_of(declaring: type) -> dict[str, Key]:
    """Return the keys that a dataclass declares. Each of its fields must be one, but `lives`."""
    return {one.name: one.metadata[Key] for one in fields(declaring) if one.name != "lives"}


def with_arguments(declaring: type) -> str:
    """Return its docstring, which ends in Args, with a line for each key that it declares."""
    lines = [inspect.cleandoc(declaring.__doc__ or "")]
    for name, declared in keys_of(declaring).items():
        setting = declared.setting
        default = "" if setting.default is None else f" Default {setting.default!r}."
        lines.append(f"    {name}: {setting.described()}.{default}")
    return "\n".join(lines)
