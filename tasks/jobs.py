"""Work as a graph of jobs, and the executor that completes one.

A job is a pure function of its inputs and of the results of the jobs that it needs. Its key is known before
it runs, so a job whose results are stored is not run again, and nor are those that only it needs.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeAlias

from kowhai.errors import KowhaiError, ServiceError, WarehouseError
from kowhai.models.blas import one_blas_thread
from kowhai.notices import Code, Notice
from kowhai.progress import Headway, Progress, silent
from kowhai.tasks.keys import step_key
from kowhai.tasks.roles import Role
from kowhai.warehouse.records import Result
from kowhai.warehouse.store import Warehouse

Results: TypeAlias = Mapping[Role, Result]
Compute: TypeAlias = Callable[..., Results]
Outcomes: TypeAlias = Mapping["Job", "Outcome"]
Work: TypeAlias = Callable[[], "Outcome"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A job's results by role or, with none, the notice of why its forecaster is left out."""

    results: Results
    failure: Notice | None = None

    @property
    def first(self) -> Result:
        """The result in the job's first role: a posterior, or a baseline."""
        return next(iter(self.results.values()))


@dataclass(frozen=True, eq=False)
class Job:
    """One piece of work, which fills one or more roles.

    `compute` takes the outcome of each job in `needs`. It is None for a step that is known to be stored.
    """

    name: str
    roles: tuple[Role, ...]
    key: str  # a hash of all that its results depend on
    compute: Compute | None = None
    needs: tuple["Job", ...] = ()
    forecaster: str = ""  # who is left out if it fails. With none, a failure stops everything
    heavy: bool = False  # worth sending to a worker
    kept: bool = True  # whether its results are stored

    @property
    def steps(self) -> dict[Role, str]:
        """The key under which each role is stored."""
        first, *others = self.roles
        return {first: self.key, **{role: step_key(self.key, role) for role in others}}

    def filled_steps(self, outcome: Outcome) -> dict[Role, str]:
        """The key of each role for which the outcome holds something."""
        steps = self.steps
        return {role: steps[role] for role, each in outcome.results.items() if each.tables or each.details}

    def bound(self, needed: Sequence[Outcome]) -> Work:
        """Its work on the outcomes that it needs. It holds none of the graph, so it can go to a worker."""
        assert self.compute is not None
        return partial(_outcome, self.compute, needed, self.roles, self.forecaster)


@one_blas_thread()
def _outcome(compute: Compute, needed: Sequence[Outcome], roles: Sequence[Role], forecaster: str) -> Outcome:
    for outcome in needed:
        if outcome.failure and outcome.failure.model == forecaster:
            return outcome
    try:
        results = compute(*needed)
    except KowhaiError as error:
        if not forecaster or isinstance(error, WarehouseError | ServiceError):
            raise
        return Outcome({}, left_out(forecaster, error))
    return Outcome({role: results.get(role, Result()) for role in roles})


def left_out(forecaster: str, error: KowhaiError) -> Notice:
    """The notice that a forecaster has failed, while the others go on."""
    return Notice(Code.FORECASTER_LEFT_OUT, "error", f"{forecaster} is left out. {error}", model=forecaster)


class Executor:
    """Completes jobs one at a time in this thread. A subclass may start them elsewhere.

    With `afresh`, every job that can be computed is, and nothing is stored.
    """

    slots = 1  # how many jobs may be under way

    def __init__(self, warehouse: Warehouse, progress: Progress = silent, afresh: bool = False) -> None:
        self.warehouse, self.progress, self._afresh = warehouse, progress, afresh
        self._outcomes: dict[Job, Outcome] = {}
        self.ended: SimpleQueue[tuple[Job, Any]] = SimpleQueue()

    def complete(self, jobs: Sequence[Job]) -> Outcomes:
        """The outcome of each job. Each is stored as it ends, so work that is interrupted resumes."""
        outcomes, waiting = self._outcomes, dict[Job, None]()
        self._find_work(jobs, waiting)
        heavy, running = [job for job in waiting if job.heavy], 0
        self.progress(f"{len(heavy)} estimates and forecasts to compute; any others are already stored")
        while waiting or running:
            ready = next((job for job in waiting if all(need in outcomes for need in job.needs)), None)
            if ready and running < self.slots:
                del waiting[ready]
                running += 1
                if ready.heavy:
                    share = sum(job in outcomes for job in heavy) / len(heavy)
                    self.progress(Headway(f"{ready.name} ({heavy.index(ready) + 1} of {len(heavy)})", share))
                self.start(ready, ready.bound([outcomes[need] for need in ready.needs]))
                continue
            job, outcome = self.next_ended()
            running -= 1
            if outcome.failure:
                if all(outcomes[need].failure != outcome.failure for need in job.needs):
                    self.progress(str(outcome.failure))
            elif job.kept and not self._afresh:
                self.save(job, outcome)
            outcomes[job] = outcome
        self.progress(Headway("all estimates and forecasts are done", 1.0))
        return {job: outcomes[job] for job in jobs}

    def start(self, job: Job, work: Work) -> None:
        """Set the work going, and see that it is put in `ended` when it ends."""
        self.ended.put((job, work()))

    def next_ended(self) -> tuple[Job, Outcome]:
        return self.ended.get()

    def save(self, job: Job, outcome: Outcome) -> None:
        for role, key in job.steps.items():
            self.warehouse.save_step(key, role.part, outcome.results[role])

    def load(self, job: Job) -> Outcome | None:
        """None unless every one of the job's steps is stored."""
        steps = job.steps
        if job.compute and not all(map(self.warehouse.has_step, steps.values())):
            return None
        return Outcome({role: self.warehouse.load_step(key) for role, key in steps.items()})

    def _find_work(self, jobs: Iterable[Job], waiting: dict[Job, None]) -> None:
        """Load what is stored, and list the rest, each after those that it needs."""
        for job in jobs:
            if job in self._outcomes or job in waiting:
                continue
            reusable = job.compute is None or (job.kept and not self._afresh)
            if reusable and (stored := self.load(job)):
                self._outcomes[job] = stored
            else:
                self._find_work(job.needs, waiting)
                waiting[job] = None
