"""The task runner that heavy jobs go to: threads or processes of this machine, or a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from prefect import Flow, State, Task
from prefect.context import FlowRunContext, get_settings_context
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from kowhai.errors import ServiceError
from kowhai.models.estimation.workers import Map
from kowhai.tasks.jobs import Work

T = TypeVar("T")


class Runner:
    """A started task runner, with `slots` for so many jobs at once.

    `spread` runs an estimation's chains, if they do not belong on threads of its own.
    """

    shares_disk = True  # so that a job can keep a checkpoint

    def __init__(self, prefect: TaskRunner[Any], slots: int, spread: Map | None = None) -> None:
        self.prefect, self.slots, self.spread = prefect, slots, spread

    def submit(self, task: Task[..., Any], name: str, work: Work, links: dict[str, Any]) -> Any:
        """Start `task(name, work)`, and return its future. `links` are the task runs that it follows."""
        with _without_flow_parameters(), _without_ctrl_c():
            return self.prefect.submit(task, {"name": name, "work": work}, dependencies=links).wrapped_future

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


def open_runner(cluster: str | None, workers: int, processes: bool = False) -> AbstractContextManager[Runner]:
    """The Dask scheduler at the address `cluster` or, with none, so many `workers` here.

    They are threads, which start at once and suit a sampler that spreads its own chains, unless `processes`
    is set. Python allows a daemon no processes of its own, so that runs such jobs one at a time.
    """
    if cluster is None:
        apart = processes and workers > 1 and not multiprocessing.current_process().daemon
        return _processes(workers) if apart else _threads(1 if processes else workers)
    try:
        from kowhai.flows.hosting.dask_cluster import connect
    except ImportError:
        raise ServiceError("The 'cluster' setting needs Kowhai installed with its 'dask' extra.") from None
    return connect(cluster)


@contextmanager
def _threads(count: int) -> Iterator[Runner]:
    chains = ThreadPoolExecutor(count)
    with ThreadPoolTaskRunner[Any](count) as runner:
        try:
            yield Runner(runner, count, chains.map)
        finally:
            # This stops the samplers, for which the runner would wait after an error or Ctrl-C.
            chains.shutdown(cancel_futures=True)


@contextmanager
def _processes(count: int) -> Iterator[Runner]:
    settings = get_settings_context().model_copy()

    def forwarder() -> Callable[..., Any]:
        """Prefect calls this in the thread that passes on workers' reports, which knows of no server."""
        settings.__enter__()
        return lambda *report: report

    lifeline, held = multiprocessing.get_context("spawn").Pipe(duplex=False)
    with held, ProcessPoolTaskRunner(count, [forwarder], _follow, (lifeline,)) as runner:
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


def _without_flow_parameters() -> AbstractContextManager[object]:
    """Workers need only the flow's name. Prefect would send its parameters, which hold the warehouse."""
    context = FlowRunContext.get()
    if context is None or context.flow is None:
        return nullcontext()
    return context.model_copy(update={"flow": Flow(lambda: None, name=context.flow.name), "parameters": {}})


@contextmanager
def _without_ctrl_c() -> Iterator[None]:
    """A worker started in the block never hears Ctrl-C, which would show a traceback while it imports."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
