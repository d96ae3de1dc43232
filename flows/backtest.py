"""The backtest flow: forecast from each past origin, then pool and score."""

from collections.abc import Callable

from prefect import flow

from kowhai.flows.cluster import open_cluster
from kowhai.tasks.backtest.recursive import run_job
from kowhai.tasks.backtest.session import Session
from kowhai.warehouse.records import Backtest


def run_backtest(session: Session, progress: Callable[[str], None]) -> Backtest:
    """Each job is stored as it ends, so running an interrupted backtest again resumes it."""

    # The session is bound in here, since Prefect would otherwise copy it to its server as a parameter.
    @flow(name="backtest", flow_run_name=session.name, persist_result=False)
    def backtest() -> Backtest:
        session.find_origins(progress)
        with open_cluster(session.workspace.settings.cluster) as cluster:
            # The BVAR goes first, since the others are conditioned on its track.
            for model in (session.bvar, *session.models):
                jobs = session.jobs(model)
                progress(f"{model.name}: {len(jobs)} estimations to run")
                for done, (role, step) in enumerate(cluster.run_each(run_job, jobs), start=1):
                    session.workspace.warehouse.save_step(step)
                    progress(f"{role} stored ({done} of {len(jobs)})")
        progress("Pooling and scoring")
        return session.finish()

    return backtest()
