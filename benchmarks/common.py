"""The standard job, and how targets are shown."""

from typing import Any

import cirsim

PATHS, YEARS, THREADS = 2**20, 20, 2
SUM_ASSURED = 100_000_000
PREMIUM, HURDLE_RATE = 4_000_000, 0.1  # for a profit test
LIVES = [("male", 45), ("female", 43), ("male", 20)]
FAMILY = cirsim.Policy(
    lives=[cirsim.Life(sex=sex, age=age) for sex, age in LIVES], term=YEARS, sum_assured=SUM_ASSURED
)
FELLER_FAILS = cirsim.CIR(speed=0.1, level=0.042, volatility=0.3, initial=0.02)
GROSS = {  # the keys of a gross premium valuation, for a run file or for `cirsim.value`
    "expenses": {
        "acquisition_amount": 1_500_000,
        "maintenance_amount": 240_000,
        "inflation": 0.03,
        "commission": [0.4, 0.1, 0.03],
    },
    "lapses": {"rates": [0.15, 0.1, 0.07, 0.05], "surrender_value": [0, 0, 0.8, 0.9, 1]},
    "options": {
        "dividend_share": 0.9,
        "lapse_sensitivity": 4,
        "lapse_threshold": 0.0025,
        "lapse_cap": 0.25,
    },
}
EXPENSES_AND_LAPSES = {  # the same, as arguments of `cirsim.value`
    "expenses": cirsim.Expenses(**GROSS["expenses"]),
    "lapses": cirsim.Lapses(**GROSS["lapses"]),
}


def target(
    name: str, figure: float, least: float | None = None, most: float | None = None
) -> dict[str, Any]:
    met = (least is None or figure >= least) and (most is None or figure <= most)
    bound = f"at least {least:,g}" if least else f"at most {most:,g}" if most else ""
    verdict = f"{bound}: {'met' if met else 'MISSED'}" if bound else ""
    print(f"{name:84}{figure:10,.2f}  {verdict}", flush=True)
    return {"name": name, "figure": float(figure), "least": least, "most": most, "met": bool(met)}
