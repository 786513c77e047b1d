"""Sharing work among this machine's cores."""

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


def in_threads(work: Callable[[Any], T], pieces: Sequence[Any], threads: int) -> Iterator[T]:
    """Results in order, with only a few made ahead. The first piece is done alone and on this
    thread, where Ctrl-C is heard while its kernels compile."""
    yield from map(work, pieces[:1])
    if len(pieces) > 1:
        with ThreadPoolExecutor(threads) as pool:
            waiting: deque[Future[T]] = deque()
            for piece in pieces[1:]:
                waiting.append(pool.submit(work, piece))
                if len(waiting) > 2 * threads:
                    yield waiting.popleft().result()
            yield from (future.result() for future in waiting)
