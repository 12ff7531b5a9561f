"""Move a map's heavy work to a Dask cluster. Fitting, layers, masks and storing stay here."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from django.conf import settings
from numpy.typing import NDArray

from geodb.archive.raster_header import Tile
from geodb.archive.rasters import TileValues
from geodb.maps.methods.kriging.fit import Interpolation
from geodb.maps.methods.surface import Surface
from geodb.runtime.cluster import Cluster, connected
from mapping import Points
from mapping.models.fitted import FittedModel

Item = TypeVar("Item")


@contextmanager
def on_cluster_if_set(surface: Surface) -> Iterator[Surface]:
    if not (settings.DASK_SCHEDULER and isinstance(surface, Interpolation)):
        yield surface
        return
    from geodb.maps.methods.simulation.fit import Simulation

    with connected(settings.DASK_SCHEDULER) as cluster:
        if isinstance(surface, Simulation):
            surface.run_batches = partial(_batches, cluster)
        else:
            surface.tiles = partial(_tiles, surface, cluster)  # type: ignore[method-assign]
        yield surface


class RemoteModel:
    """Stands in for a fitted model. While one tile waits for its values, another takes a turn."""

    def __init__(self, model: FittedModel, cluster: Cluster) -> None:
        self.bands = model.bands
        self.turn = threading.Lock()
        self._cluster, self._shared = cluster, cluster.share(model)

    def predict(self, points: Points, observed: bool = False) -> dict[str, NDArray]:
        future = self._cluster.submit(self._shared, "predict", points, observed)
        self.turn.release()
        try:
            return self._cluster.result(future)
        finally:
            self.turn.acquire()


def _tiles(surface: Interpolation, cluster: Cluster) -> Iterator[TileValues]:
    """The local tile function, so that masks, layers and warnings cannot differ."""
    model, width = surface.model, cluster.calls_to_keep_going()
    remote = RemoteModel(model, cluster)

    def compute(tile: Tile) -> TileValues:
        with remote.turn:
            return tile, surface.tile(tile)

    vars(surface)["model"] = remote
    pool, tiles = ThreadPoolExecutor(width), surface.inputs.grid.tiles()
    try:
        for future in _started_ahead(lambda tile: pool.submit(compute, tile), tiles, width):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        vars(surface)["model"] = model


def _batches(cluster: Cluster, ensemble: Any) -> Iterator[Any]:
    width = cluster.calls_to_keep_going()
    start = partial(cluster.submit, cluster.share(ensemble), "summarise")
    return map(cluster.result, _started_ahead(start, range(ensemble.batches), width))


def _started_ahead(
    start: Callable[[Item], Any], items: Iterable[Item], width: int
) -> Iterator[Any]:
    """Futures in order, with at most `width` outstanding, so that memory stays bounded."""
    pending: deque[Any] = deque()
    for item in items:
        pending.append(start(item))
        if len(pending) == width:
            yield pending.popleft()
    yield from pending
