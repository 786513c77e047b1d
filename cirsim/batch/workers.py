"""Where tasks run: on this process's threads, or on a Dask cluster."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from cirsim.errors import InputError

Tag = TypeVar("Tag")


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int
    stop: threading.Event | None  # None on a cluster, which shares neither memory nor disk

    def in_order(
        self, function: Callable[..., Any], calls: Iterable[tuple[Tag, tuple[Any, ...]]]
    ) -> Iterator[tuple[Tag, Any]]:
        """Results as the calls were made, with only a few under way, so memory stays bounded."""
        pending: deque[tuple[Tag, Future[Any]]] = deque()

        def oldest() -> tuple[Tag, Any]:
            while not wait([pending[0][1]], timeout=0.2).done:
                pass  # an endless wait would not hear Ctrl-C on Windows
            tag, future = pending.popleft()
            return tag, future.result()

        try:
            for tag, arguments in calls:
                pending.append((tag, self.executor.submit(function, *arguments)))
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
        executor = client.get_executor(pure=False)
        try:
            yield Workers(executor, max(sum(client.nthreads().values()), 1), None)
        finally:
            executor.shutdown(wait=False)
        return
    stop = threading.Event()
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield Workers(pool, threads, stop)
        finally:
            stop.set()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers. Start `dask worker`."
        ) from None
    return client
