"""Jobs on an existing Dask cluster. Dask runs a lost worker's jobs again on another."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit

import distributed
from distributed.comm.core import CommClosedError
from prefect import Flow, State
from prefect.context import FlowRunContext
from prefect.settings import PREFECT_API_URL
from prefect_dask.task_runners import DaskTaskRunner

from kowhai.errors import ServiceError
from kowhai.flows.hosting.cluster import Name, Result
from kowhai.flows.hosting.runtime import is_loopback
from kowhai.tasks.keys import code_digest

CONNECT_SECONDS = 20
POLL_SECONDS = 5
WORKERLESS_SECONDS = 300
_RESUME = "Finished steps are kept, so run it again, or remove 'cluster' from settings.toml to work here."


@contextmanager
def connect(address: str, as_task: Any) -> Iterator["DaskCluster"]:
    with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as runner:
        try:
            client = runner.client
        except (OSError, ValueError, TypeError) as error:
            raise ServiceError(f"Cannot reach the Dask scheduler at {address}: {error}. {_RESUME}") from None
        # A worker reports its Prefect task to the server, which it cannot do from another machine's loopback.
        reports = _is_local(address) or not _is_local(PREFECT_API_URL.value())
        yield DaskCluster(address, client, as_task if reports else None)


@dataclass(frozen=True)
class DaskCluster:
    address: str
    client: Any
    as_task: Any

    def run_each(
        self, function: Callable[..., Result], jobs: Mapping[Name, Sequence[Any]]
    ) -> Iterator[tuple[Name, Result]]:
        bound = {name: partial(function, *arguments) for name, arguments in jobs.items()}
        for name, result in self._run(bound, self.as_task):
            yield name, result.result() if isinstance(result, State) else result

    def spread(self, function: Callable[[Any], Any], jobs: list[Any]) -> list[Any]:
        """These are too many and too short to be a Prefect task each."""
        done = dict(self._run({index: partial(function, job) for index, job in enumerate(jobs)}, None))
        return [done[index] for index in range(len(jobs))]

    def _run(self, jobs: Mapping[Name, Callable[[], Any]], as_task: Any) -> Iterator[tuple[Name, Any]]:
        pending: dict[Any, Name] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        try:
            for name, job in jobs.items():
                future = self._submit(str(name), partial(_on_worker, code_digest(), job), as_task)
                pending[future] = name
                future.add_done_callback(done.put)
            while pending:
                future = self._next(done)
                result = future.result()
                yield pending.pop(future), result
        except distributed.KilledWorker:
            raise ServiceError(
                f"A job kept killing Dask workers. Check their memory and logs. {_RESUME}"
            ) from None
        except (CancelledError, CommClosedError, distributed.client.ClosedClientError):
            raise ServiceError(f"Lost the Dask scheduler at {self.address}. {_RESUME}") from None
        finally:
            for future in pending:
                future.release()

    def _submit(self, name: str, job: Callable[[], Any], as_task: Any) -> Any:
        if as_task is None:
            return self.client.submit(job, pure=False)
        with _without_flow_code():
            parameters = {"name": name, "job": job}
            return self.client.submit(as_task, parameters=parameters, return_type="state", pure=False)

    def _next(self, done: SimpleQueue[Any]) -> Any:
        """Dask itself would wait for ever on a cluster with no workers."""
        last_staffed = time.monotonic()
        while time.monotonic() - last_staffed < WORKERLESS_SECONDS:
            with suppress(Empty):
                return done.get(timeout=POLL_SECONDS)
            if self._has_workers():
                last_staffed = time.monotonic()
        raise ServiceError(f"The Dask cluster at {self.address} has no workers. {_RESUME}")

    def _has_workers(self) -> bool:
        try:
            return bool(self.client.nthreads())
        except (OSError, RuntimeError, AttributeError) as error:  # a closed client has no scheduler attribute
            raise CommClosedError from error


def _without_flow_code() -> AbstractContextManager[object]:
    """prefect-dask sends workers the calling flow, which may hold the warehouse. They need only its name."""
    context = FlowRunContext.get()
    if context is None or context.flow is None:
        return nullcontext()
    return context.model_copy(update={"flow": Flow(lambda: None, name=context.flow.name)})


def _on_worker(expected_code: str, job: Callable[[], Any]) -> Any:
    """The result will be stored under a key that names the flow's code, so other code must not compute it."""
    if code_digest() != expected_code:
        raise ServiceError(
            "A Dask worker has other versions of Kowhai, numba, numpy, pandas or scipy than this machine. "
            "Install the same ones on every worker, and restart the workers."
        )
    return job()


def _is_local(address: str) -> bool:
    return is_loopback(urlsplit(address).hostname or "")
