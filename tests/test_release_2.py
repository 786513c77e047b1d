import json
from pathlib import Path

from pytest import approx
from release_2 import program

THEN = json.loads(Path(program.__file__).with_name("then.json").read_text())


def test_a_program_written_for_release_2_gets_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then, now = THEN["figures"], program.figures()
    assert len(then) > 500
    assert {name: now.get(name) for name in then} == approx(then, rel=1e-6, abs=1e-7)


def test_every_argument_flag_and_key_of_release_2_is_still_offered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = program.interface()
    for name, then in THEN["interface"].items():
        assert set(then.split()) <= set(now[name].split()), name
