"""Jobs on an existing Dask cluster. Dask runs a lost worker's jobs again on another."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit

import distributed
from distributed.comm.core import CommClosedError
from prefect import State, Task
from prefect.settings import PREFECT_API_URL
from prefect_dask.task_runners import DaskTaskRunner

from kowhai.errors import ServiceError
from kowhai.flows.hosting.runners import Runner, T
from kowhai.flows.hosting.runtime import is_loopback
from kowhai.tasks.jobs import Work
from kowhai.tasks.keys import code_digest

CONNECT_SECONDS = 20
POLL_SECONDS = 5
WORKERLESS_SECONDS = 300
SLOTS = 64  # jobs sent ahead, so that a cluster that grows has work waiting
_RESUME = "Finished steps are kept, so run it again, or remove 'cluster' from settings.toml to work here."


@contextmanager
def connect(address: str) -> Iterator[Runner]:
    """A runner on the scheduler at `address`."""
    with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as runner:
        try:
            _ = runner.client
        except (OSError, ValueError, TypeError) as error:
            raise ServiceError(f"Cannot reach the Dask scheduler at {address}: {error}. {_RESUME}") from None
        yield DaskRunner(runner, address)


class DaskRunner(Runner):
    """Sends each job to a worker, from which an estimation spreads its chains over the others."""

    shares_disk = False

    def __init__(self, prefect: DaskTaskRunner, address: str) -> None:
        self._address = address
        self._client: Any = prefect.client
        super().__init__(prefect, max(SLOTS, 2 * self._threads()), _spread)

    def submit(self, task: Task[..., Any], name: str, work: Work, links: dict[str, Any]) -> Any:
        checked = partial(_on_worker, code_digest(), work)
        # A worker reports its Prefect task to the server, which it cannot do from another machine's loopback.
        with self._explaining():
            if _is_local(self._address) or not _is_local(PREFECT_API_URL.value()):
                return super().submit(task, name, checked, links)
            return self._client.submit(checked, pure=False)

    def wait(self, ended: SimpleQueue[tuple[T, Any]]) -> tuple[T, Any]:
        """Dask itself would wait for ever on a cluster with no workers."""
        last_staffed = time.monotonic()
        with self._explaining():
            while time.monotonic() - last_staffed < WORKERLESS_SECONDS:
                with suppress(Empty):
                    name, future = ended.get(timeout=POLL_SECONDS)
                    return name, future if isinstance(future, State) else future.result()
                if self._threads():
                    last_staffed = time.monotonic()
        raise ServiceError(f"The Dask cluster at {self._address} has no workers. {_RESUME}")

    def _threads(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError) as error:  # a closed client has no scheduler attribute
            raise CommClosedError from error

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise ServiceError(
                f"A job kept killing Dask workers. Check their memory and logs. {_RESUME}"
            ) from None
        except (CancelledError, CommClosedError, distributed.client.ClosedClientError):
            raise ServiceError(f"Lost the Dask scheduler at {self._address}. {_RESUME}") from None


def _spread(function: Callable[[Any], Any], jobs: list[Any]) -> list[Any]:
    """Called on a worker. These are too many and too short to be a Prefect task each."""
    with distributed.worker_client() as client:
        checked = [partial(_on_worker, code_digest(), partial(function, job)) for job in jobs]
        return list(client.gather([client.submit(each, pure=False) for each in checked]))


def _on_worker(expected_code: str, work: Callable[[], Any]) -> Any:
    """The result will be stored under a key that names the flow's code, so other code must not compute it."""
    if code_digest() != expected_code:
        raise ServiceError(
            "A Dask worker has other versions of Kowhai, numba, numpy, pandas or scipy than this machine. "
            "Install the same ones on every worker, and restart the workers."
        )
    return work()


def _is_local(address: str) -> bool:
    return is_loopback(urlsplit(address).hostname or "")
