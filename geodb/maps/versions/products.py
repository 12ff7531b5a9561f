"""Products of a version that is already stored. Nothing is written, and it stays as it is."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from geodb.archive.raster_header import RasterHeader
from geodb.archive.rasters import TileValues
from geodb.errors import GeoDBError
from geodb.maps.build.bands import SCHEME_TITLES, SUPPORT_NAMES, class_names
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.build.map_raster import transform_of_fit
from geodb.maps.build.products import AVERAGED, SOURCE_BANDS, Products, class_notes, scores_in
from geodb.maps.methods import can
from geodb.maps.methods.abilities import HasDepth, HasFineCells
from geodb.maps.models import Version
from geodb.maps.recipe import parse_recipe
from geodb.maps.recipe.products import ProductsSection
from geodb.maps.results import Results
from geodb.maps.versions.class_areas import ClassAreas, outside
from geodb.maps.versions.reading import model_of, reader_of, sample_point, shortest
from geodb.places import Places
from mapping.core.transforms import Transform

AMPLIFICATION_KEYS = ("model", "period", "rock_pga")


def products_wanted(
    site_classes: Sequence[str], amplification: Sequence[str], basin_depths: str | None
) -> ProductsSection:
    """From a command's options or a query. An amplification is `MODEL[:PERIOD[:ROCK_PGA]]`."""
    given = {
        "site_classes": site_classes,
        "amplification": [
            dict(zip(AMPLIFICATION_KEYS, text.split(":", 2), strict=False))
            for text in amplification
        ],
        "basin_depths": basin_depths,
    }
    try:
        return ProductsSection.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        where = " ".join(str(step) for step in fault["loc"] if isinstance(step, str))
        where = where.removesuffix(" float")
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        raise GeoDBError(f"{where.replace('_', ' ')}: {cause}") from error


def transform_of(version: Version) -> Transform | None:
    """None for the logarithm. Any other is fitted again from the snapshot."""
    if Results(version).resolved.method.transform == "log":
        return None
    return transform_of_fit(model_of(version, only_transform=True))


class VersionProducts:
    """If nothing is asked for: the recipe's own products, else the NEHRP classes.

    They are those of the finest cells, or with `coarse`, of a multiscale version's coarse ones.
    """

    def __init__(self, version: Version, wanted: ProductsSection, *, coarse: bool = False) -> None:
        if Results(version).summary.quantity != "vs30" or can(version.method, HasDepth):
            raise GeoDBError(f"products need a map of Vs30, and {version} is not one")
        self.version, self.coarse = version, coarse
        self._reader = reader_of(version, coarse=coarse)
        names = self._reader.raster.header.band_names
        self._sources: dict[str, int] = {n: names.index(n) for n in SOURCE_BANDS if n in names}
        self.section = (
            wanted
            or parse_recipe(version.recipe).products
            or ProductsSection(site_classes=("nehrp",))
        )
        self._products = Products(self.section, transform_of(version), has_sigma="sigma" in names)
        self.bands = self._products.bands()

    def raster(self) -> tuple[RasterHeader, Iterator[TileValues]]:
        def derived() -> Iterator[TileValues]:
            for tile, values in self._reader.finest_tiles():
                named = {name: values[index] for name, index in self._sources.items()}
                yield tile, np.stack(list(self._products.derive(named).values()))

        return RasterHeader(self._reader.finest_header().grid, self.bands), derived()

    def at(self, longitude: float, latitude: float) -> dict[str, Any]:
        """The source bands and every product by name, then warnings. Codes come as words."""
        stored = sample_point(self.version, longitude, latitude, coarse=self.coarse)
        found: dict[str, Any] = {name: stored[name] for name in self._sources}
        derived = self._products.derive({k: np.array([v], float) for k, v in found.items()})
        for name, (value,) in derived.items():
            found[name] = class_names(name).get(value, shortest(value))
        if (grade := stored.get("support")) is not None:
            found["support"] = SUPPORT_NAMES[round(grade)]
        warnings = list(self._warnings_at(Places.of(longitude, latitude), found))
        return found | {
            "warnings": warnings,
            "class_notes": list(self._class_notes(found["estimate"])),
        }

    def _class_notes(self, vs30_mps: float | None) -> Iterator[str]:
        for scheme in self.section.site_classes if vs30_mps else ():
            yield f"class_{scheme} follows {SCHEME_TITLES[scheme]}."
            yield from class_notes(vs30_mps or 0.0, scheme)

    def _warnings_at(self, place: Places, found: dict[str, Any]) -> Iterator[str]:
        if (vs30 := found["estimate"]) is None:
            yield "The map has no value here: the cell is masked or left blank."
            return
        yield from self._products.warnings(has_scores=scores_in(found) is not None)
        for title, limits in self._products.vs30_ranges().items():
            if not limits[0] <= vs30 <= limits[1]:
                yield f"Vs30 is {outside(title, limits)} here."
        is_fine = isinstance(self._reader, HasFineCells) and self._reader.is_refined(place)
        if can(self.version.method, HasFineCells) and not is_fine:
            yield f"This is a coarse cell, so {AVERAGED}"

    def summary(self) -> dict[str, Any]:
        """The area in each class, the bands on offer, and warnings."""
        class_areas, raster = ClassAreas(self._products), self._reader.raster
        for tile, values in raster.read_tiles(list(self._sources.values())):
            class_areas.add(
                dict(zip(self._sources, values, strict=True)), cell_areas_km2(raster.grid, tile)
            )
        if isinstance(self._reader, HasFineCells):
            self._reader.correct_class_areas(class_areas)
        about = {"map": self.version.map.name, "version": self.version.number}
        bands = [vars(band) for band in self.bands]
        warnings = list(class_areas.warnings())
        if self.coarse and can(self.version.method, HasFineCells):
            warnings.append(f"These are the coarse cells, so {AVERAGED}")
        return about | class_areas.areas().as_json() | {"bands": bands, "warnings": warnings}
