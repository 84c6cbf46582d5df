"""Where Monte Carlo batches run: on this machine's cores, or on a Dask cluster."""

import os
import pkgutil
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from analytics.errors import InputError
from analytics.faults.densities import BatchCounts, MonteCarlo

_CONNECT_TIMEOUT_S = 15
_AHEAD_PER_WORKER = 4


def on_threads(
    job: MonteCarlo, batches: Sequence[range], workers: int | None = None
) -> Iterator[BatchCounts]:
    """The solver releases the GIL, so threads use every core and share one copy of the network."""
    workers = workers or _cores()
    with ThreadPoolExecutor(workers) as pool:
        yield from _in_turn(lambda batch: pool.submit(job.count, batch), batches, workers)


def on_cluster(job: MonteCarlo, batches: Sequence[range], scheduler: str) -> Iterator[BatchCounts]:
    """The scheduler and workers need Sagwatch, but not the model: the factored network is sent to them."""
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
        for role, run in (("scheduler", client.run_on_scheduler), ("workers", client.run)):
            try:
                run(pkgutil.resolve_name, f"{__name__}:__name__")
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"the Dask {role} at {scheduler} cannot load Sagwatch ({error}): install this release "
                    'of it, with its "cluster" extra, on the scheduler and on every worker'
                ) from None
        sent = client.scatter(job, broadcast=True, hash=False)
        threads = sum(client.nthreads().values())
        yield from _in_turn(
            lambda batch: client.submit(_run, sent, batch.start, batch.stop), batches, threads
        )


def _run(job: MonteCarlo, first: int, last: int) -> BatchCounts:
    return job.count(range(first, last))


def _in_turn(
    submit: Callable[[range], Future[BatchCounts]], batches: Sequence[range], workers: int
) -> Iterator[BatchCounts]:
    """Only a few batches are ahead at a time, so that memory does not grow with the number of faults."""
    pending: deque[Future[BatchCounts]] = deque()
    for batch in batches:
        pending.append(submit(batch))
        if len(pending) > _AHEAD_PER_WORKER * workers:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
