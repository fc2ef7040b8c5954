"""A Dask cluster that holds data and runs functions on it, and outlives the loss of a worker."""

import asyncio
import concurrent.futures
import importlib.metadata
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mra_cli._version import __version__
from mra_cli.errors import ConfigError, MraError

# A scheduler answers at once, but a batch queue may take minutes to start its workers.
_CONNECT_SECONDS, _WORKER_SECONDS, _POLL_SECONDS = 10, 120, 5
_ATTEMPTS = 6  # outlasts a few lost workers, but not a task that kills every one


class Cluster:
    """Data are sent once, and again only if the worker that held them has gone."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address

    def threads(self) -> int:
        """Count the tasks that can run at once."""
        try:
            return sum(self.client.nthreads().values())
        except Exception as error:  # Dask has several, by how far its client has noticed
            raise MraError(
                f"The Dask scheduler at {self.address} no longer answers. Start it again, or unset "
                "compute.scheduler."
            ) from error

    def call(
        self,
        held: dict[int, Any],
        key: int,
        load: Callable[[], Any],
        function: Callable[..., Any],
        *arguments: Any,
    ) -> Any:
        """Return function(data, *arguments), where `held[key]` remembers where `load()` went."""
        from distributed import KilledWorker

        for _ in range(_ATTEMPTS):
            try:
                if key not in held:
                    (held[key],) = self.client.scatter(
                        [_Parcel(load())], hash=False, timeout=_WORKER_SECONDS
                    )
                return self._result(
                    self.client.submit(_open, held[key], _Parcel((function, arguments)), pure=False)
                )
            except (Exception, asyncio.CancelledError) as error:
                if isinstance(error, MraError):
                    raise
                self.threads()  # which tells if it is the scheduler that has gone
                losses = concurrent.futures.CancelledError, asyncio.CancelledError, KilledWorker
                if not isinstance(error, (*losses, OSError)):
                    raise
                held.pop(key, None)
                failure = error
                time.sleep(0.5)  # for the scheduler to notice the loss
        raise MraError(
            f"The Dask cluster keeps losing its work ({str(failure) or type(failure).__name__}). "
            "Look at its workers' logs and memory, or unset compute.scheduler."
        )

    def _result(self, future: Any) -> Any:
        idle = 0
        while idle < _WORKER_SECONDS:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                idle = 0 if self.threads() else idle + _POLL_SECONDS
        raise MraError(
            "The Dask cluster has lost all its workers. Start some, or unset compute.scheduler."
        )


class _Parcel:
    """Keeps Dask from looking inside tuples and lists for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _open(data: _Parcel, work: _Parcel) -> Any:
    function, arguments = work.content
    return function(data.content, *arguments)


@contextmanager
def connect(address: str, workers: int) -> Iterator[Cluster]:
    """Connect to a scheduler, or start one on this machine if the address is "local"."""
    try:
        import distributed
    except ImportError as error:
        raise ConfigError(
            "compute.scheduler needs the extra `dask`: pip install distributed."
        ) from error
    with ExitStack() as stack:
        target: Any = address
        stack.enter_context(_silenced("distributed", "distributed.client", "tornado", "asyncio"))
        if address.lower() == "local":
            options = {
                "threads_per_worker": 1,
                "dashboard_address": None,
                # Even with no dashboard it serves HTTP, by default on a port that others want too.
                "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
                "host": "127.0.0.1",
                "memory_limit": 0,
            }
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers, silence_logs=logging.CRITICAL, **options
                )
            )
        try:
            client = stack.enter_context(
                distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError, TypeError) as error:
            raise MraError(
                f"Cannot reach the Dask scheduler at {address}: {error}. Check compute.scheduler, "
                "or unset it to use this machine's cores."
            ) from error
        _check_workers(client, address)
        yield Cluster(client, address)


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """These log a traceback for each connection that breaks, where one sentence serves."""
    loggers = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise MraError(
            f"The Dask scheduler at {address} has had no worker for {_WORKER_SECONDS} s. Start "
            "some."
        ) from error
    # The standard library's function, since a worker may lack this package altogether.
    versions = client.run(importlib.metadata.version, "mra-cli", on_error="return")
    if set(map(str, versions.values())) != {__version__}:
        raise MraError(
            f"Not every Dask worker has mra-cli {__version__}. Install that version on all of them."
        )
