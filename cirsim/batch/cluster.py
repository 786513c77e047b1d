"""A Dask cluster, watched for workers that would give other numbers and for its own loss."""

import contextlib
import functools
import logging
import time
import weakref
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, Self

from cirsim.errors import InputError

_CLOSED = "The Dask scheduler has closed, or can no longer be reached."
_PATIENCE_SECONDS = 30.0  # for a lost worker to be replaced


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._ours, self._seen = client, _our_identity(), time.monotonic()
        for address, theirs in client.run(_identifier()).items():
            _require(self._ours, theirs, f"The Dask worker at {address}")
        self.threads = max(sum(client.nthreads().values()), 1)
        # Dask's own executor fails if a worker dies just after handing over a result.
        self._waiters, self._running = ThreadPoolExecutor(4), weakref.WeakSet[Any]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        from distributed import KilledWorker

        self._waiters.shutdown(wait=False, cancel_futures=True)
        with contextlib.suppress(Exception):  # the scheduler may have gone
            self._client.cancel(list(self._running))
        if isinstance(error, KilledWorker):
            raise ConnectionError("Dask workers kept dying on one task. They may lack memory.")
        # Dask has many ways to say that its scheduler has gone.
        if isinstance(error, CancelledError) or type(error).__module__.startswith("distributed"):
            raise ConnectionError(_CLOSED) from None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        self._check_scheduler()
        task = self._client.submit(_if_same, self._ours, function, *arguments, pure=False)
        self._running.add(task)
        return self._waiters.submit(task.result)

    def check(self) -> None:
        self._check_scheduler()
        if time.monotonic() - self._seen > _PATIENCE_SECONDS / 10 and self._client.nthreads():
            self._seen = time.monotonic()
        if time.monotonic() - self._seen > _PATIENCE_SECONDS:
            raise ConnectionError("Every Dask worker was lost, and none has come back.")

    def _check_scheduler(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(_CLOSED)


def _identifier() -> Callable[[], str]:
    """Return a function that names the cirsim where it runs.

    A local function travels whole, so it runs on a worker with any cirsim or none.
    """

    def identity() -> str:
        import hashlib
        from pathlib import Path

        try:
            import cirsim
        except ImportError:
            return "no cirsim"
        files = sorted(Path(cirsim.__file__).parent.rglob("*.py"), key=Path.as_posix)
        sources = "".join(file.read_text(encoding="utf-8") for file in files)
        digest = hashlib.sha256(sources.encode()).hexdigest()
        return f"cirsim {cirsim.__version__} (sources {digest[:8]})"

    return identity


_our_identity = functools.cache(_identifier())


def _if_same(ours: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function if this worker has our cirsim. Workers may join after a run has started."""
    _require(ours, _our_identity(), "A Dask worker")
    return function(*arguments)


def _require(ours: str, theirs: str, worker: str) -> None:
    if theirs != ours:
        raise InputError(
            f"{worker} has {theirs}, and this machine has {ours}. Install the same cirsim on "
            "every machine, and restart the workers."
        )


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    # Dask logs a traceback for each lost connection; cirsim says what happened in one line.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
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
