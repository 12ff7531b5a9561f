"""Call an object's methods on a Dask cluster. Its workers need GeoDB installed, but no database."""

import pickle
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from geodb import __version__
from geodb.errors import GeoDBError

CONNECT_SECONDS = 20
WAIT_FOR_WORKERS_SECONDS = 120
POLL_SECONDS = 5


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    def calls_to_keep_going(self) -> int:
        """How many calls to have in flight: two for each thread, so that none is idle."""
        self._wait_for_workers()
        return max(2, 2 * sum(self._client.nthreads().values()))

    def share(self, target: object) -> Any:
        """Send an object once, as a task, so that it survives the loss of a worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_unpack, pickle.dumps(target), __version__, pure=False)

    def submit(self, shared: Any, method: str, *arguments: object) -> Any:
        return self._client.submit(
            _call, shared, method, pickle.dumps(arguments), __version__, pure=False
        )

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker  # an optional dependency

        while True:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                self._wait_for_workers()
            except (CancelledError, KilledWorker, OSError) as error:
                raise GeoDBError(f"the Dask cluster failed: {error}") from error

    def _wait_for_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
        except OSError as error:
            raise GeoDBError(f"the Dask cluster has no workers ({error})") from error


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise GeoDBError("GEODB_DASK_SCHEDULER is set, so install GeoDB's `dask` extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeoDBError(f"cannot reach the Dask scheduler at {address}: {error}") from error
    with client:
        yield Cluster(client)


def _unpack(pickled: bytes, release: str) -> Any:
    if release != __version__:
        raise GeoDBError(f"a Dask worker runs GeoDB {__version__}, and this is {release}")
    return pickle.loads(pickled)


def _call(target: object, method: str, arguments: bytes, release: str) -> Any:
    return getattr(target, method)(*_unpack(arguments, release))
