"""Loadings on correlated normal factors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike

from .._checks import as_numbers, require
from ..numerics import Array
from ..portfolio import Portfolio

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


def sector_loadings(
    portfolio: Portfolio, correlation: pandas.DataFrame, loading: Any, column: str
) -> tuple[Array, Array]:
    """Loadings on one factor for each sector in use, and those factors' correlation."""
    if column not in portfolio.columns:
        raise ValueError(
            f"there is no column {column!r}: the portfolio has {list(portfolio.columns)}"
        )
    if not isinstance(correlation, pandas.DataFrame):
        raise TypeError("correlation must be a DataFrame, labelled by sector on both sides")
    rows, columns = (_labels(labels) for labels in (correlation.index, correlation.columns))
    if not rows.is_unique or sorted(rows) != sorted(columns):
        raise ValueError(
            f"correlation needs each sector once as a row and once as a column, but its rows are "
            f"{list(rows)} and its columns {list(columns)}. From a file, read it with index_col=0"
        )
    matrix = as_numbers("correlation", correlation)[:, columns.get_indexer(rows)]
    require(
        "correlation",
        matrix,
        (np.abs(matrix - 1) < 1e-9) | ~np.eye(len(rows), dtype=bool),
        "must have 1 on its diagonal",
    )
    sectors = portfolio.columns[column]

    def places(labels: pandas.Index, what: str) -> np.ndarray:
        found = labels.get_indexer(_labels(sectors))
        if found.min() < 0:
            row = found.argmin()
            raise ValueError(
                f"row {row} is in the sector {sectors.iloc[row]!r}, which {what} lacks: "
                f"it has {list(labels)}"
            )
        return found

    used, place = np.unique(places(rows, "correlation"), return_inverse=True)
    by_sector = isinstance(loading, pandas.Series) and not loading.index.equals(sectors.index)
    if isinstance(loading, Mapping) or by_sector:
        given = pandas.Series(loading)
        loading = given.to_numpy()[places(_labels(given.index), "loading")]
    weights = loading_matrix(loading, len(portfolio), "loading")
    if weights.shape[1] > 1:
        raise ValueError(f"loading must be one number a row, not of shape {weights.shape}")
    return weights * np.eye(len(used))[place], matrix[np.ix_(used, used)]


def _labels(labels: Any) -> pandas.Index:
    """As text, because a file's headings are text even where its cells are numbers."""
    return pandas.Index([str(label).strip() for label in labels])
