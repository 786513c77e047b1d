import warnings
from types import SimpleNamespace

import pytest
from hypothesis import settings

import cirsim
from cirsim.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def fitted():
    with warnings.catch_warnings(action="ignore", category=cirsim.CirsimWarning):
        return cirsim.fit_cir().model


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as done:
            main(line.split() if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        assert (done.value.code or 0) == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def write(tmp_path):
    def save(name, content, encoding="utf-8"):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return tmp_path / name

    return save
