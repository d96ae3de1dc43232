"""Least-norm solutions and square roots, for a stack of matrices at once."""

from contextlib import suppress

import numpy as np

from kowhai.models.statespace.system import Array

# A response below this is rounding error. Responses are per standard deviation, in units near one.
NEGLIGIBLE = 1e-10
# Rows of unit length are taken to depend on each other when a singular value is below this.
DEPENDENT = 1e-9
# Up to about this condition of R R', R' (R R')^-1 loses few digits, in a tenth of an SVD's time.
WELL_CONDITIONED = 1e3


def pseudo_inverse(matrix: Array, lengths: Array | None = None) -> Array:
    """K such that u = K r is the shortest u with R u = r, wherever there is one.

    Rows are first divided by their `lengths`, so that the rank does not depend on units.
    """
    if lengths is None:
        lengths = np.sqrt(np.vecdot(matrix, matrix))
    scale = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > NEGLIGIBLE)
    rows = matrix * scale[..., None]
    with suppress(np.linalg.LinAlgError):
        gram = rows @ rows.mT
        gram_inverse = np.linalg.inv(gram)
        if np.abs(gram).max(initial=1.0) * np.abs(gram_inverse).max(initial=0.0) < WELL_CONDITIONED:
            return np.asarray(rows.mT @ (gram_inverse * scale[..., None, :]))
    left, singular, right = np.linalg.svd(rows.mT, full_matrices=False)
    inverse = np.divide(1, singular, out=np.zeros_like(singular), where=singular > DEPENDENT)
    return np.asarray(left @ (inverse[..., None] * right * scale[..., None, :]))


def symmetric_root(covariance: Array) -> Array:
    """The one symmetric square root. Unlike Cholesky's it allows singularity and ignores ordering."""
    values, vectors = np.linalg.eigh(covariance)
    floor = 1e-13 * values.max(axis=-1, keepdims=True, initial=0.0)
    roots = np.sqrt(np.where(values > floor, values, 0.0))
    return np.asarray((vectors * roots[..., None, :]) @ vectors.mT)
