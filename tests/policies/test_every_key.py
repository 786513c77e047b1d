"""Every declared key of a policy or a life is put through the same checks, unasked.

A new key is tried with values of its kind, on each of BASES in turn, until one changes a result. So
a key that is declared but never used fails here too.
"""

import copy
import json
import pickle
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, assert_same_amounts, at_rate, lives, policy

import cirsim
from cirsim.common.columns import digest
from cirsim.keys import kinds
from cirsim.keys.policy import LIFE_KEYS, POLICY_KEYS

KEYS = POLICY_KEYS | LIFE_KEYS
PRICED = {"technical_rate": 0.04, "premium_term": 3}
BASES = [
    policy("m50 f45", term=6, sum_assured=1e6, **PRICED),
    policy("m50 f45", product="annuity", annuity_amount=1e6, term=6, deferral=3, **PRICED),
    policy("m50 f45", term=6, sum_assured=1e6, status=1, duration=1, **PRICED),
]
OF_KIND = {
    kinds.AMOUNT: [200_000],
    kinds.DATE: ["2023-03-15", "1970-03-15"],
    kinds.FILE: ["tmi2011"],
    kinds.NUMBER: [0.06],
    kinds.NUMBERS: [[0.3, 0.4]],
    kinds.STAGES: [{1: 0.1}],
    kinds.SWITCH: [False],
    kinds.TEXT: [1, 2, 55],
}
# For these keys, no value of their kind means anything.
VALUES = {"group": ["lapsing"], "maturity_date": ["2029-03-15"]}
NEEDS = {"maturity_date": {"issue_date": "2024-03-15"}}
LABELS = {"id": "other", "currency": "USD"}  # which change no figure
ASSUMED = {
    "date": "2025-12-31",
    "rates": cirsim.CIR(speed=0.2, level=0.05, volatility=0.05, initial=0.06),
    "paths": 8,
    "methods": ["new_jersey", "gpv"],
    "bases": ["pathwise", "realized"],
    "expenses": replace(EXPENSES, acquisition_amount=0, maintenance_amount=0, acquisition=0.01),
    "lapses": cirsim.Lapses(rates=0.1, surrender_value=0.9),
}
BY_POLICY = ("premiums", "reserves", "policy_values")


def value(*policies, **more):
    has_group = any(one.group for one in policies)
    groups = {"lapsing": {"lapses": {"rates": 0.3}}} if has_group else None
    return cirsim.value(list(policies), **ASSUMED | {"groups": groups} | more)


def changed(base, name, new):
    """The policy with this value, and without any key that says the same in another way."""
    changes = {name: new, **dict.fromkeys(filter(None, [KEYS[name].in_place_of]))}
    if name in POLICY_KEYS:
        return replace(base, **changes)
    first, *others = base.lives
    return replace(base, lives=[replace(first, **changes), *others])


def figures(result, name):
    """A policy's rows of each table, without its id."""
    tables = (getattr(result, table) for table in BY_POLICY)
    return [
        table[table.policy_id == name].drop(columns="policy_id").reset_index(drop=True)
        for table in tables
    ]


def pair_that_differs(name):
    """Two policies that differ only in this key, and whose results differ."""
    setting = KEYS[name].setting
    for base in BASES:
        base = replace(base, id="a", **NEEDS.get(name, {}))
        usual = figures(value(base), "a")
        for new in VALUES.get(name) or setting.choices.split() or OF_KIND[setting.kind]:
            try:
                found = figures(value(other := changed(base, name, new)), "a")
            except cirsim.InputError:
                continue
            if not all(map(pd.DataFrame.equals, found, usual)):
                return base, other
    pytest.fail(f"No value of {name} changes any result. Is it read, and is it used?")


@pytest.mark.parametrize("name", [name for name in KEYS if name not in LABELS])
def test_two_policies_that_differ_in_one_key_are_told_apart(name, tmp_path):
    one, other = pair_that_differs(name)
    # The paths depend on the book's grid, so every book here has a monthly policy too.
    monthly = replace(BASES[0], id="monthly", premium_frequency=12)
    together = value(one, replace(other, id="b"), monthly)
    for label, alone in (("a", one), ("b", other)):
        expected = figures(value(alone, monthly), "a")
        for found, table in zip(figures(together, label), expected, strict=True):
            assert_same_amounts(found, table, at_stake=1e7)
    assert_stops_a_resume(one, other, tmp_path)


@pytest.mark.parametrize("name", LABELS)
def test_another_label_stops_a_resume_too(name, tmp_path):
    assert_stops_a_resume(BASES[0], changed(BASES[0], name, LABELS[name]), tmp_path)


def assert_stops_a_resume(one, other, folder):
    same = {"out": folder / "out", "groups": None}
    value(one, **same)
    value(one, resume=True, **same)
    with pytest.raises(cirsim.InputError, match=r"cannot be resumed.*: policies"):
        value(other, resume=True, **same)


def test_a_technical_tables_rule_within_the_year_stops_a_resume(tmp_path):
    one, other = (
        replace(BASES[0], technical_table=cirsim.load_mortality("tmi2011", fractional_ages=rule))
        for rule in ("uniform", "constant_force")
    )
    assert_stops_a_resume(one, other, tmp_path)


@dataclass
class Thing:
    matters: object
    remark: object = field(default=None, compare=False)


def test_a_digest_takes_every_field_unless_it_is_declared_not_to_matter():
    assert digest(Thing(np.ones(2), "a")) == digest(Thing(np.ones(2), "b"))
    different = [np.ones(2), np.ones((1, 2)), [1, [2]], [[1], 2], {"a": 1}, {"b": 1}, "1", 1, None]
    assert len({digest(Thing(one)) for one in different}) == len(different)
    with pytest.raises(TypeError, match="two of set the same"):
        digest(Thing({1}))


def test_a_policy_as_a_dict_has_only_plain_values():
    keys = asdict(cirsim.Policy(lives=lives("m45"), term=10, sum_assured=1000))
    assert keys == json.loads(json.dumps(keys)) and keys["product"] == "endowment"
    assert {type(one) for one in keys.values()} == {list, str, int, type(None)}


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, replace, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_a_copy_of_a_policy_still_takes_its_products_keys(copied):
    products = {"monthly": {"premium_frequency": 12}}
    result = at_rate(0.05, copied(policy("m45", product="monthly")), products=products)
    assert result.info["first_policies"][0]["premium_frequency"] == 12
