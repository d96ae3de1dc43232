"""The task runner that heavy jobs go to: threads or processes of this machine, or a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from prefect import Flow, State, Task
from prefect.context import FlowRunContext
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from kowhai.errors import ServiceError
from kowhai.models.estimation.workers import Map

T = TypeVar("T")


class Runner:
    """A started task runner, with `slots` for so many jobs at once."""

    shares_disk = True  # so that a job can keep a checkpoint
    spread: Map | None = None  # runs an estimation's chains, if they do not belong on its own threads

    def __init__(self, prefect: TaskRunner[Any], slots: int) -> None:
        self.prefect, self.slots = prefect, slots

    def submit(self, task: Task[..., Any], name: str, work: Callable[[], Any], links: dict[str, Any]) -> Any:
        """Start `task(name, work)`, and return its future. `links` are the task runs that it follows."""
        with self.as_seen_by_workers():
            future = self.prefect.submit(task, {"name": name, "work": work}, dependencies=links)
        return future.wrapped_future

    def wait(self, ended: SimpleQueue[tuple[T, Any]]) -> tuple[T, Any]:
        """The next pair in the queue, with its result in place of any future."""
        name, future = ended.get()
        try:
            return name, future if isinstance(future, State) else future.result()
        except BrokenExecutor:
            raise ServiceError(
                "A worker process ended in the middle of a job, perhaps for want of memory. Finished steps "
                "are kept, so run it again, with fewer 'workers' in settings.toml if need be."
            ) from None

    def as_seen_by_workers(self) -> AbstractContextManager[object]:
        """Workers need only the flow's name. Prefect would send its parameters, which hold the warehouse."""
        context = FlowRunContext.get()
        if context is None or context.flow is None or isinstance(self.prefect, ThreadPoolTaskRunner):
            return nullcontext()
        return context.model_copy(
            update={"flow": Flow(lambda: None, name=context.flow.name), "parameters": {}}
        )


def open_runner(cluster: str | None, workers: int, processes: bool = False) -> AbstractContextManager[Runner]:
    """The Dask scheduler at the address `cluster` or, with none, so many `workers` here.

    They are threads, which start at once and suit a sampler that spreads its own chains, unless `processes`
    is set. Python allows a daemon no processes of its own.
    """
    if cluster is None:
        apart = processes and workers > 1 and not multiprocessing.current_process().daemon
        return _processes(workers) if apart else _threads(workers)
    try:
        from kowhai.flows.hosting.dask_cluster import connect
    except ImportError:
        raise ServiceError("The 'cluster' setting needs Kowhai installed with its 'dask' extra.") from None
    return connect(cluster)


@contextmanager
def _threads(count: int) -> Iterator[Runner]:
    """An error or Ctrl-C skips the runner's exit, which would wait for samplers. They end with Python."""
    runner: TaskRunner[Any] = ThreadPoolTaskRunner(count).__enter__()
    yield Runner(runner, count)
    runner.__exit__(None, None, None)


@contextmanager
def _processes(count: int) -> Iterator[Runner]:
    lifeline, held = multiprocessing.get_context("spawn").Pipe(duplex=False)
    with held, ProcessPoolTaskRunner(count, initializer=_follow, initargs=(lifeline,)) as runner:
        try:
            yield Runner(runner, count)
        except BaseException:
            held.close()  # or the runner would wait for the jobs under way
            raise


def _follow(lifeline: Connection) -> None:
    """End this worker when the other end closes: when the work has failed, or its process is killed."""

    def wait() -> None:
        with suppress(EOFError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=wait, daemon=True).start()
