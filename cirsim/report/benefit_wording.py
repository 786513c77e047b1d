"""What a policy's benefit keys make it pay, in words."""

from collections.abc import Iterator, Sequence
from typing import Any

from cirsim.products.catalogue import PRODUCTS
from cirsim.products.plain_keys import in_months

_LISTED = 6  # entries of a list


def describe_keys(row: dict[str, Any]) -> Iterator[str]:
    """Yield a phrase for each of BENEFIT_KEYS in one of run.json's `first_policies`."""
    if "loan_rate" in row:
        yield f"a death pays the balance of a loan at {_percent(row['loan_rate'])}"
    if "death_benefit" in row:
        yield f"a death pays {_by_year(row['death_benefit'])}"
    if stages := row.get("survival_benefits"):
        paid = [f"{_percent(share)} at year {year}" for year, share in stages.items()]
        yield f"pays {_shortened(paid)}"
    if "maturity_benefit" in row:
        share = row["maturity_benefit"]
        yield f"pays {_percent(share) if share else 'nothing'} at the term"
    if "escalation" in row:
        growth = row["escalation"]
        yield f"benefits {'rise' if growth > 0 else 'fall'} by {_percent(abs(growth))} a year"
    if "refund_on_death" in row:
        when = (
            "on death in the deferral" if PRODUCTS[row["product"]].can_be_deferred else "on death"
        )
        yield f"refunds {_percent(row['refund_on_death'])} of the premiums {when}"
    if "refund_at_maturity" in row:
        yield f"refunds {_percent(row['refund_at_maturity'])} of the premiums at the term"
    if "guarantee_years" in row:
        yield f"guaranteed for {describe_time(row['guarantee_years'])}"
    if "reversion" in row:
        share = _percent(row["reversion"]) if row["reversion"] else "nothing"
        yield f"in full while the first lives, and {share} while only the second does"
    if "cash_values" in row:
        yield f"a lapse at a year's end pays {_by_year(row['cash_values'])}"


def describe_time(years: float) -> str:
    """Return a time in years if they are whole, and otherwise in months."""
    count, unit = count_and_unit(years)
    return f"{count} {unit}{'' if count == 1 else 's'}"


def count_and_unit(years: float) -> tuple[int, str]:
    return (in_months(years), "month") if years % 1 else (int(years), "year")


def _by_year(shares: Sequence[float]) -> str:
    if len(shares) == 1:
        return _percent(shares[0])
    *earlier, last = map(_percent, shares)
    if len(earlier) == 1:
        return f"{earlier[0]} in year 1, and {last} after that"
    return f"{_shortened(earlier)} by policy year, and {last} from year {len(shares)}"


def _shortened(entries: Sequence[str]) -> str:
    if len(entries) > _LISTED:
        entries = [*entries[: _LISTED - 2], "...", entries[-1]]
    return ", ".join(entries)


def _percent(share: float) -> str:
    return f"{100 * share:,.6g}%"
