"""Who makes up the expected shortfall."""

import time
from concurrent.futures import Executor

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import sparse

from ._arguments import Seed, as_scalar, checked_levels, checked_request
from ._warn import warn
from .estimate import SparseTailWarning
from .methods._auto import Auto, choose
from .methods._contributions import shares
from .methods._exact import Exact
from .methods._named import resolve
from .methods._quantiles import Sampling, quantiles
from .methods._request import Method
from .models import Model

__all__ = ["risk_contributions"]


def risk_contributions(
    model: Model,
    level: ArrayLike,
    *,
    by: str | list[str] | None = None,
    method: str | Method = "auto",
    samples: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    workers: int | Executor = 1,
) -> pandas.DataFrame:
    """Each row's mean loss in the worst ``1 - level`` of the outcomes.

    The contributions add up to `expected_shortfall` with the same arguments. ``rtol`` applies to
    that total; for smaller errors on the parts, raise ``samples``.

    Parameters
    ----------
    by : str or list of str, optional
        Columns of ``portfolio.columns`` to sum by. Errors cannot be summed afterwards.

    Returns
    -------
    DataFrame
        The portfolio's own columns, then ``exposure``, ``contribution``, its ``stderr`` and its
        ``share``. A row with a ``count`` stands for all its obligors together. ``attrs`` holds the
        ``"expected_shortfall"`` and the ``"method"``. Several levels are run in turn, and stacked.

    Examples
    --------
    >>> import creditbook as cb
    >>> model = cb.GaussianCopula(cb.Portfolio([10, 1], pd=0.02, count=[1, 10]), 0.5)
    >>> cb.risk_contributions(model, 0.99).round(2)
       exposure  contribution  stderr  share
    0      10.0         10.00     0.0   0.88
    1      10.0          1.36     0.0   0.12
    """
    started, levels = time.perf_counter(), checked_levels(level)
    request = checked_request(model, "quantile", samples, rtol, rng, workers)
    classes, portfolio = request.classes, model.portfolio
    chosen = resolve(method, classes, "quantile")
    chosen = choose(classes) if type(chosen) is Auto else chosen
    if not isinstance(chosen, Exact | Sampling):
        raise ValueError(
            f"method {chosen.name!r} gives no contributions: use 'auto', 'exact' or a sampler"
        )
    table, group = _groups(portfolio.columns, by)
    rows, doubtful = len(table), np.flatnonzero(classes.class_of_row >= 0)
    member = classes.class_of_row[doubtful]
    parts = portfolio.count[doubtful] / classes.count[member]
    gather = sparse.csr_array((parts, (group[doubtful], member)), shape=(rows, len(classes)))
    owed = portfolio.exposure * portfolio.count
    certain = np.bincount(group, owed * portfolio.lgd * classes.certain, rows)

    def at(tail: float) -> pandas.DataFrame:
        value, error, name = certain.copy(), np.zeros(rows), "exact"
        if len(classes):
            found = quantiles(chosen, request, np.array([tail]), shortfall=True)
            total = as_scalar(found.estimate, started)
            weights, drift = shares(chosen, request, tail, found)
            if not weights.any():
                warn(
                    "No scenario reached the tail: the shares are those of exposure.",
                    SparseTailWarning,
                )
                weights, error = classes.stake[None], error + np.inf
            sums, whole = gather @ weights.T, weights.sum(axis=1)
            share, name = sums.sum(axis=1) / whole.sum(), total.method
            if len(whole) > 1:  # the delta method, on the sections
                residuals = sums - np.outer(share, whole)
                spread = np.sqrt(residuals.var(axis=1, ddof=1) * len(whole)) / whole.sum()
                error = np.hypot(spread, gather @ drift)
            value += share * total.value
            error = np.hypot(error * total.value, np.where(share > 0, total.stderr, 0) * share)
        added = {
            "exposure": np.bincount(group, owed, rows),
            "contribution": value,
            "stderr": error,
            "share": value / (value.sum() or 1),
        }
        result = table.rename(columns={name: f"{name}_" for name in added}).assign(**added)
        result.attrs = {"expected_shortfall": float(value.sum()), "method": name}
        return result

    if levels.ndim:
        return pandas.concat({one: at(1 - one) for one in levels.tolist()}, names=["level"])
    return at(1 - float(levels))


def _groups(
    columns: pandas.DataFrame, by: str | list[str] | None
) -> tuple[pandas.DataFrame, np.ndarray]:
    """The result's rows, and the one to which each row of the portfolio belongs."""
    if by is None:
        return columns, np.arange(len(columns))
    names = [by] if isinstance(by, str) else list(by)
    if missing := [name for name in names if name not in columns]:
        raise ValueError(f"there is no column {missing[0]!r}: the portfolio has {list(columns)}")
    grouped = columns.groupby(names, dropna=False, observed=True)
    return pandas.DataFrame(index=grouped.size().index), grouped.ngroup().to_numpy()
