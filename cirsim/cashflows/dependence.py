"""How the deaths of a policy's first two lives may depend on each other."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from cirsim.common.quadrature import nodes_and_weights
from cirsim.errors import InputError, check_choice, check_number

FAMILIES = ("frank", "clayton", "gumbel")
_INDEPENDENT_THETA = {"frank": 0, "clayton": 0, "gumbel": 1}
_MOST_TAU, _MOST_THETA = 0.9999, 40_000


@dataclass(frozen=True, kw_only=True)
class Copula:
    """Two lifetimes joined by a copula. Give one of `tau` and `theta`.

    Args:
        family: "frank", "clayton" or "gumbel". Only Frank's allows negative dependence.
        tau: Kendall's rank correlation.
        theta: The family's own parameter.
        since: "issue" (the default) joins the remaining lifetimes; "birth" the ages at death.
        joins: "survival" (the default) or "distribution": the functions that it is applied to.
    """

    family: str
    tau: float | None = None
    theta: float | None = None
    since: str = "issue"
    joins: str = "survival"

    def __post_init__(self) -> None:
        check_choice("family", self.family, FAMILIES)
        check_choice("since", self.since, ("issue", "birth"))
        check_choice("joins", self.joins, ("survival", "distribution"))
        if (self.tau is None) == (self.theta is None):
            raise InputError("A copula needs tau or theta: give one of the two.")
        if self.theta is None:
            name, most, independent = "tau", _MOST_TAU, 0
        else:
            name, most, independent = "theta", _MOST_THETA, _INDEPENDENT_THETA[self.family]
        least = -most if self.family == "frank" else independent
        check_number(f"{self.family.capitalize()}'s {name}", getattr(self, name), least, most)

    @property
    def parameter(self) -> float:
        """The family's theta, whether it or tau was given."""
        if self.tau is None:
            return float(self.theta or 0)
        if self.family == "frank":
            return math.copysign(_frank_theta(abs(self.tau)), self.tau)
        return (2 * self.tau if self.family == "clayton" else 1) / (1 - self.tau)

    def describe(self) -> str:
        size = ("" if self.tau is None else f"tau {self.tau:g}, ") + f"theta {self.parameter:.6g}"
        return (
            f"a {self.family.capitalize()} copula ({size}) on their {self.joins} functions, "
            f"since {self.since}"
        )


@dataclass(frozen=True, kw_only=True)
class Widowhood:
    """Each life's force of mortality depends on whether the other is alive.

    Args:
        married: Multiplies the table's force while both live: one number, or one for each.
        widowed: The same after the other's death. Both are 1 by default.
        common_shock: A force that kills both at once, as part of the married forces. Default 0.
    """

    married: float | Sequence[float] = 1.0
    widowed: float | Sequence[float] = 1.0
    common_shock: float = 0.0

    def __post_init__(self) -> None:
        for name in ("married", "widowed"):
            given = np.ravel(np.array(getattr(self, name), object)).tolist()
            if len(given) not in (1, 2):
                raise InputError(f"{name} must be one multiplier, or one for each of two lives.")
            pair = [check_number(name, multiplier, 0.01, 20) for multiplier in given]
            object.__setattr__(self, name, (pair[0], pair[-1]))
        check_number("common_shock", self.common_shock, 0, 0.1)

    def describe(self) -> str:
        married, widowed = (
            " and ".join(f"{m:g}" for m in np.ravel(pair)) for pair in (self.married, self.widowed)
        )
        return (
            f"the widowhood model (forces times {married} while married and {widowed} once "
            f"widowed, a common shock of {self.common_shock:g}, constant in each year of age)"
        )


Dependence: TypeAlias = Copula | Widowhood


def is_independence(copula: Copula) -> bool:
    """Return whether a copula's parameter is, to rounding, the one that joins nothing."""
    return abs(copula.parameter - _INDEPENDENT_THETA[copula.family]) <= 1e-15


def dependence_from(
    keys: Mapping[str, Any], inherited: Dependence | None = None
) -> Dependence | None:
    """Return the dependence of a run file's keys, with those of `inherited` that still apply."""
    keys = dict(keys)
    before = asdict(inherited) if inherited else {}
    model = keys.pop("model", before.get("family", "widowhood" if inherited else None))
    if model is None:
        raise InputError(f"dependence needs a model: {', '.join(FAMILIES)} or widowhood.")
    check_choice("The dependence model", model, (*FAMILIES, "widowhood", "none"))
    if model == "none":
        return None
    kind: Any = Widowhood if model == "widowhood" else Copula
    names = {field.name for field in fields(kind)} - {"family"}
    if odd := keys.keys() - names:
        raise InputError(f'{min(odd)} does not apply to model = "{model}".')
    if keys.keys() & {"tau", "theta"}:
        names -= {"tau", "theta"}
    keys = {name: before[name] for name in names & before.keys()} | keys
    return Widowhood(**keys) if kind is Widowhood else Copula(family=model, **keys)


@functools.cache
def _frank_theta(tau: float) -> float:
    """Solve tau = 1 − 4/θ·(1 − D(θ)) for θ by bisection, where D is Debye's function."""
    if tau < 1e-3:  # its series, inverted
        return 9 * tau * (1 + 0.81 * tau**2)
    nodes, weights = nodes_and_weights(64)
    low, high = tau, 4 / (1 - tau) + 9
    for _ in range(80):
        theta = (low + high) / 2
        reach = min(theta, 45)  # the integrand is below rounding from there on
        x = reach * nodes
        debye = reach * weights @ (x / np.expm1(x)) / theta
        low, high = (theta, high) if 1 - 4 / theta * (1 - debye) < tau else (low, theta)
    return theta
