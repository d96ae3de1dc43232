"""The backtest flow: forecast from each past origin, then pool and score."""

from collections.abc import Sequence
from pathlib import Path

from prefect import flow

from kowhai.flows.hosting.cluster import open_cluster
from kowhai.flows.progress import report
from kowhai.tasks.backtest.recursive import run_job
from kowhai.tasks.backtest.session import Session
from kowhai.tasks.rounds.opening import take_in
from kowhai.warehouse.records import Backtest

USUAL_MOST_PROCESSES = 8  # each takes about 0.4 GB


def run_backtest(session: Session, data: Sequence[Path]) -> Backtest:
    """Each job is stored as it ends, so running an interrupted backtest again resumes it."""

    # The session is bound in here, since Prefect would otherwise copy it to its server as a parameter.
    @flow(name="backtest", flow_run_name=session.name, persist_result=False)
    def backtest() -> Backtest:
        workspace = session.workspace
        ingested = take_in(workspace, session.country, session.request.as_of, data, report)
        for path, reason in ingested.passed_over.items():
            report(f"Passed over {path}: {reason}")
        session.find_origins(report)
        sampling = workspace.settings.backtest
        processes = sampling.workers or min(sampling.worker_count, USUAL_MOST_PROCESSES)
        with open_cluster(workspace.settings.cluster, processes) as cluster:
            # The BVAR goes first, since the others are conditioned on its track.
            for model in (session.bvar, *session.models):
                before, jobs = len(session.steps), session.jobs(model)
                report(f"{model.name}: {len(jobs)} of {len(session.steps) - before} estimations to run")
                for done, (role, step) in enumerate(cluster.run_each(run_job, jobs), start=1):
                    workspace.warehouse.save_step(step)
                    report(f"{role} stored ({done} of {len(jobs)})")
        report("Pooling and scoring")
        return session.finish()

    return backtest()
