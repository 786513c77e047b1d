import json
from pathlib import Path

import pytest
from corrections import OF_PROGRAMS, uncorrected, without_part_months
from pytest import approx
from release_2 import program as release_2
from release_3 import program as release_3


def kept_with(program):
    return json.loads(Path(program.__file__).with_name("then.json").read_text())


@pytest.mark.parametrize("program, fewest", [(release_2, 500), (release_3, 50)], ids=["2", "3"])
def test_a_program_written_for_a_release_gets_its_numbers(tmp_path, monkeypatch, program, fewest):
    monkeypatch.chdir(tmp_path)
    with without_part_months():
        then, now = kept_with(program)["figures"], program.figures()
    assert len(then) > fewest and then.keys() <= now.keys()
    then = uncorrected(then, OF_PROGRAMS[program.__package__])
    assert {name: now.get(name) for name in then} == approx(then, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("program", [release_2, release_3], ids=["2", "3"])
def test_every_argument_flag_and_key_of_a_release_is_still_offered(tmp_path, monkeypatch, program):
    monkeypatch.chdir(tmp_path)
    now = program.interface()
    for name, then in kept_with(program)["interface"].items():
        assert set(then.split()) <= set(now[name].split()), name
