"""The least-norm inverse, against NumPy's."""

import numpy as np
import pytest

from kowhai.models.forecasting.least_norm import pseudo_inverse


@pytest.mark.parametrize("largest", [1, 1e3, 1e6])
@pytest.mark.parametrize("condition", [1, 20, 1e3, 1e6])
def test_it_keeps_its_digits_whatever_the_size_and_condition_of_the_matrix(largest, condition):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((size, 6)))[0] for size in (6, 15))
    matrix = left * (largest * np.geomspace(1, 1 / condition, 6)) @ right.T
    found, expected = pseudo_inverse(matrix, np.ones(6)), np.linalg.pinv(matrix)
    assert np.abs(found - expected).max() < 1e-12 * condition * np.abs(expected).max()
