from kowhai.errors import EstimationError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.jobs import Executor, Job
from kowhai.tasks.roles import Part, Role


def test_a_failure_is_reported_once_as_it_happens_and_passes_to_the_jobs_that_need_it(home):
    def fail():
        raise EstimationError("No draw has a solution.")

    estimate = Job("estimate", (Role(Part.ESTIMATE, "mine"),), "a", fail, forecaster="mine")
    forecast = Job("forecast", (Role(Part.MODEL, "mine"),), "b", dict, (estimate,), "mine")
    lines = []
    outcome = Executor(Workspace(home).warehouse, lines.append).complete([forecast])[forecast]
    assert outcome.failure.code == "forecaster_left_out"
    assert sum("mine is left out. No draw has a solution." in line for line in lines) == 1
