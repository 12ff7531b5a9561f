"""Compare the estimates of two versions, cell by cell."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Grid, Tile
from geodb.errors import GeoDBError
from geodb.maps.build.bands import SCHEME_TITLES
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.versions.reading import datum_of, reader_of
from geodb.places import Places
from mapping.site.classes import SCHEMES, vs30_class_indices

MOST_CELLS = 4_000_000


@dataclass(frozen=True)
class Difference:
    """Both estimates on the second's grid, or on every `step`-th row and column of it."""

    first: Version
    second: Version
    grid: Grid
    step: int
    before: NDArray
    after: NDArray

    @property
    def is_ratio(self) -> bool:
        return is_ratio(self.second)

    @property
    def values(self) -> NDArray:
        return change_in(self.second, self.before, self.after)

    @property
    def overlaps(self) -> bool:
        return bool(np.isfinite(self.values).any())

    @property
    def title(self) -> str:
        return f"{self.second} {'/' if self.is_ratio else '−'} {self.first}"

    @property
    def reach(self) -> float:
        """The largest change either way, as the end of a colour scale."""
        if self.is_ratio:
            return float(np.exp(np.nanmax(np.abs(np.log(self.values)), initial=math.log(1.01))))
        return float(np.nanmax(np.abs(self.values), initial=0.01))

    @property
    def warnings(self) -> list[str]:
        datums = datum_of(self.first), datum_of(self.second)
        if len({"".join(filter(str.isalnum, datum.casefold())) for datum in datums}) == 1:
            return []
        return [
            f"The vertical datum of {self.first} is {datums[0]}, and of {self.second} {datums[1]}. "
            "The difference includes any offset between the two."
        ]

    def as_json(self) -> dict[str, Any]:
        """`estimate` is None if the versions have no cell in common."""
        has_classes = self.overlaps and Results(self.second).summary.quantity == "vs30"
        return {
            "first": str(self.first),
            "second": str(self.second),
            "warnings": self.warnings,
            "estimate": self._statistics() if self.overlaps else None,
            "site_classes": {name: self._classes(name) for name in SCHEMES if has_classes},
        }

    def _statistics(self) -> dict[str, Any]:
        shared = self.values[np.isfinite(self.values)]
        quantiles = np.quantile(shared, [0, 0.05, 0.5, 0.95, 1]).tolist()
        found = dict(zip(("min", "p05", "median", "p95", "max"), quantiles, strict=True))
        if self.is_ratio:
            found |= {
                f"within_{n}_percent": float(np.mean(abs(shared - 1) <= n / 100)) for n in (3, 10)
            }
        measure = "ratio" if self.is_ratio else "difference"
        return {"measure": measure, "cells": len(shared), "step": self.step, **found}

    def _classes(self, scheme: str) -> dict[str, Any]:
        names = SCHEMES[scheme].names
        old, new = (vs30_class_indices(vs30, scheme) for vs30 in (self.before, self.after))
        shared = (old >= 0) & (new >= 0)
        areas = cell_areas_km2(self.grid, Tile(0, 0, self.grid.height, self.grid.width))
        moved = np.bincount(
            old[shared].astype(int) * len(names) + new[shared],
            np.broadcast_to(areas, shared.shape)[shared],
            len(names) ** 2,
        ).reshape(len(names), -1)
        changes = [
            {"from": names[i], "to": names[j], "area_km2": float(moved[i, j])}
            for i, j in sorted(np.argwhere(moved).tolist(), key=lambda at: -moved[tuple(at)])
            if i != j
        ]
        softer, stiffer = float(np.tril(moved, -1).sum()), float(np.triu(moved, 1).sum())
        return {
            "title": SCHEME_TITLES[scheme],
            "area_km2": float(moved.sum()),
            "changed_km2": softer + stiffer,
            "softer_km2": softer,
            "stiffer_km2": stiffer,
            "changes": changes,
        }


def is_ratio(version: Version) -> bool:
    return Results(version).summary.is_logarithmic


def change_in(version: Version, before: NDArray, after: NDArray) -> NDArray:
    """After over before for velocities, else after minus before."""
    return after / before if is_ratio(version) else after - before


def require_comparable(first: Version, second: Version) -> None:
    one, other = (Results(version).summary.quantity for version in (first, second))
    if one != other:
        raise GeoDBError(f"{first} maps {one} and {second} {other}")


def difference(first: Version, second: Version, *, coarse: bool = False) -> Difference:
    """Takes the finest cells of each, unless `coarse`. A very large grid is thinned evenly."""
    require_comparable(first, second)
    readers = reader_of(first, coarse=coarse), reader_of(second, coarse=coarse)
    grid = readers[1].finest_header().grid
    step = math.ceil(math.sqrt(grid.width * grid.height / MOST_CELLS))
    rows, columns = np.mgrid[0 : grid.height : step, 0 : grid.width : step]
    centres = Places(*grid.centres(rows.ravel(), columns.ravel()), grid.crs)
    before, after = (
        reader.sample(centres, ["estimate"])["estimate"].reshape(rows.shape) for reader in readers
    )
    height, width = rows.shape
    thinned = replace(
        grid,
        cell_width=grid.cell_width * (grid.width / width),
        cell_height=grid.cell_height * (grid.height / height),
        width=width,
        height=height,
    )
    return Difference(first, second, thinned, step, before, after)
