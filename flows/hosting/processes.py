"""Jobs side by side in processes of this machine, which end when the one that started them does."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from threading import Thread
from typing import Any

from kowhai.errors import ServiceError
from kowhai.flows.hosting.cluster import Name, Result

AsTask = Callable[[str, Callable[[], Any]], Any]


@contextmanager
def start_processes(count: int, as_task: AsTask) -> Iterator["Processes"]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with (
        ThreadPoolExecutor(count) as threads,
        ProcessPoolExecutor(count, context, _follow, (lifeline,)) as pool,
    ):
        try:
            yield Processes(pool, threads, as_task)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            held.close()


@dataclass(frozen=True)
class Processes:
    pool: Executor
    threads: Executor  # each holds a job's Prefect task open while a process does the work
    as_task: AsTask
    spread = None

    def run_each(
        self, function: Callable[..., Result], jobs: Mapping[Name, Sequence[Any]]
    ) -> Iterator[tuple[Name, Result]]:
        pending = {}
        for name, arguments in jobs.items():
            job = partial(self._call, partial(function, *arguments))
            pending[self.threads.submit(copy_context().run, self.as_task, str(name), job)] = name
        for future in as_completed(pending):
            yield pending.pop(future), future.result()

    def _call(self, job: Callable[[], Result]) -> Result:
        try:
            return self.pool.submit(job).result()
        except BrokenExecutor:
            raise ServiceError(
                "A worker process ended in the middle of a job, perhaps for want of memory. Finished steps "
                "are kept, so run it again, with fewer 'workers' in settings.toml if need be."
            ) from None


def _follow(lifeline: Connection) -> None:
    """The other end closes when the work is over, or when its process is killed."""

    def wait() -> None:
        with suppress(EOFError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=wait, daemon=True).start()
