"""Ctrl-C ends a command with status 130, wherever it lands."""

import ctypes
import signal
import time

import pytest

from cirsim.settings import template

pytestmark = pytest.mark.usefixtures("usual_ctrl_c")


@pytest.fixture
def usual_ctrl_c():
    """A shell's background jobs inherit an ignored SIGINT."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def callback_in(module, finished):
    """A function that C calls back, and during which Ctrl-C is pressed."""
    source = "def callback():\n signal.raise_signal(signal.SIGINT)\n finished.append(True)"
    exec(source, names := {"__name__": module, "signal": signal, "finished": finished})
    return ctypes.CFUNCTYPE(None)(names["callback"])


@pytest.mark.parametrize("module", ["llvmlite.binding.executionengine", "elsewhere"])
@pytest.mark.parametrize("seconds_of_work_left", [0, 30])
def test_in_a_callback_from_c(cli, monkeypatch, module, seconds_of_work_left):
    finished, went_on = [], []

    def work(_):
        callback_in(module, finished)()
        for _ in range(100 * seconds_of_work_left):
            time.sleep(0.01)
        went_on.append(seconds_of_work_left)
        return ""

    monkeypatch.setattr(template, "run_file", work)
    assert cli("init", status=130).err == ""
    assert not any(went_on) and bool(finished) == module.startswith("llvmlite")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
