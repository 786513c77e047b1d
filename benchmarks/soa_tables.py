"""Tries every table that pymort ships, and counts what loads and why the rest do not."""

import re
from collections import Counter
from importlib import resources

import cirsim


def run(every: int = 1) -> dict[str, int]:
    names = sorted(file.name for file in (resources.files("pymort") / "table_xml").iterdir())
    outcomes: Counter[str] = Counter()
    for name in [name for name in names if name.endswith(".xml")][::every]:
        try:
            table = cirsim.load_mortality(f"soa:{name[1:-4]}")
        except cirsim.InputError as error:
            reason = re.split(r"[:,]|\. ", str(error).partition(" ")[2])[0]
            outcomes["refused: " + re.sub(r"\d+ table\(s\)", "tables", reason)] += 1
            continue
        if not table.lifetimes("male").years.any():
            raise AssertionError(f"{table.name} loads, but has no age at which to issue a policy")
        if table.origin["warnings"]:
            print(*table.origin["warnings"])
        outcomes["loads: select" if table.rates("male").select.size else "loads: ultimate"] += 1
    for outcome, count in sorted(outcomes.items()):
        print(f"{count:6,}  {outcome}")
    return dict(outcomes)
