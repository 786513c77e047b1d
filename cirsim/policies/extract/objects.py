"""Policies written in Python or in a run file, as the table that they are checked as."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, warn
from cirsim.files.numbers import read_cell
from cirsim.files.table import Table
from cirsim.keys.declaration import Unstated
from cirsim.keys.policy import LIFE_KEYS, MONEY_KEYS, POLICY_KEYS, Life, Policy
from cirsim.policies.extract.reading import PolicyReading, checked_value

_AMOUNTS = [name for name in MONEY_KEYS if name != "count"]


def reading_of_objects(given: PolicyReading) -> PolicyReading:
    """Return the reading for `Policy` objects.

    A policy that names no product is an endowment, and a life is alive unless it says not.
    """
    defaults = {key: value for key, value in given.defaults.items() if not key.startswith("alive")}
    if defaults != given.defaults:
        warn("A default for alive is only for a policy table. Give it for each life that has died.")
    return replace(given, defaults={"product": str(Policy.product)} | defaults)


def as_table(policies: Sequence[Policy]) -> Table:
    """Return a table whose headers are the keys in use. A list is one cell, as checked `Shares`."""
    if not policies:
        raise InputError("There are no policies to value.")
    rows = []
    for number, policy in enumerate(policies, start=1):
        if not isinstance(policy, Policy):
            raise InputError(f"Expected a cirsim.Policy, not {type(policy).__name__}.")
        row = {name: getattr(policy, name) for name in POLICY_KEYS} | {"age1": None}
        row["id"] = f"policy-{number}" if policy.id is None else policy.id
        lives = [policy.lives] if isinstance(policy.lives, Life) else policy.lives
        lives = lives if isinstance(lives, Sequence) else []
        if not (1 <= len(lives) <= limits.LIVES and all(isinstance(life, Life) for life in lives)):
            raise InputError(
                f"policy '{row['id']}': it needs 1 to {limits.LIVES} lives (cirsim.Life)."
            )
        for name in _AMOUNTS:
            point, comma, _ = read_cell(row[name])
            if abs(point - comma) > 0:
                raise InputError(
                    f"{name} '{row[name]}' could be {point:g} or {comma:g}. "
                    "Write it without separators."
                )
        for i, life in enumerate(lives, start=1):
            row |= {f"{name}{i}": getattr(life, name) for name in LIFE_KEYS}
            if life.alive is True:  # a column takes longer to check than a policy to value
                row[f"alive{i}"] = None
        for name, cell in row.items():
            if cell is not None:
                row[name] = checked_value(name, cell, f"policy '{row['id']}': {name}")
        row = {name: None if isinstance(cell, Unstated) else cell for name, cell in row.items()}
        is_said_otherwise = policy.issue_date is not None or policy.duration_months is not None
        if is_said_otherwise and policy.duration == 0:
            row["duration"] = None  # it is the field's own default, written out
        # In a table NaN is a blank; here it is a value that went wrong.
        rows.append({name: "NaN" if cell != cell else cell for name, cell in row.items()})
    given = (name for row in rows for name, cell in row.items() if cell is not None)
    names = list(dict.fromkeys(["age1", *given]))
    cells = np.array([[row.get(name) for name in names] for row in rows], object)
    table = Table("The policies", names, pd.DataFrame(cells, range(1, len(rows) + 1), dtype=object))
    table.meanings = {name: name for name in names}
    return table
