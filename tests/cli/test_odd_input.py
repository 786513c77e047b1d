"""Input that is odd, but that must never end in a traceback."""

import os
import sys
from pathlib import Path

import pytest
from helpers import ROOT, at_rate, policy

import cirsim
from cirsim.keys import kinds
from cirsim.keys.sections import SECTIONS
from cirsim.settings.run_file import read_settings

LATIN_1 = "caf\udce9"  # as Python holds a name whose bytes are not UTF-8
BOOK = "id,sex,age,term,sum_assured\na,m,40,5,1000"
NUMERIC = (kinds.NUMBER, kinds.NUMBERS, kinds.AMOUNT, kinds.WHOLE)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_utf_8(cli, write):
    write(f"{LATIN_1}.csv", BOOK)
    write(f"{LATIN_1}-q.csv", (ROOT / "data/mortality/tmi2019.csv").read_text())
    write(f"{LATIN_1}.toml", "simulation.paths = 300")
    cli(
        f"run {LATIN_1}.toml --policies {LATIN_1}.csv --mortality {LATIN_1}-q.csv --excel "
        f"--out {LATIN_1}"
    )
    result = cirsim.read_run(LATIN_1)
    assert len(result.pathwise) == 300 and result.info["files"]["policies"]["source"] == "caf?.csv"
    cli(f"compare {LATIN_1} {LATIN_1}")
    cli(f"paths --paths 4 --out {LATIN_1}.parquet")
    assert "4 paths" in cli(f"check {LATIN_1}.parquet").out
    assert "not UTF-8" in cli(f"init new --policies {LATIN_1}.csv", status=2).err
    assert "UTF-8" in cli(f"value --life m:40 --term 5 --group {LATIN_1}", status=2).err
    os.chdir(LATIN_1)
    cli("run --rate 5%")
    assert Path("cirsim-out/report.html").exists()


@pytest.mark.parametrize("digits", [400, 5000])
def test_a_number_too_long_for_a_float(cli, write, digits):
    number = "9" * digits
    for section, settings in SECTIONS.items():
        for name in (name for name, setting in settings.items() if setting.kind in NUMERIC):
            with pytest.raises(cirsim.InputError, match="too many digits"):
                read_settings(None, {f"{section}.{name}": number})
    listed = '[[policy]]\nlives = [{ sex = "m", age = 40 }]\nterm = 5\nsum_assured = '
    for content in (listed + number, f"rates.rate = {number}"):
        cli(["check", str(write("run.toml", content))], status=2)
    cli(["check", str(write("b.csv", BOOK.replace("1000", number)))], status=2)
    for line in ("value --life m:{} --term 5", "run --set simulation.seed={}", "run --threads {}"):
        cli(line.format(number), status=2)


def test_a_long_number_in_python():
    with pytest.raises(cirsim.InputError, match="too large"):
        cirsim.ConstantRate(10**400)
    with pytest.raises(cirsim.InputError, match="sum_assured"):
        at_rate(0.05, policy(sum_assured=10**400))
    assert at_rate(0.05, policy(id=10**30)).premiums.policy_id[0] == str(10**30)
