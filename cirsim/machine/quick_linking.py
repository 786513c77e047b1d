"""Compiling inner functions sooner. It builds on Numba's private parts.

Left alone, Numba compiles a function again for each constant that it is called with. It also makes
machine code for it that is never run, since each kernel gets a copy of its own.
"""

from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.types import unliteral


def compile_for_linking(function: Any, **options: Any) -> Any:
    """Do as njit does, for a function that only other compiled code calls."""
    compiled = numba.njit(function, pipeline_class=_ForLinking, **options)
    template = compiled.get_call_template
    compiled.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
    return compiled


class _ForLinking(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = target.codegen().create_library("inner")
        optimise = library._optimize_final_module

        def set_aside() -> None:
            library._shared_module = library._final_module.clone()
            _set_linkage(library._shared_module, "linkonce_odr")
            _set_linkage(library._final_module, "internal")
            optimise()  # which now finds nothing in use

        library._optimize_final_module = set_aside
        super().__init__(typing, target, library, *others)


def _set_linkage(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage
