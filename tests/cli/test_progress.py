"""The time that is left, on a clock that the tests move."""

import itertools
from types import SimpleNamespace

import pytest

from cirsim.cli import progress


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(seconds=0)
    monkeypatch.setattr(progress, "monotonic", lambda: clock.seconds)
    return clock


def lines_of_steady_work(clock, capsys, seconds, done_before=0):
    """Reports once a second, after ten minutes of reading that say nothing of the pace."""
    with progress.progress_of("Valuing", "Try less.") as show:
        for second in range(seconds + 1):
            clock.seconds = 600 + second
            show(done_before + (1 - done_before) * second / seconds)
    return capsys.readouterr().err.splitlines()


def test_a_long_task_is_announced_once_and_at_the_start(clock, capsys):
    lines = lines_of_steady_work(clock, capsys, seconds=1800)
    assert lines[0] == "This will take about 30 minutes. Try less."
    assert lines[1] == "Valuing: 0.11% after 602.0 s, about 30 minutes left"
    assert "Valuing: 50% after 1500.0 s, about 15 minutes left" in lines
    assert sum("This will take" in line for line in lines) == 1


def test_a_short_task_is_not(clock, capsys):
    lines = lines_of_steady_work(clock, capsys, seconds=50)
    assert all(line.startswith("Valuing") for line in lines)
    assert "Valuing: 50% after 625.0 s, about 25 s left" in lines


def test_work_from_before_a_resumption_does_not_count_as_pace(clock, capsys):
    lines = lines_of_steady_work(clock, capsys, seconds=600, done_before=0.9)
    assert "This will take about 10 minutes. Try less." in lines


def test_a_slow_book_is_told_the_flags_that_make_it_quick(cli, write, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", itertools.count(step=1000).__next__)
    rows = [f"m,{age},20,1000" for age in range(20, 60)]
    write("book.csv", "\n".join(["sex,age,term,sum_assured", *rows]))
    said = cli("run --policies book.csv --paths 20000 --no-pathwise --no-report").err
    assert "This will take about" in said and "--no-per-policy --no-pathwise gives" in said
