"""Every declared key, given to every command, changes its result or gets a warning or an error.

A new key is tested unasked, with its example or a value of its kind.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT
from pytest import approx
from python_calamine import CalamineWorkbook

from cirsim.cli import app, main
from cirsim.common.toml_text import as_toml
from cirsim.keys import kinds
from cirsim.keys.sections import SECTIONS

PLACES = {f"{part}.{name}": key for part, keys in SECTIONS.items() for name, key in keys.items()}
OF_KIND = {
    kinds.NUMBER: 0.02,
    kinds.NUMBERS: [0.3, 0.4],
    kinds.AMOUNT: 70_000,
    kinds.WHOLE: 24,
    kinds.TEXT: "2",
    kinds.DATE: "2024-03-15",
    kinds.STAGES: {"1": 0.1},
    kinds.WORD_OR_NUMBERS: "none",
}
# For these keys, such a value would be refused everywhere, or would say what is so already.
VALUES = {
    "policies.file": "other.csv",
    "policies.columns": {"sex1": "sex2", "sex2": "sex1"},
    "policies.values": {"sex": {"male": "female", "female": "male"}},
    "policies.defaults": {"death_timing": "immediate"},
    "policies.where": {"id": "couple"},
    "rates.data": "bi_rate",
    "rates.curve": "other_curve.csv",
    "rates.curve_date": "2025-01-12",
    "rates.step": 0.25,
    "rates.unit": "fraction",
    "rates.curve_unit": "fraction",
    "assets.file": "other_bonds.csv",
    "assets.unit": "fraction",
    "assets.columns": {"nominal": "limit"},
    "assets.where": {"id": "c"},
    "risk.level": 0.5,
    "mortality.table": "tmi2011",
    "simulation.tolerance": 0.002,
    "valuation.methods": ["fpt", "gpv"],
    "valuation.zillmer_years": 2,
    "policy.status": "last_survivor",
    "policy.premium_status": "last_survivor",
    "policy.technical_table": "tmi2011",
    **{place: "utf-16" for place in PLACES if place.endswith("encoding")},
    **{place: "mdy" for place in PLACES if place.endswith("date_order")},
}
# These only label a result, unless the policies have dates or the groups have assumptions.
LABELS = ["valuation.date", "policy.currency", "policy.group"]

_COSTS = {"expenses.maintenance_amount": 9000, "lapses.rates": [0.1], "simulation.paths": 16}
# Each key is tried on top of each of these, as what is used depends on what else is set.
BASES = {
    "plain": {"rates.rate": 0.06},
    "options": _COSTS
    | {f"rates.{name}": 0.07 for name in ("speed", "level", "volatility", "initial")}
    | {"rates.curve": "curve.csv", "rates.curve_date_order": "dmy"}
    | {"dependence.model": "widowhood", "dependence.widowed": 2}
    | {"options.dividend_share": 0.9, "options.lapse_sensitivity": 3}
    | {"valuation.methods": ["gpv"], "valuation.bases": ["realized"]},
    "g2": _COSTS
    | {"rates.model": "g2", "rates.curve": "idr_curve", "rates.data": "yields.csv"}
    | {"rates.date_order": "dmy"},
    "risk": _COSTS
    | {"rates.rate": 0.06, "simulation.paths": 2000, "risk.level": 0.9}
    | {"assets.file": "bonds.csv", "assets.date_order": "dmy", "assets.unit": "percent"},
    "booked": _COSTS
    | {"rates.rate": 0.06, "lapses.surrender_value": [0.8], "output.by": ["sex1"]}
    | {"booked.margins": {"mortality": [-0.1, 0.1]}},
    "profit": _COSTS
    | {"rates.data": "history.csv", "rates.date_order": "dmy", "mortality.table": "table.csv"}
    | {"dependence.model": "clayton", "dependence.tau": 0.2, "profit.hurdle_rate": 0.12}
    | {"valuation.methods": ["zillmer"], "valuation.zillmer_rate": 0.01},
}
BOOK = """\
id,sex1,age1,sex2,birth_date2,issue_date,term,premium_term,premium,sum_assured,technical_rate
couple,male,{age},female,02/03/1964,01/02/2025,6,3,300000.5,1000000,0.04
new,female,50,,,02/01/2026,6,6,150000,1000000,0.04
"""
CURVES = "date,1Y,2Y,3Y,7Y\n01/12/2025,5.1,5.5,6.2,7.3\n12/01/2025,4.1,4.5,5.2,6.3\n"
BONDS = "id,coupon,maturity_date,nominal,limit\nb,0.25,01/02/2031,{nominal},9\nc,0,2027-01-15,1,1"
POLICY = {"policy.premium_term": 3, "policy.technical_rate": 0.04}


def tables_written(_printed):
    files = sorted(Path("out").glob("*.parquet"))
    records = [json.loads(file.read_bytes()) for file in Path("out").glob("run.json")]
    balances = [record.get("balance") for record in records]
    tables = [pd.read_parquet(file).to_csv() for file in files]
    return tables, balances, sorted(Path("out").iterdir())


def figures_in(printed):
    echoes = ("policy", "inputs", "assumes", "warnings")
    return {name: part for name, part in json.loads(printed).items() if name not in echoes}


def workbook_figures(_printed):
    book = CalamineWorkbook.from_path("w.xlsx")
    sheets = [book.get_sheet_by_name(name, load_merged_cells=False) for name in book.sheet_names]
    cells = (cell for sheet in sheets for row in sheet.to_python() for cell in row)
    return [cell for cell in cells if not isinstance(cell, str)]


# Each command's line, and what counts as its result: never a mere record of its inputs.
COMMANDS = {
    "run": ("run.toml --no-report --out out --overwrite", tables_written),
    "init": ("new --overwrite", lambda _: Path("new/run.toml").read_text()),
    "check": ("run.toml", str),
    "fit": ("--json", str),
    "value": ("--life male:60 --life female:55 --set policy.term=6 --json", figures_in),
    "explain": (
        "--life male:60 --life female:55 --set policy.term=6 --out w.xlsx --overwrite",
        workbook_figures,
    ),
    "rate-card": (
        "run.toml --life male --life female:-5 --ages 60 --terms 6 --out card.csv --overwrite",
        lambda _: pd.read_csv("card.csv").select_dtypes("number").to_csv(),
    ),
    "commutation": ("--life male:60 --set rates.rate=0.06", str),
    "paths": ("run.toml --years 3 --out out/paths.parquet --overwrite", tables_written),
    "sensitivity": ("run.toml --out out/shocks.parquet --overwrite", tables_written),
    "movement": ("run.toml later.toml --out out --overwrite", tables_written),
}
TAKE_NO_SETTINGS = {"report": "first", "compare": "first second"}


def value_for(place, base):
    key = PLACES[place]
    if key.kind is kinds.SWITCH:
        return not key.default
    now = base.get(place, key.default)
    others = [word for word in key.choices.split() if word not in map(str, pd.Series(now))]
    tried = [VALUES.get(place), key.example, *others[-1:], OF_KIND.get(key.kind)]
    return next(value for value in tried if value not in (None, now))


def write_files(base):
    Path("out").mkdir()
    Path("book.csv").write_text(BOOK.format(age=60))
    Path("other.csv").write_text(BOOK.format(age=61))
    Path("bonds.csv").write_text(BONDS.format(nominal=500_000))
    Path("other_bonds.csv").write_text(BONDS.format(nominal=600_000))
    Path("curve.csv").write_text(CURVES)
    Path("other_curve.csv").write_text(CURVES.replace("5.5", "5.6"))
    shutil.copy(ROOT / "data/mortality/tmi2019.csv", "table.csv")
    history = pd.read_csv(ROOT / "data/bi_rates/bi7drr.csv", index_col=0, parse_dates=True)
    history.to_csv("history.csv", date_format="%d/%m/%Y")
    yields = pd.read_csv(ROOT / "data/yields/idr_yields.csv", index_col=0, parse_dates=True)
    yields["2019":"2023"].to_csv("yields.csv", date_format="%d/%m/%Y")
    for name, date in {"run.toml": "2025-12-31", "later.toml": "2026-03-31"}.items():
        keys = {"policies.file": "book.csv", "policies.date_order": "dmy", "valuation.date": date}
        lines = [f"{place} = {as_toml(value)}" for place, value in (base | keys).items()]
        Path(name).write_text("\n".join(lines))


def outcome(command, keys, capsys):
    """The command's result, or None if it refuses these keys; and what it says of them."""
    arguments, result = COMMANDS[command]
    changes = [part for place in keys for part in ("--set", f"{place}={as_toml(keys[place])}")]
    with pytest.raises(SystemExit) as done:
        main([command, *arguments.split(), *changes])
    out, err = capsys.readouterr()
    said = {line for line in err.splitlines() if line.startswith(("Warning", "Error"))}
    return None if done.value.code else result(out), said


