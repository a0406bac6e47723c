"""Loadings on correlated normal factors."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_numbers, require
from ..numerics import Array

_ROUNDING = 1e-12  # a relative size that counts as zero in a matrix


def loading_matrix(loadings: ArrayLike, rows: int, name: str = "loadings") -> Array:
    given = as_numbers(name, loadings)
    matrix = given.reshape(-1, 1) if given.ndim < 2 else given
    if matrix.ndim > 2 or matrix.size == 0 or len(matrix) not in (1, rows):
        raise ValueError(
            f"{name} has shape {given.shape}, but the portfolio has {rows} rows: give a scalar, "
            f"({rows},), ({rows}, d), or (1, d) for the same d loadings on every row"
        )
    return np.broadcast_to(matrix, (rows, matrix.shape[1]))


def covariance_root(factor_cov: ArrayLike | None, factors: int) -> Array:
    """The symmetric square root, which exists for a singular covariance too."""
    if factor_cov is None:
        return np.eye(factors)
    covariance = np.atleast_2d(as_numbers("factor_cov", factor_cov))
    if covariance.shape != (factors, factors):
        raise ValueError(
            f"factor_cov has shape {covariance.shape}, but the loadings are on {factors} "
            f"factor(s), so it must be ({factors}, {factors})"
        )
    tolerance = _ROUNDING * np.abs(covariance).max()
    symmetric = np.abs(covariance - covariance.T) <= tolerance
    require("factor_cov", covariance, symmetric, "must equal its transpose")
    eigenvalues, axes = np.linalg.eigh(covariance)
    if eigenvalues[0] < -tolerance:
        raise ValueError(
            "factor_cov must be positive semidefinite, "
            f"but it has the negative eigenvalue {eigenvalues[0]:.6g}"
        )
    return axes * np.sqrt(np.where(eigenvalues > tolerance, eigenvalues, 0)) @ axes.T


def fewest_factors(matrix: Array, root: Array) -> tuple[Array, Array]:
    """If all loadings point one way, the loadings and root of the one factor that does the work.

    With more, the given axes are kept: sparse loadings make for tight buckets in crude sampling.
    """
    independent = matrix @ root
    _, strengths, directions = np.linalg.svd(independent, full_matrices=False)
    rank = int(np.sum(strengths > _ROUNDING * strengths[0]))
    if rank > 1:
        return matrix, root
    single = independent @ directions[:rank].T
    return -single if single.sum() < 0 else single, np.eye(rank)
