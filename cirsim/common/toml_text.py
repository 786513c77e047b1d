"""Values as a run file writes them."""

import json
from typing import Any


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (
            name if str(name).isidentifier() and name.isascii() else as_toml(str(name))
            for name in value
        )
        pairs = (
            f"{name} = {as_toml(item)}" for name, item in zip(keys, value.values(), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    is_large = isinstance(value, int) and value >= 10_000
    return f"{value:_}" if is_large else json.dumps(value, ensure_ascii=False, default=str)
