"""The one sampling loop: batches, random streams, workers, stopping and warnings.

Batch k always has the same size and the same random stream, batches are added up in order, and
the decision to stop is taken after each one. So the number of workers cannot change an answer.
"""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

import numpy as np

from .._warn import warn
from ..estimate import Estimate, SparseTailWarning, ToleranceWarning
from ..numerics import Array
from ._outcomes import Outcome
from ._request import DEFAULT_RTOL, Request
from ._tally import Tally

Sampler = Callable[[int, np.random.Generator], Outcome]

_SPARSE = 30  # with fewer effective samples, the standard error is itself unreliable
_SETTLED = 200  # so many are needed before a small standard error may stop the run


def run(sampler: Sampler, request: Request, method: str) -> Estimate:
    """Sample until ``request.samples`` are drawn or ``request.rtol`` is reached."""
    classes = len(request.classes)
    rtol = request.rtol or (None if request.samples else DEFAULT_RTOL)
    budget = request.samples or int(np.clip(2e9 // classes, 1e4, 1e7))
    batch = int(np.clip(2**23 // classes, 64, 8192))
    entropy = request.rng.integers(2**63, size=2).tolist()

    def tally_batch(index: int) -> Tally:
        stream = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(index,)))
        return Tally.of(sampler(min(batch, budget - index * batch), stream), request)

    def relative_error(tally: Tally) -> Array:
        estimate = tally.estimate(request, method)
        whole = estimate.value + (request.classes.certain_loss if request.measure == "mean" else 0)
        return np.divide(estimate.stderr, whole, out=np.full_like(whole, np.inf), where=whole > 0)

    with closing(_in_order(tally_batch, -(-budget // batch), request.workers)) as tallies:
        total = next(tallies)
        while not (
            rtol
            and total.effective_samples.min() >= _SETTLED
            and relative_error(total).max() <= rtol
        ):
            if (tally := next(tallies, None)) is None:
                break
            total += tally

    _warn_if_sparse(total, request, method)
    if rtol and (worst := relative_error(total).max()) > rtol:
        warn(
            f"{method} spent its budget of {budget:,} samples with a relative error of "
            f"{worst:.2g}, above rtol={rtol:g}. Raise `samples`, or try another method.",
            ToleranceWarning,
        )
    return total.estimate(request, method)


def _in_order(
    work: Callable[[int], Tally], batches: int, workers: int
) -> Generator[Tally, None, None]:
    """Yield ``work(0), work(1), ...``, with a few batches under way ahead of the consumer."""
    if workers == 1:
        yield from map(work, range(batches))
        return
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Tally]] = deque()
    try:
        for index in range(batches):
            pending.append(pool.submit(work, index))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _warn_if_sparse(tally: Tally, request: Request, method: str) -> None:
    worst = np.argmin(tally.effective_samples)
    effective = tally.effective_samples[worst]
    if effective >= _SPARSE:
        return
    x = request.cutoffs[worst] + request.classes.certain_loss
    seen = f"barely seen: about {effective:.0f}" if effective else "not seen: none"
    warn(
        f"The tail beyond x = {x:.9g} was {seen} of the {tally.samples:,} samples of {method} "
        "carry the estimate. Read .interval() rather than .stderr, and take more samples or "
        "another method.",
        SparseTailWarning,
    )