def test_every_command_is_tried():
    assert {*COMMANDS, *TAKE_NO_SETTINGS} == app.commands.keys()


@pytest.mark.parametrize("command", TAKE_NO_SETTINGS)
def test_a_command_that_takes_no_settings_names_each_one_given(cli, command):
    for copy in ("first", "second"):
        shutil.copytree(ROOT / "tests/format_1/out", copy)
    places = [*PLACES, "groups.bank.lapses.rates", "products.loan.term", "rates", "misspelt.key"]
    err = cli(f"{command} {TAKE_NO_SETTINGS[command]} --set {'=1 --set '.join(places)}=1").err
    assert [place for place in places if f"does not use {place}.\n" not in err] == []


@pytest.mark.slow
@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("command", COMMANDS)
def test_a_setting_has_an_effect_or_gets_a_word(cli, capsys, command, base):
    write_files(base := BASES[base])
    given = base
    if ".toml" in COMMANDS[command][0]:
        given = {}
    elif command == "commutation":
        given = {place: value for place, value in base.items() if place.startswith("mortality")}
    if command in ("value", "explain", "rate-card"):
        given = given | POLICY
    plain_result, said_anyway = outcome(command, given, capsys)
    assert plain_result is not None, said_anyway

    ignored, refused = [], []
    for place in sorted(PLACES.keys() - LABELS):
        result, said = outcome(command, given | {place: value_for(place, base)}, capsys)
        is_named = any(place in message for message in said)
        if result is None:
            refused.append(place)
        elif result == plain_result and said <= said_anyway and not is_named:
            ignored.append(place)
    assert not ignored, " ".join(ignored)
    assert len(refused) < len(PLACES) / 2, "So much was refused that little was tested."


