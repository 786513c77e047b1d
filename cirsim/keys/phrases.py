"""The parts of the phrases in which reports describe a policy's keys."""

from collections.abc import Mapping, Sequence

_LISTED = 6  # entries of a list


def describe_time(years: float) -> str:
    """Return a time in years if they are whole, and otherwise in months."""
    count, unit = count_and_unit(years)
    return f"{count} {unit}{'' if count == 1 else 's'}"


def count_and_unit(years: float) -> tuple[int, str]:
    return (round(12 * years), "month") if years % 1 else (int(years), "year")


def by_year(shares: Sequence[float]) -> str:
    """Return shares by policy year in words, as in "50% in year 1, and 100% after that"."""
    if len(shares) == 1:
        return percent(shares[0])
    *earlier, last = map(percent, shares)
    if len(earlier) == 1:
        return f"{earlier[0]} in year 1, and {last} after that"
    return f"{_shortened(earlier)} by policy year, and {last} from year {len(shares)}"


def stages(shares: Mapping[str, float]) -> str:
    paid = [f"{percent(share)} at year {year}" for year, share in shares.items()]
    return f"pays {_shortened(paid)}" if paid else ""


def growth(rate: float) -> str:
    return f"{'rise' if rate > 0 else 'fall'} by {percent(abs(rate))} a year"


def share_or_nothing(share: float) -> str:
    return percent(share) if share else "nothing"


def _shortened(entries: Sequence[str]) -> str:
    if len(entries) > _LISTED:
        entries = [*entries[: _LISTED - 2], "...", entries[-1]]
    return ", ".join(entries)


def percent(share: float) -> str:
    return f"{100 * share:,.6g}%"
