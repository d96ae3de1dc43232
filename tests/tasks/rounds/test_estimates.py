import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.forecasters.kinds.dsge import Dsge
from kowhai.tasks.jobs import Executor
from kowhai.tasks.rounds.inputs import VersionInputs
from kowhai.tasks.rounds.run import plan_round
from kowhai.tasks.versions.read import open_version
from support.rounds import CHEAP, DEMO, opened


@pytest.mark.parametrize("warm", [True, False])
def test_the_last_rounds_posterior_is_offered_as_a_start_unless_the_settings_refuse(
    demo_home, monkeypatch, warm
):
    (demo_home / "settings.toml").write_text(f"{CHEAP}warm = {str(warm).lower()}")
    workspace, starts = Workspace(demo_home), []
    november = open_version(workspace.warehouse, DEMO).round.model("nzsim").estimate

    def sample(model, prepared, sampling, seed, start, aids):
        starts.append(start and start.mean)
        return november

    monkeypatch.setattr(Dsge, "estimate", sample)
    plan = plan_round(workspace, opened(demo_home, "demo", "2026-02-18"), "", False)
    Executor(workspace.warehouse).complete(plan.estimates[:1])
    assert starts == [november.mean if warm else None]


def test_kept_parameters_run_with_the_model_that_they_were_estimated_for(demo_home):
    (demo_home / "models").mkdir(exist_ok=True)
    (demo_home / "models/nzsim.toml").write_text('extends = "nzsim"\ndefines = { VARIANT = "no_habit" }')
    round = opened(demo_home, "demo", "2026-02-18", keep_parameters=True)
    workspace = Workspace(demo_home)
    stored = VersionInputs.of(workspace.warehouse.version("demo-2025-11-26")).round
    assert round.inputs.models == stored.models and "runs as it was then" in round.file_notices[-1].message
    assert [job.compute for job in plan_round(workspace, round, "", True).estimates] == [None, None]
