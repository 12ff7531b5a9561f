"""Where a map's heavy work runs: in this process, or on a cluster (`build/dask.py`)."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from mapping.simulation.ensemble import BatchSummary, Ensemble

Key = TypeVar("Key")
Argument = TypeVar("Argument")
Result = TypeVar("Result")


class Executor:
    """Runs everything in this process."""

    def map(
        self, function: Callable[[Argument], Result], tasks: Iterable[tuple[Key, Argument | None]]
    ) -> Iterator[tuple[Key, Result | None]]:
        """Each task's key with its result, in order. A task without an argument has no result.

        The function and the arguments may be pickled; the keys stay here.
        """
        return ((key, None if argument is None else function(argument)) for key, argument in tasks)

    def draw(self, ensemble: "Ensemble") -> Iterator["BatchSummary"]:
        """The summary of every batch of realisations, in order."""
        return ensemble.run()
