from dataclasses import replace

import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.rounds import estimates
from kowhai.tasks.rounds.state import Round
from support.rounds import FEBRUARY, NOVEMBER


@pytest.mark.parametrize("warm", [True, False])
def test_the_last_rounds_posterior_is_offered_as_a_start_unless_the_settings_refuse(
    nz_home, monkeypatch, warm
):
    warehouse, starts = Workspace.current().warehouse, []
    november, round = (Round.stored(warehouse, warehouse.version(name)) for name in (NOVEMBER, FEBRUARY))
    round.basis = replace(round.basis, seed=1, sampling=replace(round.basis.sampling, warm=warm))

    def sample(prepared, sampling, seed, start, *_):
        starts.append(start and start.mean)
        return round.estimate("nzsim")

    monkeypatch.setattr(estimates, "estimate_model", sample)
    estimates.estimate(round, "nzsim", nz_home / "checkpoints", print)
    assert starts == [november.estimate("nzsim").mean if warm else None]
