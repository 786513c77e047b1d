"""A million monthly policies with margins, a floor and a breakdown, beside the same without."""

from typing import Any

import cirsim
from benchmarks.beside_plain import Extra, beside_plain

_BOOKED: dict[str, Any] = {
    "margins": {"mortality": [-0.1, 0.1], "lapses": [-0.2, 0.2], "expenses": 0.1, "rates": -0.005},
    "floor": "cash_value",
}
_BY = ["product", "group", "issue_year"]


def run() -> dict[str, Any]:
    booked = Extra(
        "36 combinations of margins",
        sections={"booked": _BOOKED, "output": {"by": _BY}},
        arguments={"booked": cirsim.Booked(**_BOOKED), "by": _BY},
    )
    return beside_plain(booked, most_times=4, most_gigabytes=2.5)
