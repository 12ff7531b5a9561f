"""Move a map's heavy work to a Dask cluster. Fitting, layers, masks and storing stay here."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from django.conf import settings

from geodb.maps.methods.executor import Argument, Executor, Key, Result
from geodb.runtime.cluster import Cluster, connected

if TYPE_CHECKING:
    from mapping.simulation.ensemble import BatchSummary, Ensemble

Item = TypeVar("Item")


@contextmanager
def configured_executor() -> Iterator[Executor]:
    """The cluster at GEODB_DASK_SCHEDULER if that is set, else this process."""
    address = settings.DASK_SCHEDULER
    with ExitStack() as connections:
        yield DaskExecutor(address, connections) if address else Executor()


class DaskExecutor(Executor):
    """Connects on first use, so a method that sends no work needs no cluster."""

    def __init__(self, address: str, connections: ExitStack) -> None:
        self._address, self._connections = address, connections

    @cached_property
    def _cluster(self) -> Cluster:
        return self._connections.enter_context(connected(self._address))

    def map(
        self, function: Callable[[Argument], Result], tasks: Iterable[tuple[Key, Argument | None]]
    ) -> Iterator[tuple[Key, Result | None]]:
        cluster = self._cluster
        width, shared = cluster.calls_to_keep_going(), cluster.share(function)
        started = (
            (key, None if argument is None else cluster.submit(shared, "__call__", argument))
            for key, argument in tasks
        )
        for key, future in _read_ahead(started, width):
            yield key, None if future is None else cluster.result(future)

    def draw(self, ensemble: "Ensemble") -> Iterator["BatchSummary"]:
        summaries = self.map(ensemble.summarise, enumerate(range(ensemble.batches)))
        return (summary for _, summary in summaries if summary)


def _read_ahead(items: Iterable[Item], width: int) -> Iterator[Item]:
    """Keeps at most `width` tasks outstanding, so that memory stays bounded."""
    pending: deque[Item] = deque()
    for item in items:
        pending.append(item)
        if len(pending) == width:
            yield pending.popleft()
    yield from pending
