"""Which column of a policy table is which."""

import re
from dataclasses import fields
from difflib import get_close_matches

import pandas as pd

from cirsim import limits
from cirsim.errors import InputError
from cirsim.files.numbers import is_missing, is_number
from cirsim.files.sexes import FEMALE, MALE, SEX_HEADERS
from cirsim.files.table import Table, key
from cirsim.policies.policy import Life, Policy

POLICY_KEYS = [field.name for field in fields(Policy) if field.name != "lives"]
LIFE_KEYS = [field.name for field in fields(Life)]

# docs/inputs.md lists the Indonesian ones.
_ALIASES = {
    "id": "policyid policy policyno policynumber nopolis nomorpolis idpolis polis",
    "product": "plan produk jenisproduk jenisasuransi",
    "term": "policyterm jangkawaktu masaasuransi masapertanggungan",
    "sum_assured": "suminsured faceamount uangpertanggungan up santunan",
    "premium_term": "premiumpayingterm ppt masapembayaran masapembayaranpremi masapremi masabayar",
    "premium_frequency": "frequency frekuensi frekuensipremi carabayar",
    "duration": "durasi",
    "premium": "annualpremium premi premitahunan",
    "instalment": "installment modalpremium premiperbayar angsuran angsuranpremi",
    "count": "jumlahpolis",
    "age": "entryage issueage usia umur usiamasuk",
    "sex": " ".join(SEX_HEADERS),
    "alive": "hidup",
    "table": "tabel",
}
_NAMES = {key(name): name for name in POLICY_KEYS + LIFE_KEYS} | {
    alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()
}
_DEFAULTS = {
    "product": "an endowment",
    "count": "a count of 1",
    "duration": "new",
    "premium_frequency": "paid yearly",
}
_WHOSE = {"tertanggung": 1, "suami": 1, "istri": 2, "pasangan": 2, "anak": 3}
_SEX_OF = {"suami": MALE, "istri": FEMALE}
_PARTS = re.compile(rf"(.*?)({'|'.join(_WHOSE)})?(\d*)")


def column_name(header: str) -> tuple[str | None, int | None]:
    """The key that a header stands for, and which life's it is, if it says."""
    stem, whose, number = _PARTS.fullmatch(key(header)).groups()  # type: ignore[union-attr]
    name = _NAMES.get(stem)
    life = _WHOSE.get(whose, 1) + int(number or 1) - 1 if whose or number else None
    return (name, life) if name in LIFE_KEYS or life is None else (None, None)


def named_columns(table: Table) -> dict[str, int]:
    """Each key's position. Life columns that repeat with no number are numbered in order."""
    columns: dict[str, int] = {}
    for position, header in enumerate(table.headers):
        name, life = column_name(header)
        if name in LIFE_KEYS:
            life = (
                1 + [key(h) for h in table.headers[:position]].count(key(header))
                if life is None
                else life
            )
            if not 1 <= life <= limits.LIVES:
                raise InputError(
                    f"{table.name}: '{header}' is past the limit of {limits.LIVES} lives."
                )
            name = f"{name}{life}"
        if name in columns:
            first = table.headers[columns[name]]
            raise InputError(f"{table.name}: both '{first}' and '{header}' give {name}.")
        if name:
            columns[name] = position
    if "age1" not in columns:
        raise InputError(f"{table.name} has no column age1, the first life's age at issue.")
    return columns


def add_implied_sexes(table: Table, columns: dict[str, int]) -> None:
    """A column of husbands' or wives' ages needs no column of sexes."""
    for name, position in list(columns.items()):
        whose = _PARTS.fullmatch(key(table.headers[position]))[2]  # type: ignore[index]
        sex_name = name.replace("age", "sex")
        if name.startswith("age") and whose in _SEX_OF and sex_name not in columns:
            columns[sex_name] = len(table.headers)
            sexes = pd.Series(_SEX_OF[whose], table.cells.index)
            table.cells[len(table.headers)] = sexes.mask(table.cells[position].map(is_missing))
            table.headers.append(sex_name)


def report_unused(table: Table, columns: dict[str, int]) -> None:
    """Say which columns are not used, and which defaults stand in for those that are absent."""
    known = POLICY_KEYS + [f"{k}{i}" for k in LIFE_KEYS for i in range(1, limits.LIVES + 1)]
    absent, ignored = [name for name in known if name not in columns], []
    for position, header in enumerate(table.headers):
        if position in columns.values():
            continue
        meant = get_close_matches(header.lower(), absent, n=1, cutoff=0.85)
        if meant and not header.lower().startswith(meant[0]):
            raise InputError(
                f"{table.name}: '{header}' is not a column. Did you mean '{meant[0]}'?"
            )
        if header:
            ignored.append(f"'{header}'")
        elif position > min(columns.values()):
            cause = "has no header. If a separator split a number, put the number in quotes."
            table.refuse(table.cells[position].map(is_number).to_numpy(bool), position, cause)
    defaults = _DEFAULTS | ({"status": "joint cover"} if "age2" in columns else {})
    taken = [f"{default} (no {name})" for name, default in defaults.items() if name not in columns]
    said = [f"Every row is taken to be: {', '.join(taken)}."] * bool(taken)
    table.notes += said
    if ignored:
        names = f"ignored the column(s) {', '.join(ignored)}; docs/inputs.md has the known names."
        table.warn(" ".join([names, *said]))
