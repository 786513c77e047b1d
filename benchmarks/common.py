"""The standard job, and how targets are shown."""

from typing import Any

import cirsim

PATHS, YEARS, THREADS = 2**20, 20, 2
SUM_ASSURED = 100_000_000
LIVES = [("male", 45), ("female", 43), ("male", 20)]
FAMILY = cirsim.Policy(
    lives=[cirsim.Life(sex=sex, age=age) for sex, age in LIVES], term=YEARS, sum_assured=SUM_ASSURED
)
FELLER_FAILS = cirsim.CIR(speed=0.1, level=0.042, volatility=0.3, initial=0.02)


def target(
    name: str, figure: float, least: float | None = None, most: float | None = None
) -> dict[str, Any]:
    met = (least is None or figure >= least) and (most is None or figure <= most)
    bound = f"at least {least:,g}" if least else f"at most {most:,g}" if most else ""
    verdict = f"{bound}: {'met' if met else 'MISSED'}" if bound else ""
    print(f"{name:72}{figure:10,.2f}  {verdict}", flush=True)
    return {"name": name, "figure": float(figure), "least": least, "most": most, "met": bool(met)}
