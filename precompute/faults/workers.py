"""Where Monte Carlo batches run: on this machine's cores, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from analytics.errors import InputError
from precompute.faults.monte_carlo import Batch, MonteCarlo, Tally

_CONNECT_TIMEOUT_S = 15
_AHEAD_PER_WORKER = 4


def on_threads(job: MonteCarlo, batches: Sequence[Batch], workers: int | None = None) -> Iterator[Tally]:
    """The solver releases the GIL, so threads use every core and share one copy of the network."""
    workers = workers or _cores()
    with ThreadPoolExecutor(workers) as pool:
        yield from _in_turn(lambda batch: pool.submit(job.run, batch), batches, workers)


def on_cluster(job: MonteCarlo, batches: Sequence[Batch], scheduler: str) -> Iterator[Tally]:
    """Workers need Sagwatch installed, but not the model: the factored network is sent to them."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install Sagwatch with its "cluster" extra') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {scheduler} has no workers") from None
        sent = client.scatter(job, broadcast=True, hash=False)
        threads = sum(client.nthreads().values())
        yield from _in_turn(lambda batch: client.submit(_run, sent, *batch), batches, threads)


def _run(job: MonteCarlo, first: int, last: int, corners: bool) -> Tally:
    return job.run(Batch(first, last, corners))


def _in_turn(
    submit: Callable[[Batch], Future[Tally]], batches: Sequence[Batch], workers: int
) -> Iterator[Tally]:
    """Only a few batches are ahead at a time, so that memory does not grow with the number of faults."""
    pending: deque[Future[Tally]] = deque()
    for batch in batches:
        pending.append(submit(batch))
        if len(pending) > _AHEAD_PER_WORKER * workers:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
