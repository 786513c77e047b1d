"""Which column of a table of bonds holds each key."""

import re
from collections.abc import Mapping

from cirsim.errors import MOVES_SOME, check_choice
from cirsim.files.reader import header_with
from cirsim.files.table import COUNTERS, Table, key, quoted

_NEEDED = ("coupon", "maturity_date", "nominal")

# Each key's headers, as `key` writes them. Of several ids, the first in this list is taken.
_HEADERS = {
    "id": "id seri series seriobligasi kodeseri nomorseri bondid securityid kode code kodeobligasi "
    "kodeefek isin bond obligasi security efek nama name namaobligasi namaefek bondname "
    "securityname description",
    "coupon": "coupon couponrate cpn kupon tingkatkupon sukubunga bunga tingkatbunga imbalan "
    "tingkatimbalan",
    "maturity_date": "maturitydate maturity matdate redemptiondate jatuhtempo tanggaljatuhtempo "
    "tgljatuhtempo",
    "nominal": "nominal nilainominal nominalvalue nominalamount face facevalue faceamount par "
    "parvalue paramount notional principal pokok nilaipokok saldonominal jumlahnominal",
    "frequency": "frequency freq couponfrequency couponsperyear frekuensi frekuensikupon",
    "price": "price cleanprice marketprice fairprice harga hargabersih hargapasar hargawajar "
    "hargapasarwajar",
    "currency": "currency ccy matauang valuta",
}
_KEY_OF = {header: name for name, headers in _HEADERS.items() for header in headers.split()}
_UNIT_AT_THE_END = re.compile(
    r"(in|dalam|rp|idr|usd|ribu|juta|mil[iy]ar|(thousand|[mb]illion)s?|[mb]n|000"
    r"|per[cs]ent?|pct|per100|pa)+$"
)
# An unused column with such a header may hold a key that the table seems to lack.
_LIKE = {
    "price": re.compile("price|harga|yield|ytm|market|pasar|wajar|fair"),
    "frequency": re.compile("freq|frek|period|interval"),
}
_WITHOUT = {
    "price": "each bond is valued on the run's rates, with no spread. A price is clean and per 100",
    "frequency": "coupons are half-yearly",
}


def _plain(header: str) -> str:
    """Return a header as `_HEADERS` would list it, without any unit."""
    whole = key(header)
    return whole if whole in _KEY_OF else _UNIT_AT_THE_END.sub("", whole)


def _key_under(header: str) -> str | None:
    return _KEY_OF.get(_plain(header))


def is_of_bonds(header: str) -> bool:
    """Return whether a header is one that no other kind of table has."""
    return _key_under(header) == "coupon" and bool(re.search("[ck]o?upon|cpn", key(header)))


find_header = header_with(
    lambda header: _key_under(header) == "maturity_date",
    lambda header: _key_under(header) in ("coupon", "nominal"),
)


def find_columns(table: Table, named: Mapping[str, str | int]) -> dict[str, int]:
    """Return the column of each key that the table has. A key that is `named` as "" has none."""
    for name in named:
        check_choice("A key of `columns`", name, _HEADERS)
    columns = {name: table.headed(header) for name, header in named.items() if header != ""}
    others = [column for column in range(len(table.headers)) if column not in columns.values()]
    for name in _HEADERS:
        found = [column for column in others if _key_under(table.headers[column]) == name]
        if found and name not in named:
            columns[name] = _one_of(table, name, found)
    for name in _NEEDED:
        if name not in columns:
            raise table.layout_error(
                f"{table.name} has no column for {name}. Head one so, or set `columns` to "
                f'{{ {name} = "HEADER" }}.'
            )
    if "id" not in columns and "id" not in named:
        table.note("No column is known as the id, so bonds are numbered. `columns` can name one.")
    for name, column in columns.items():
        table.use(column, name)
    unused = [column for column in others if column not in columns.values()]
    _tell_of_unused(table, unused, lacking=_LIKE.keys() - columns.keys() - named.keys())
    return columns


def _one_of(table: Table, name: str, found: list[int]) -> int:
    if name == "id":
        return min(found, key=lambda column: list(_KEY_OF).index(_plain(table.headers[column])))
    if len(found) > 1:
        raise table.layout_error(
            f"{table.name}: the {name} could be any of {table.offered(found)}. Set `columns` to "
            f'{{ {name} = "HEADER" }}, with the header or the place of one.'
        )
    return found[0]


def _tell_of_unused(table: Table, unused: list[int], lacking: set[str]) -> None:
    for column in unused:
        if not (table.headers[column] or table.sheet) and column > 0:  # the first may count rows
            table.refuse_stray_numbers(column)
    headers = [table.headers[i] for i in unused if key(table.headers[i]) not in COUNTERS]
    if headers:
        table.note(f"Not used: {quoted(headers)}.")
    for name in sorted(lacking):
        if alike := [header for header in headers if _LIKE[name].search(key(header))]:
            table.warn(
                f"{quoted(alike)} is not read as the {name}, so {_WITHOUT[name]}. If a column has "
                f'that, set `columns` to {{ {name} = "HEADER" }}; or else to {{ {name} = "" }}.',
                MOVES_SOME,
            )
