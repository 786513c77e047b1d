"""What is not derived from the settings' declarations is held to them here."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, SAMPLES, assert_same_numbers

import cirsim
from cirsim.booked.request import Floor
from cirsim.cashflows.assumptions import BASES, METHOD_NAMES
from cirsim.cli import app
from cirsim.keys.sections import SECTIONS
from cirsim.paths.source import DEFAULT_PATHS
from cirsim.products.catalogue import PRODUCTS
from cirsim.report.wording import BASIS_QUESTIONS
from cirsim.settings import template
from cirsim.settings.run_file import read_settings
from cirsim.valuation.methods import METHODS

TAKERS = {
    "policies": [cirsim.value],
    "rates": [cirsim.CIR, cirsim.G2, cirsim.ConstantRate, cirsim.fit_cir, cirsim.load_rates],
    "mortality": [cirsim.load_mortality],
    "simulation": [cirsim.value],
    "valuation": [cirsim.value],
    "expenses": [cirsim.Expenses],
    "lapses": [cirsim.Lapses],
    "dependence": [cirsim.Copula, cirsim.Widowhood],
    "options": [cirsim.Options],
    "profit": [cirsim.Profit],
    "assets": [cirsim.Assets],
    "risk": [cirsim.Risk],
    "booked": [cirsim.Booked],
    "output": [cirsim.value],
    "policy": [cirsim.Policy],
}
# In Python these are a first argument or a choice of class; and there, paths are kept on request.
OTHERWISE = {"file", "data", "table", "model", "parameter_uncertainty", "pathwise"}


@pytest.mark.parametrize("section", SECTIONS)
def test_each_key_is_a_python_argument_with_the_same_default(section):
    for name in SECTIONS[section].keys() - OTHERWISE:
        takers = [cirsim.load_curve] if name.startswith("curve_") else TAKERS[section]
        found = [
            inspect.signature(own).parameters.get(name.removeprefix("curve_")) for own in takers
        ]
        default = next(filter(None, found)).default
        default = list(default) if isinstance(default, tuple) else default
        if repr(default) != "<factory>":  # which makes an empty table
            assert default in (
                SECTIONS[section][name].default,
                None,
                inspect.Parameter.empty,
                [],
            ), name
    assert SECTIONS["simulation"]["paths"].default == DEFAULT_PATHS


def test_the_choices_shown_are_those_that_exist():
    assert SECTIONS["valuation"]["methods"].choices.split() == [*METHODS] == [*METHOD_NAMES]
    assert SECTIONS["valuation"]["bases"].choices.split() == [*BASES] == [*BASIS_QUESTIONS]
    assert SECTIONS["policy"]["product"].choices.split() == [*PRODUCTS]
    assert SECTIONS["booked"]["floor"].choices.split() == [*Floor]


def test_every_line_of_the_template_can_be_switched_on(write):
    content = re.sub(r"(?m)^# (?=\w+ = .* # )", "", template.run_file({}))
    keys = read_settings(write("run.toml", content), {})
    for section in SECTIONS.keys() - {"policy"}:
        assert keys(section).keys() == SECTIONS[section].keys()


@pytest.mark.parametrize("name", cirsim.__all__)
def test_public_docstrings_list_their_arguments(name):
    own = getattr(cirsim, name)
    assert f"import {name} as {name}" in (ROOT / "cirsim/__init__.py").read_text()
    if name not in ("InputError", "CirsimWarning", "Result"):
        arguments = inspect.signature(own).parameters.keys() - {"posterior", "origin"}
        assert not [a for a in arguments if not re.search(rf"\b{a}[:`,]", own.__doc__)]
        assert inspect.isclass(own) or "Returns:" in own.__doc__


def test_a_type_checker_sees_a_misspelt_argument(write):
    script = write(
        "mine.py", 'import cirsim\ncirsim.value("b.csv", rates=cirsim.ConstantRate(0), pahts=5)'
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert 'Unexpected keyword argument "pahts"' in said and "Found 1 error" in said


def test_set_flags_files_and_python_agree(cli, write):
    cli("init --rate 6% --set expenses.collection=3% --method fpt")
    cli("run run.toml --no-report --out file")
    cli("run --set rates.rate=0.06 --collection 0.03 --set valuation.methods=fpt --out flags")
    write("plain.toml", 'policies = "policies.csv"\n[rates]\nspeed = 0.2')
    changes = {"rates.rate": 0.06, "expenses.collection": 0.03, "valuation.methods": ["fpt"]}
    result = cirsim.run("plain.toml", out="python", settings=changes)
    assert Path("python/report.html").exists() and set(result.reserves.method) == {"fpt"}
    for folder in ("file", "flags"):
        assert_same_numbers(cirsim.read_run(folder), result)


def test_an_error_names_a_flag_that_the_command_has(cli):
    line = [
        "commutation",
        "--life",
        "f:50",
        "--rate",
        "0",
        "--table",
        str(SAMPLES / "two_pairs.csv"),
    ]
    assert "set --columns" in cli(line, status=2).err
    by_flag = cli([*line, "--columns", 'female="T2020F"']).out
    assert by_flag == cli([*line, "--set", "mortality.columns.female=T2020F"]).out


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--set paths", "section.key=value"),
        ("--set rates.seed=2", "belongs under [simulation]"),
        ("--set simulation.paths=10.000", "For thousands"),
        ("--set rates.rate=0.05 --set rates.rate.low=1", "has no keys"),
    ],
)
def test_bad_assignments(cli, flag, message):
    assert message in cli(f"run {flag}", status=2).err


def test_help_groups_flags_and_shows_choices(cli):
    for command in app.commands:
        said = cli([command, "--help"]).out
        assert "--set" in said and "<list" not in said
    said = cli("value --help").out
    assert "[simulation]:" in said and "--sampling random|sobol" in said


def test_scenarios_by_flag_keep_the_keys_that_still_apply(cli, write):
    write("s.csv", "path,time,rate\n" + "".join(f"1,{year},0.05\n" for year in range(21)))
    write("b.csv", "sex,age,term,sum_assured\nm,45,20,100000000")
    rates = 'data = "gone.csv"\nunit = "percent"\nspeed = 0.2\ndiscounting = "annual"'
    write("run.toml", f'policies = "b.csv"\n[rates]\n{rates}')
    assert "not used: data, unit, speed." in cli("run run.toml --scenarios s.csv --no-report").err
    premium = cirsim.read_run("cirsim-out").premiums.net_premium[0]
    assert premium == pytest.approx(3_213_002.63, abs=0.005)  # at 5% effective
    assert "not used: data, unit, speed, discounting." in cli("check run.toml --rate 5%").err


def test_what_release_1_took(write):
    content = """
        policies = "x.premium = 1.500 # a.csv"   # was x.premium = 1.500
        output = { pathwise = 1.0, per_policy = 0.0 }"""
    keys = read_settings(write("run.toml", content), {})
    assert keys("output") == {"pathwise": True, "per_policy": False}
    with pytest.raises(cirsim.InputError, match="For thousands"):
        read_settings(write("run.toml", content + "\nsimulation.paths = 1.500  # it's"), {})


@pytest.mark.parametrize(
    ("written", "table"),
    [
        ("group=smoker_status", {"group": "smoker_status"}),
        (
            'age=3,term=Masa Asuransi, id="a=b,c"',
            {"age": 3, "term": "Masa Asuransi", "id": "a=b,c"},
        ),
        ("sex={1=male,2=female}", {"sex": {"1": "male", "2": "female"}}),
        ("technical_rate=5.5%,status=", {"technical_rate": "5.5%", "status": ""}),
    ],
)
def test_a_table_as_a_flag_needs_no_quotes(written, table):
    assert read_settings(None, {"policies.columns": written})("policies") == {"columns": table}