PRICING = """
products.couple = { premium_term = 10, technical_rate = 0.05 }
rates.rate = 0.065
expenses = { acquisition_amount = 500_000, commission = [0.3, 0.1, 0.03] }
profit = { hurdle_rate = 0.11, target_margin = 0.08 }
"""
COUPLES = "--life male --life female:-3"


def test_a_rate_card_meets_its_target_margin(cli, write):
    write("run.toml", PRICING)
    line = f"rate-card run.toml --product couple {COUPLES} --ages 40,50 --terms 15"
    shown = cli(line).out
    assert "6,661,534" in shown and "5,846,702" not in shown and "target margin" in shown
    cli(f"{line} --out card.csv")
    first = pd.read_csv("card.csv").iloc[0]
    assert [first.premium_for_target, first.gross_premium] == approx([6_661_534, 5_846_702], abs=1)


@pytest.mark.parametrize(("group", "label"), [("g", "are independent"), ("other", "Frank")])
def test_a_rate_card_is_labelled_with_its_own_groups_dependence(cli, write, group, label):
    keys = 'dependence = { model = "frank", tau = 0.3 }\ngroups.g.dependence.model = "none"'
    write("run.toml", keys)
    line = f"rate-card run.toml {COUPLES} --ages 60 --terms 20 --rate 5.5% --group {group}"
    shown = cli(f"{line} --out card.csv").out
    assert label in pd.read_csv("card.csv").assumes[0] and ("Frank" in shown) == (label == "Frank")


ONE_POLICY = "value --life male:40 --term 10"


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (f"rate-card {COUPLES} --ages 40 --terms 9 --tolerance 0.01", "tolerance has no effect"),
        (f"{ONE_POLICY} --rate 6% --discounting continuous", 'model = "constant": discounting'),
        (f"{ONE_POLICY} --rate 6% --seed 2 --paths 9", "paths, simulation.seed have no effect"),
        (f"{ONE_POLICY} --rate 6% --set rates.rate=0.05", "--rate replaces --set rates.rate"),
        (f"{ONE_POLICY} --rate 6% --set groups.g.lapses.rates=0.1", "is not in that group"),
        ("check tmi2019 --commission 0.1", "expenses.commission has no effect"),
    ],
)
def test_what_is_said_of_a_setting_with_no_effect(cli, line, warning):
    assert warning in cli(line).err


@pytest.mark.parametrize(
    ("flags", "doubted"),
    [
        ("", ["speed", "level"]),
        ("--speed 0.2", ["level"]),
        ("--level 0.05", ["speed"]),
        ("--speed 0.2 --level 0.05", []),
    ],
)
def test_no_doubt_is_cast_on_a_fitted_figure_that_is_replaced(cli, flags, doubted):
    done = cli(f"{ONE_POLICY} --paths 9 --json {flags}")
    for said in (done.err, str(json.loads(done.out)["warnings"])):
        assert [name for name in ("speed", "level") if name in said] == doubted


@pytest.mark.parametrize(
    ("flags", "left_out"),
    [("--duration 4", "at issue"), ("--lapse-rates 0.1", "no lapses"), ("", None)],
)
def test_the_loss_variance_says_what_it_leaves_out(cli, flags, left_out):
    err = cli(f"{ONE_POLICY} --product term --rate 6% --variance {flags}").err
    assert left_out in err if left_out else not err
