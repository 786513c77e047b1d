import json
from pathlib import Path

from pytest import approx
from release_1 import program


def test_a_program_written_for_release_1_gets_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then = json.loads(Path(program.__file__).with_name("figures.json").read_text())
    now = program.figures()
    assert len(then) > 300
    for name, figure in then.items():
        # The search for the likeliest fit stops within 1e-6 standard errors of it, at a place
        # that depends on the processor; and the speed is a third of its standard error.
        share = 1e-5 if "fit mle" in name else 1e-6
        assert now.get(name) == approx(figure, rel=share, abs=1e-8), name
