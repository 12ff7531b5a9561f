"""The frozen inputs of a map: every value it used, and every layer by hash."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from geodb.archive.documents import document_hash, read_document, store_document
from geodb.places import Places


@dataclass(frozen=True)
class Snapshot:
    """Its hash covers the values alone: see `Provenance` for where they came from.

    observations : equally long columns, by name. `longitude` and `latitude` are always there.
    layers : the `kind` and `sha256` of each layer, by name.
    supporting : such columns for `[[data.supporting]]`, with `source` and `quantity`.

    `observations` has a column `source` only if some of its rows are estimates that support the
    others. It is empty for the rest.
    """

    observations: dict[str, list[Any]]
    layers: dict[str, dict[str, str]]
    supporting: dict[str, list[Any]] = field(default_factory=dict)

    @cached_property
    def sha256(self) -> str:
        return document_hash(self._document())

    @cached_property
    def places(self) -> Places:
        return Places.of(self.observations["longitude"], self.observations["latitude"])

    def store(self) -> str:
        return store_document(self._document())

    @classmethod
    def read(cls, sha256: str) -> Self:
        return cls(**read_document(sha256))

    def _document(self) -> dict[str, Any]:
        document = {"observations": self.observations, "layers": self.layers}
        return document | _if_any(self.supporting)


@dataclass(frozen=True)
class Provenance:
    """What a snapshot's values were taken from, and which records were left out.

    observations, supporting : columns that match the snapshot's row for row, such as the revision.
    left_out : dataset, site, record and reason of each record that the map does not use.
    layers, datasets : revision, credit and licence of each, by name.
    """

    observations: dict[str, list[Any]]
    left_out: list[dict[str, Any]]
    layers: dict[str, dict[str, Any]]
    datasets: dict[str, dict[str, Any]]
    supporting: dict[str, list[Any]] = field(default_factory=dict)

    def store(self) -> str:
        document = {name: part for name, part in vars(self).items() if name != "supporting"}
        return store_document(document | _if_any(self.supporting))

    @classmethod
    def read(cls, sha256: str) -> Self:
        return cls(**read_document(sha256))


def _if_any(supporting: dict[str, list[Any]]) -> dict[str, Any]:
    """An empty key would change the hash of every map that has no supporting data."""
    return {"supporting": supporting} if supporting else {}


def rows_of(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
