import json
from pathlib import Path

from pytest import approx
from release_1 import program


def test_a_program_written_for_release_1_gets_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then = json.loads(Path(program.__file__).with_name("figures.json").read_text())
    now = program.figures()
    assert len(then) > 300
    assert {name: now.get(name) for name in then} == approx(then, rel=1e-6, abs=1e-8)
