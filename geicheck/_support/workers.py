"""Runs independent tasks here, in local processes, or on a Dask cluster, with the same results."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from geicheck._support.errors import InputError, require

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

CONNECT_SECONDS = 10
"""Long enough for a busy scheduler to answer, short enough that a mistyped address is soon noticed."""
WORKER_SECONDS = 120
"""How long a cluster may take to start its first worker. Without a limit, the tasks would wait for ever."""


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in `jobs` local processes, or on the Dask cluster at the address `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise InputError(f"jobs: expected a whole number of at least 1, found {self.jobs!r}.")
        if self.jobs > 1 and self.scheduler is not None:
            raise InputError("Give jobs or a scheduler, not both: a cluster sets its own number of workers.")

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """The outcome of `function` on each item, in the order of the items."""
        task = partial(_on_one_thread, function)
        if self.scheduler is not None:
            return _map_on_cluster(task, items, self.scheduler)
        if self.jobs > 1:
            return _map_in_processes(task, items, self.jobs)
        return map(task, items)


def _on_one_thread(function: Callable[[Item], Outcome], item: Item) -> Outcome:
    """Threaded linear algebra sums in another order, so its last bits would depend on the machine."""
    with threadpool_limits(1):
        return function(item)


def _map_in_processes(task: Callable[[Item], Outcome], items: Iterable[Item], jobs: int) -> Iterator[Outcome]:
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=jobs, return_as="generator", batch_size=1, max_nbytes=None)
    outcomes = parallel(delayed(task)(item) for item in items)
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close them outside the filter below)
            yield outcome
    finally:
        # A caller that stops early means to drop the remaining tasks.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            outcomes.close()


def _map_on_cluster(task: Callable[[Item], Outcome], items: Iterable[Item], address: str) -> Iterator[Outcome]:
    distributed = require("distributed", "cluster", "A scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(f"The scheduler at {address} has had no worker for {WORKER_SECONDS} s.") from error
        # The scheduler runs a task again elsewhere if its worker dies.
        for future in [client.submit(partial(task, item), pure=False) for item in items]:
            yield future.result()
