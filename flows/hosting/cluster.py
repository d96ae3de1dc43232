"""Where heavy jobs run: in this process, in others beside it, or on the Dask cluster in the settings."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from multiprocessing import current_process
from typing import Any, Protocol, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from kowhai.errors import ServiceError
from kowhai.models.estimation.workers import Map

Name = TypeVar("Name", bound=Hashable)
Result = TypeVar("Result")


class Cluster(Protocol):
    @property
    def spread(self) -> Map | None:
        """Runs an estimation's chains, or is None if they belong on this machine's threads."""

    def run_each(
        self, function: Callable[..., Result], jobs: Mapping[Name, Sequence[Any]]
    ) -> Iterator[tuple[Name, Result]]:
        """Call the function on each job's arguments, and yield each result as it is ready.

        The function, arguments and results must be picklable, and must not depend on a file or the warehouse.
        """


@contextmanager
def open_cluster(address: str | None, processes: int = 1) -> Iterator[Cluster]:
    """Without an address, jobs run in so many processes here. Python allows a daemon no others."""
    if address is None and processes > 1 and not current_process().daemon:
        from kowhai.flows.hosting.processes import start_processes

        with start_processes(processes, _run_job) as local:
            yield local
        return
    if address is None:
        yield ThisProcess()
        return
    try:
        from kowhai.flows.hosting.dask_cluster import connect
    except ImportError:
        raise ServiceError("The 'cluster' setting needs Kowhai installed with its 'dask' extra.") from None
    with connect(address, _run_job) as cluster:
        yield cluster


class ThisProcess:
    spread = None

    def run_each(
        self, function: Callable[..., Result], jobs: Mapping[Name, Sequence[Any]]
    ) -> Iterator[tuple[Name, Result]]:
        for name, arguments in jobs.items():
            yield name, _run_job(str(name), partial(function, *arguments))


@task(name="job", task_run_name="{name}", cache_policy=NO_CACHE, persist_result=False)
def _run_job(name: str, job: Callable[[], Any]) -> Any:
    """The arguments are bound into `job`, which keeps Prefect from walking through them."""
    return job()
