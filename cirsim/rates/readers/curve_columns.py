"""The columns of a table of curves: which to read, and what the others say of its unit."""

import re

from cirsim.files.numbers import is_number
from cirsim.files.table import COUNTERS, Table, key, quoted, words
from cirsim.rates.readers.columns import Name, named_outright
from cirsim.rates.readers.units import OtherRates, bare_sizes, says_discount_factors

ZERO_WORDS = {"zero", "spot"}
PAR_WORDS = {"par", "swap", "ytm", "coupon", "kupon"}
TENOR_WORDS = {"tenor", "maturity", "term", "duration", "year", "years", "month", "months", "ttm"}
TENOR_WORDS |= {"t", "time", "tahun", "bulan", "jangka", "tempo", "days", "hari"}

RATE_WORDS = {"rate", "rates", "yield", "yields"}
RATE_WORDS |= {"suku", "bunga", "sukubunga", "imbal", "hasil", "imbalhasil"}
_PLAIN_RATES = Name(marks=set(), beside=RATE_WORDS)
_ZERO_RATES = Name(ZERO_WORDS, RATE_WORDS | {"coupon", "curve", "continuous"})
_PAR_YIELDS = Name({"par", "swap", "ytm", "bond"}, RATE_WORDS | {"curve"})
_FACTORS = Name(
    {"discount", "discountfactor", "df", "deflator", "diskonto"}, {"factor", "factors", "faktor"}
)
# Among several columns, the headers that name each kind of curve outright.
_NAMES = {
    "zero": [_ZERO_RATES, _PLAIN_RATES, _FACTORS],
    "par": [_PAR_YIELDS, _PLAIN_RATES],
    "discount": [_FACTORS],
}


def chosen_curve(
    table: Table, tenors: list[int], curves: list[int], wanted: str | int | None, kind: str | None
) -> int:
    """Return the column that the user names, or else the only one of `curves` that may be meant."""
    if not curves and wanted is None:
        raise table.layout_error(
            f"{table.name} has no column of rates among {quoted(table.headers)}."
        )
    if wanted is not None:
        named_columns = table.all_headed(wanted)
        if len(starts := [i for i in named_columns if i in curves]) == 1:
            return starts[0]  # any others of that header are later blocks of the same curve
        if (column := table.headed(wanted)) not in tenors:
            return column
        fault = f"{table.name}: {table.offered([column])} holds the tenors. The curves are"
    elif len(curves) == 1:
        return curves[0]
    elif (named := named_outright(table, curves, _NAMES[kind or "zero"])) is not None:
        return named
    else:
        fault = f"{table.name} holds several curves:"
    raise table.layout_error(
        f"{fault} {table.offered(curves)}. Set `curve_column` (column= in Python) to the header or "
        "the place of one."
    )


def other_curves(table: Table, curves: list[int], chosen: int) -> OtherRates:
    """Return the sizes of the other columns whose headers are of the chosen one's kind.

    Headers such as 'USD' and 'USD spot' show that they are curves like 'JPY' and 'JPY spot'. One
    such as 'Spread' beside 'Base' shows nothing either way.
    """
    kind = _kind_of(table.headers[chosen])
    alike = [i for i in curves if i != chosen and _kind_of(table.headers[i]) == kind]
    if not alike:
        return OtherRates()
    # The middle one of their highest, so that one country's high rates decide nothing.
    by_height = sorted(
        (bare_sizes(table.cells[i]) for i in alike), key=lambda sizes: sizes.max(initial=0)
    )
    sizes = by_height[(len(alike) - 1) // 2]
    headers_name_curves = bool(kind - {"%"})  # a spread may be in percent too
    if headers_name_curves:
        return OtherRates(in_same_unit=sizes)
    return OtherRates(perhaps_rates=sizes)


def value_columns(table: Table, tenors: list[int]) -> list[int]:
    return [
        column
        for column, header in enumerate(table.headers)
        if column not in tenors
        and table.share(column, is_number) > 0.5
        and not (header and key(header) in COUNTERS | TENOR_WORDS)
    ]


def _kind_of(header: str) -> set[str]:
    """Return all that a header says of what its column holds."""
    said = set(words(header)) & (RATE_WORDS | ZERO_WORDS | PAR_WORDS)
    marks = {
        "%": "%" in header,
        "factors": says_discount_factors(header),
        "a currency": re.fullmatch("[A-Z]{3}", header),
    }
    return said | {mark for mark, is_there in marks.items() if is_there}
