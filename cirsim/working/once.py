"""Methods that add a column or a cell when it is first asked for, and then give the same one."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def once(method: F) -> F:
    """Run a method once for each object and set of arguments, which must be given by position.

    What it made is kept in the object, and so is freed with it. `functools.cache` would keep both.
    """

    @functools.wraps(method)
    def remembered(self: Any, *arguments: Any) -> Any:
        made = vars(self).setdefault("_made_once", {})
        if (key := (method, *arguments)) not in made:
            made[key] = method(self, *arguments)
        return made[key]

    return cast(F, remembered)
