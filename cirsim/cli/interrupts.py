"""Making sure that Ctrl-C stops a command.

Python drops an exception that is raised in a callback from C, or in a destructor. LLVM calls back
as it compiles, often as the first Python code after a long wait, so Ctrl-C tends to land there.
"""

import _thread
import contextlib
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from types import FrameType
from typing import Any

_SECONDS_TO_RETRY = 0.01


@contextlib.contextmanager
def heeding_ctrl_c() -> Iterator[None]:
    """Within this, a Ctrl-C that would be dropped is raised a moment later instead."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # it is ignored, as in a shell's background job, or is another program's to handle
        return
    retries: list[threading.Timer] = []

    def retry() -> None:
        retries.append(threading.Timer(_SECONDS_TO_RETRY, _thread.interrupt_main))
        retries[-1].start()

    def on_signal(_number: int, frame: FrameType | None) -> None:
        if not _is_in_llvm(frame):  # which would go on with its work half done
            raise KeyboardInterrupt
        retry()

    def on_dropped(dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            retry()
        else:
            usual_hook(dropped)

    usual_hook, sys.unraisablehook = sys.unraisablehook, on_dropped
    signal.signal(signal.SIGINT, on_signal)
    try:
        yield
    finally:
        for waiting in retries:
            waiting.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = usual_hook
    if retries:  # the command ended before one could land
        raise KeyboardInterrupt


def _is_in_llvm(frame: FrameType | None) -> bool:
    modules = (caller.f_globals.get("__name__", "") for caller, _ in traceback.walk_stack(frame))
    return any(module.startswith("llvmlite.binding") for module in modules)
