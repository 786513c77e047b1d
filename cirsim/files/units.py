"""Units that a header, a title or a cell states: months, millions, per thousand, half-yearly."""

import re

from cirsim.common.limits import FREQUENCIES
from cirsim.files.table import words

_MONTHS = {"month", "months", "monthly", "mth", "mths", "mo", "mos", "bulan", "bulanan", "bln"}
_CURRENCY = r"(rp|idr|rupiah|usd|eur)"
# The short forms count only after a currency, since Tn is also Tuan, and Bio may be in a name.
_MULTIPLES = {
    1e3: r"ribu(an)?|thousands?|(?<![\d.,])000s?",
    1e6: rf"juta(an)?|jt|millions?|mio|{_CURRENCY}\W*ml?n",
    1e9: rf"mil[iy]ar(an)?|billions?|{_CURRENCY}\W*(bn|bio)",
    1e12: rf"trill?iun(an)?|trillions?|{_CURRENCY}\W*tn",
}
# Where a title gives a unit: "dalam juta", "Satuan: Rp juta", or "(IDR million)" with nothing else.
_UNIT_IN_TITLE = re.compile(
    rf"(?i)\b(dalam|in|satuan)\b.{{0,20}}|\({_CURRENCY}?\W*\w+\W*{_CURRENCY}?\)"
)
_WORDS_FOR_FREQUENCIES = (
    "annual annually yearly tahunan",
    "halfyearly semiannual semiannually semesteran",
    "quarterly triwulanan kuartalan",
    "monthly bulanan",
)
# Payments a year, by the number or the word that says so.
FREQUENCY_NAMES = {
    written: frequency
    for frequency, names in zip(FREQUENCIES, _WORDS_FOR_FREQUENCIES, strict=True)
    for written in (frequency, *names.split())
}


def says_months(label: str) -> bool:
    return bool(_MONTHS & set(words(label))) or bool(re.search(r"(?i)(months|mths?)$", label))


def says_percent(label: str) -> bool:
    return bool(re.search("(?i)%|percent|persen", label))


def money_multiple(label: str) -> float | None:
    """Return what a label says amounts are counted in, as in `Rp juta` or `in thousands`."""
    stated = (
        size for size, names in _MULTIPLES.items() if re.search(rf"\b({names})\b", label.lower())
    )
    return next(stated, None)


def stated_multiple(header: str, titles: str) -> float:
    """Return what a column's amounts are counted in, by its header or else its table's titles."""
    labels = [header, *(phrase[0] for phrase in _UNIT_IN_TITLE.finditer(titles))]
    return next(filter(None, map(money_multiple, labels)), 1)


def rate_base(label: str) -> float | None:
    """Return what a label says rates are given per, as in `‰`, `1000qx` or `per 100.000`."""
    label = label.lower()
    if base := re.search(
        r"(?:per|/)\s*(?P<per>1[0., ]*00)(?!\d)|(?<![\d.,])(?P<times>1[.,]?000)\s*[·x*]?\s*q", label
    ):
        return float(re.sub(r"\D", "", base["per"] or base["times"]))
    return 1000 if re.search(r"‰|per.?mil|per seribu|per thousand", label) else None


UNITS = {"fraction": 1, "percent": 100, "per_mille": 1000}
