"""Where tasks run: on this process's threads, or on a Dask cluster."""

import contextlib
import itertools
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

    @property
    def are_threads(self) -> bool:
        return self.stop is not None

    def in_order(
        self, function: Callable[[Any], Any], calls: Iterable[tuple[Tag, Any]]
    ) -> Iterator[tuple[Tag, Any]]:
        """Call the function on each argument, and yield the results in order, with their tags.

        Only a few calls are under way at once, so memory stays bounded.
        """
        calls = iter(calls)
        first_two = list(itertools.islice(calls, 2))
        if len(first_two) == 1 and self.are_threads:
            # Starting a thread would add a tenth to the time of a small run.
            ((tag, argument),) = first_two
            yield tag, function(argument)
            return
        pending: deque[tuple[Tag, Future[Any]]] = deque()

        def oldest() -> tuple[Tag, Any]:
            tag, future = pending[0]
            while not wait([future], timeout=0.2).done:
                self.check()  # an endless wait would not hear Ctrl-C on Windows
            pending.popleft()
            return tag, future.result()

        try:
            for tag, argument in itertools.chain(first_two, calls):
                pending.append((tag, self.submit(function, argument)))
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
