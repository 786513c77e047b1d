"""Kernels that a command runs as plain Python, while that is quicker than compiling them.

A few policies are projected in far less time than compiling takes, and that halves a first
`cirsim run`. A Python program is likely to value more, so there they are compiled at once.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

from cirsim.machine import numba_patches
from cirsim.machine.jit import IS_COMPILED, F, kernel, without_warnings

_STEPS_ALLOWED = 300_000  # a second or so of plain Python


@dataclass
class _Allowance:
    """The steps that lazy kernels may still take as plain Python, in all."""

    steps: float = 0


_allowance = _Allowance()


@contextlib.contextmanager
def putting_off_compiling() -> Iterator[None]:
    """Within this, lazy kernels do a little work as plain Python, if they have no machine code."""
    _allowance.steps = _STEPS_ALLOWED
    try:
        yield
    finally:
        _allowance.steps = 0


def lazy_kernel(steps_in: Callable[..., float]) -> Callable[[F], F]:
    """Do as `kernel` does, but heed `putting_off_compiling`.

    `steps_in` is given the kernel's arguments, and returns roughly how often its loops will turn.

    Both ways must give the same bits, and a test checks that they do. So the kernel may call no
    instruction that is not `always_compiled`, and take no power with a whole-number exponent.
    """

    def decorate(function: F) -> F:
        plain, compiled = without_warnings(function), kernel(function)

        @functools.wraps(function)
        def run(*arguments: Any) -> Any:
            if _allowance.steps and not numba_patches.may_have_machine_code(compiled):
                steps = steps_in(*arguments)
                if steps < _allowance.steps:
                    _allowance.steps -= steps
                    return plain(*arguments)
            return compiled(*arguments)

        return cast(F, run) if IS_COMPILED else compiled

    return decorate
