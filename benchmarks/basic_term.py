"""lifelib's BasicTerm_ME, from the files of the lifelib package: in cirsim, and in NumPy."""

from functools import cache
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

import cirsim

FOLDER = Path(str(resources.files("lifelib"))) / "libraries/basiclife/BasicTerm_ME"
_LAPSE_RATES = [0.1, 0.08, 0.06, 0.04, 0.02]
_CHUNK = 8192


@cache
def _sheet(name: str) -> pd.DataFrame:
    return pd.read_excel(FOLDER / f"{name}.xlsx", engine="openpyxl")


def model_points(rows: int | None = None) -> pd.DataFrame:
    """Its own 10,000; or that many, with every column drawn afresh from those."""
    points = _sheet("model_point_table")
    if rows:
        rng = np.random.default_rng(1)
        points = pd.DataFrame({name: rng.choice(own, rows) for name, own in points.items()})
        points["policy_id"] = np.arange(rows)
        points["duration_mth"] = rng.integers(-36, 12 * points.policy_term + 1)
    priced = points.merge(_sheet("premium_table").ffill(), how="left")
    return points.assign(instalment=np.round(priced.sum_assured * priced.premium_rate, 2))


@cache
def _discount_factors() -> np.ndarray:
    months = np.arange(12 * 30)
    return (1 + _sheet("disc_rate_ann").zero_spot.to_numpy()[months // 12]) ** (-months / 12)


@cache
def _basis() -> dict:
    curve = pd.DataFrame({"months": range(12 * 30), "discount factor": _discount_factors()})
    return {
        "rates": cirsim.load_curve(curve),
        "mortality": cirsim.load_mortality(
            FOLDER / "mort_table.xlsx", select_ages="attained", fractional_ages="constant_force"
        ),
        "defaults": {"product": "term", "premium_frequency": 12, "death_timing": "end_of_month"},
        "lapses": cirsim.Lapses(rates=_LAPSE_RATES),
        "expenses": cirsim.Expenses(
            acquisition_amount=300, maintenance_amount=60, inflation=0.01, commission=[1, 0]
        ),
    }


def with_cirsim(points: pd.DataFrame) -> cirsim.Result:
    return cirsim.value(points, methods="gpv", per_policy=False, **_basis())


def with_numpy(points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each policy's present values, and the book's flows: premiums, claims, expenses, commission.

    Policies are sorted by the time left and taken in chunks that stay in cache, so that no month
    is worked for a policy that has ended.
    """
    table = _sheet("mort_table").set_index("Age").reindex(range(200), fill_value=0).to_numpy()
    dying = 1 - (1 - table) ** (1 / 12)
    staying = (1 - np.array([*_LAPSE_RATES, _LAPSE_RATES[-1]])) ** (1 / 12)
    names = ("age_at_entry", "duration_mth", "policy_count", "sum_assured", "instalment")
    left = 12 * points.policy_term.to_numpy() - points.duration_mth.to_numpy()
    order, discount = np.argsort(-left), _discount_factors()
    values, flows = np.zeros((4, len(points))), np.zeros((4, left.max()))
    columns = [points[name].to_numpy() for name in names]
    for start in range(0, len(points), _CHUNK):
        own = order[start : start + _CHUNK]
        age, months, count, size, premium = (column[own] for column in columns)
        ends, alive = left[own], (months > 0).astype(float)
        worth, paid = np.zeros((4, len(own))), np.empty((4, len(own)))
        for t in range(ends[0]):
            is_new = months == -t
            alive = (alive + is_new) * (ends > t)
            year = np.maximum(months + t, 0) // 12
            select = np.minimum(year, 5)
            deaths = alive * dying[age + year, select]
            paid[0], paid[1] = alive * premium, deaths * size
            paid[2], paid[3] = 300 * is_new + alive * (5 * 1.01 ** (t / 12)), paid[0] * (year == 0)
            worth += paid * discount[[t, t + 1, t, t], None]
            flows[:, t] += paid @ count
            alive = (alive - deaths) * staying[select]
        values[:, own] = worth
    return values, flows
