"""Where tasks run: on this process's threads, or on a Dask cluster."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

Tag = TypeVar("Tag")


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., "Future[Any]"]
    count: int
    stop: threading.Event | None  # None on a cluster, which shares neither memory nor disk
    check: Callable[[], None] = lambda: None  # raises if waiting is of no more use

    def in_order(
        self, function: Callable[..., Any], calls: Iterable[tuple[Tag, tuple[Any, ...]]]
    ) -> Iterator[tuple[Tag, Any]]:
        """Results as the calls were made, with only a few under way, so memory stays bounded."""
        pending: deque[tuple[Tag, Future[Any]]] = deque()

        def oldest() -> tuple[Tag, Any]:
            while not wait([pending[0][1]], timeout=0.2).done:
                self.check()  # an endless wait would not hear Ctrl-C on Windows
            tag, future = pending.popleft()
            return tag, future.result()

        try:
            for tag, arguments in calls:
                pending.append((tag, self.submit(function, *arguments)))
                if len(pending) >= 2 * self.count:
                    yield oldest()
            while pending:
                yield oldest()
        finally:
            for _, future in pending:
                future.cancel()


@contextlib.contextmanager
def start_workers(threads: int, client: Any = None) -> Iterator[Workers]:
    if client is not None:
        from cirsim.batch.cluster import Cluster

        with Cluster(client) as cluster:
            yield Workers(cluster.submit, cluster.threads, None, cluster.check)
        return
    stop = threading.Event()
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield Workers(pool.submit, threads, stop)
        finally:
            stop.set()
