"""Sharing work among this machine's cores."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from cirsim.common import limits
from cirsim.errors import check_whole

T = TypeVar("T")


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return check_whole("threads", threads, 1, limits.THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pieces(count: int, size: int) -> list[slice]:
    """Return the slices that cut so many things into pieces of at most this size.

    The first of several is small, because `in_threads` does it alone.
    """
    if count <= size:
        return [slice(0, count)] if count else []
    edges = [0, *range(max(size // 16, 1), count, size), count]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


def in_threads(work: Callable[[Any], T], parts: Sequence[Any], threads: int) -> Iterator[T]:
    """Yield the result of the work on each part, in order, with only a few made ahead.

    The first is done alone and on this thread, where Ctrl-C is heard while its kernels compile.
    """
    yield from map(work, parts[:1])
    if len(parts) > 1:
        with ThreadPoolExecutor(threads) as pool:
            waiting: deque[Future[T]] = deque()
            for part in parts[1:]:
                waiting.append(pool.submit(work, part))
                if len(waiting) > 2 * threads:
                    yield waiting.popleft().result()
            yield from (future.result() for future in waiting)
