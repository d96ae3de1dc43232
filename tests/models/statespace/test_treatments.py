"""Walks added to an AR(1), whose variance is 1 / (1 - root^2)."""

import numpy as np
import pytest

from kowhai.errors import SolutionError
from kowhai.models.statespace.filtering import unconditional_covariance
from kowhai.models.statespace.system import StateSpace
from kowhai.models.statespace.treatments import Treatments, Walk, treat

DRIFT = Treatments(walks=(Walk("drift", {"x": 1.0}, sd=0.1, initial_sd=2.0),))


def autoregression(root):
    return StateSpace(("x",), ("e",), np.zeros(1), np.array([[root]]), np.eye(1), np.eye(1), np.zeros(1))


@pytest.mark.parametrize("root", [0, 0.9, 1 - 1e-5, 1 - 1.1e-6])
def test_a_walk_adds_its_initial_variance_to_the_stationary_one(root):
    expected = [[1 / (1 - root**2) + 4, 4], [4, 4]]
    np.testing.assert_allclose(treat(autoregression(root), DRIFT).initial_covariance, expected, rtol=1e-9)


@pytest.mark.parametrize("root", [1 - 1e-7, 1e-7 - 1, 1])
def test_a_root_that_has_no_long_run_variance_cannot_take_a_walk(root):
    assert np.isnan(unconditional_covariance(autoregression(root))).all()
    with pytest.raises(SolutionError, match="unit root"):
        treat(autoregression(root), DRIFT)
