"""What Prefect records of a flow's tasks: what each follows, and how often it was tried."""

from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise

import pytest

from kowhai.errors import DataError, WarehouseError, WarehouseUnavailable
from kowhai.tasks.config.workspace import Workspace
from support.rounds import cheap

LOST = WarehouseUnavailable("The connection was lost.")


@pytest.mark.parametrize(
    ("errors", "tries", "raised"),
    [
        ([LOST] * 3, 4, None),
        ([LOST] * 9, 4, WarehouseUnavailable),
        ([LOST, DataError("No data.")], 2, DataError),
        ([WarehouseError("The disk is full.")], 1, WarehouseError),
        ([ZeroDivisionError()], 1, ZeroDivisionError),
    ],
)
def test_a_step_is_tried_up_to_four_times_while_the_warehouse_is_unavailable_and_for_no_other_error(
    prefect, monkeypatch, errors, tries, raised
):
    from prefect import flow

    from kowhai.flows import steps

    monkeypatch.setattr(steps, "RETRY_SECONDS", [0 for _ in steps.RETRY_SECONDS])
    calls = []

    def double(number):
        calls.append(number)
        if len(calls) <= len(errors):
            raise errors[len(calls) - 1]
        return 2 * number

    with pytest.raises(raised) if raised else nullcontext():
        assert flow(lambda: steps.step(double, "double")(21))() == 42
    assert len(calls) == tries


def test_a_job_follows_those_that_it_needs_and_is_stored_by_a_task_that_follows_it(run_jobs, recorded, job):
    first, second = job("first", abs, 1), job("second", abs, 2)
    both = replace(job("both", abs, 3, needs=(first, second)), heavy=False)
    run_jobs([replace(job("last", abs, 4, needs=(both,)), kept=False)])
    assert sorted((run.name, sorted(run.inputs)) for run in recorded("last")) == [
        ("both", ["first", "second"]),
        ("first", []),
        ("last", ["both"]),
        ("second", []),
        ("store", ["both"]),
        ("store", ["first"]),
        ("store", ["second"]),
    ]


def assert_one_graph(runs, *path):
    """The path's tasks follow each other directly. Every task descends from its first, and every one but
    those that store a job leads to its last."""
    inputs = {run.name: run.inputs for run in runs if run.name != "store"}
    assert [(before, after) for before, after in pairwise(path) if before not in inputs[after]] == []
    assert [run.name for run in runs if not run.inputs] == [path[0]]
    assert set(inputs) - set().union(*inputs.values()) == {path[-1]}


@pytest.mark.slow
def test_the_tasks_of_a_round_form_one_graph_from_ingest_to_pack(run_demo, no_pack, recorded, home):
    run_demo(Workspace(cheap(home)))
    runs, opening = recorded("pack"), ("ingest", "open", "validate", "plan")
    closing = "gather", "judge and store", "pack"
    for jobs in (
        ("estimate nzsim", "forecast nzsim", "pool"),
        ("estimate bvar", "forecast bvar", "forecast nzsim", "comparison"),
    ):
        assert_one_graph(runs, *opening, *(f"{name} at 2025Q4" for name in jobs), *closing)

    run_demo(Workspace(home))
    again = recorded("pack")
    assert_one_graph(again, *opening, *closing)
    assert [run.name for run in again if run.name.startswith(("estimate", "forecast"))] == []


@pytest.mark.slow
def test_the_tasks_of_a_backtest_in_processes_form_one_graph_from_ingest_to_score(backtest_in_processes):
    runs, opening = backtest_in_processes.runs, ("ingest", "plan", "estimate nzsim at 2024Q1")
    assert_one_graph(runs, *opening, "forecast nzsim at 2024Q2", "pool at 2024Q2", "score")
    learning = "forecast nzsim at 2024Q1", "errors known at 2024Q2", "pool at 2024Q2"
    assert_one_graph(runs, *opening, *learning, "score")
