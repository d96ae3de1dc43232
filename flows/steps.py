"""Plain functions and jobs as Prefect tasks. The warehouse, not Prefect, remembers which are done.

A heavy job, which is a model's estimate or forecast, may run on a worker that cannot reach the warehouse. So
it must pickle, take values and return values.
"""

from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque
from prefect.utilities.engine import collect_task_run_inputs_sync

from kowhai.errors import WarehouseUnavailable
from kowhai.flows.hosting.runners import Runner
from kowhai.flows.progress import report
from kowhai.tasks.jobs import Executor, Job, Outcome, Work
from kowhai.warehouse.store import Warehouse

Arguments = TypeVarTuple("Arguments")
R = TypeVar("R")
RETRY_SECONDS = [0.0, 3.0, 20.0]
_PURE: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


def step(function: Callable[[*Arguments], R], name: str, *after: Any) -> Callable[[*Arguments], R]:
    """The function as a task of the flow's own process, which is tried again if it loses the warehouse.

    Prefect links it to the tasks that returned its arguments, and to any in `after`, by state or result.
    """
    as_task: Any = task(
        name=name,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=lambda task, run, state: isinstance(state.data, WarehouseUnavailable),
        **_PURE,
    )(function)
    # Unmarked, each argument would be searched through for futures, which takes longer than the work.
    return lambda *arguments: as_task(*map(opaque, arguments), wait_for=list(after))


@task(name="job", task_run_name="{name}", **_PURE)
def _run_job(name: str, work: Work) -> Outcome:
    return work()


class PrefectExecutor(Executor):
    """Runs each job as a Prefect task: a heavy one on the task runner, and a light one in this thread.

    With one slot, all run in this thread, where Ctrl-C reaches them.
    Results are stored from this thread, since a worker may have no way to the warehouse.
    `plan` is the task result that the jobs come from.
    """

    def __init__(self, warehouse: Warehouse, runner: Runner, plan: object) -> None:
        super().__init__(warehouse, report)
        self._runner, self.slots = runner, runner.slots
        self._plan: Any = opaque(plan)
        self.states: dict[Job, State[Any]] = {}

    def start(self, job: Job, work: Work) -> None:
        upstream = self._states_of(*job.needs) or [self._plan]
        if job.heavy and self.slots > 1:
            links = {"work": collect_task_run_inputs_sync(upstream, max_depth=2)}
            future = self._runner.submit(_run_job, job.name, work, links)
            future.add_done_callback(lambda _: self.ended.put((job, future)))
        else:
            self.ended.put((job, _run_job(job.name, work, wait_for=upstream, return_state=True)))

    def next_ended(self) -> tuple[Job, Outcome]:
        job, ended = self._runner.wait(self.ended)
        if not isinstance(ended, State):
            return job, ended
        self.states[job] = ended
        outcome: Any = ended.result()
        return job, outcome

    def save(self, job: Job, outcome: Outcome) -> None:
        step(super().save, "store", *self._states_of(job))(job, outcome)

    def load(self, job: Job) -> Outcome | None:
        """A task for every load would crowd the graph, so only one that has failed becomes a task."""
        try:
            return super().load(job)
        except WarehouseUnavailable:
            return step(super().load, "load")(job)

    def _states_of(self, *jobs: Job) -> list[State[Any]]:
        return [self.states[job] for job in jobs if job in self.states]
