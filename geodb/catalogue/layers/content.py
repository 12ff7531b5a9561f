"""Read a stored layer at any points. Needs the archive only, not the catalogue's tables."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geodb.archive.documents import read_document, store_document
from geodb.archive.rasters import StoredRaster
from geodb.errors import GeoDBError
from geodb.names import hint
from geodb.places import Places


class RasterLayer:
    def __init__(self, name: str, sha256: str) -> None:
        self.name = name
        self.raster = StoredRaster(sha256)

    def band(self, part: str | None) -> int:
        """The index of a band given by name or by number from 1; the first by default."""
        names = self.raster.header.band_names
        if not part:
            return 0
        if part in names:
            return names.index(part)
        if part.isdecimal() and 1 <= int(part) <= len(names):
            return int(part) - 1
        raise GeoDBError(f"layer {self.name!r} has no band {part!r}; {hint(part, names)}")

    def values_at(self, places: Places, part: str | None = None) -> NDArray:
        """The value of the cell that holds each place, NaN in gaps and outside."""
        return self.raster.sample(*places.to(self.raster.grid.crs), [self.band(part)])[0]


class PolygonLayer:
    def __init__(self, name: str, sha256: str) -> None:
        self.name = name
        features = read_document(sha256)["features"]
        self.shapes = shapely.from_wkb([feature["wkb"] for feature in features])
        self.attributes: list[dict[str, Any]] = [feature["attributes"] for feature in features]
        shapely.prepare(self.shapes)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def feature_at(self, places: Places) -> NDArray:
        """The index of the polygon at each place, -1 for none. Of overlapping ones, the last."""
        longitude, latitude = places.lonlat()
        found = np.full(len(places), -1)
        finite = np.isfinite(longitude) & np.isfinite(latitude)
        if not finite.any():
            return found
        x, y = longitude[finite], latitude[finite]
        for index in np.sort(self._tree.query(shapely.box(x.min(), y.min(), x.max(), y.max()))):
            west, south, east, north = self.shapes[index].bounds
            near = np.flatnonzero(
                (longitude >= west)
                & (longitude <= east)
                & (latitude >= south)
                & (latitude <= north)
            )
            hit = shapely.intersects_xy(self.shapes[index], longitude[near], latitude[near])
            found[near[hit]] = index
        return found

    def contains(self, places: Places) -> NDArray:
        return self.feature_at(places) >= 0

    def column(self, field: str | None) -> list[Any]:
        """One attribute of every polygon. It needs no name if there is only one."""
        fields = {key for attributes in self.attributes for key in attributes}
        if not field and len(fields) == 1:
            (field,) = fields
        if not field:
            raise GeoDBError(
                f"say which attribute of the polygons to use, as '{self.name}:FIELD'; "
                + hint("", fields)
            )
        if field not in fields:
            raise GeoDBError(
                f"layer {self.name!r} has no attribute {field!r}; {hint(field, fields)}"
            )
        return [attributes.get(field) for attributes in self.attributes]

    def values_at(self, places: Places, part: str | None = None) -> NDArray:
        return np.array([*self.numbers(part), None], float)[self.feature_at(places)]

    def numbers(self, field: str | None) -> list[float | None]:
        found = []
        for number, value in enumerate(self.column(field), start=1):
            try:
                found.append(None if value is None else float(value))
            except (TypeError, ValueError):
                attribute = f"attribute {field!r}" if field else "only attribute"
                raise GeoDBError(
                    f"layer {self.name!r} cannot give values here: its {attribute} holds text, "
                    f"such as {value!r} in polygon {number}. Choose an attribute with numbers, or "
                    "derive a prior from geology, which gives each unit a value"
                ) from None
        return found

    def numeric_fields(self) -> list[str]:
        found = []
        for field in sorted({key for attributes in self.attributes for key in attributes}):
            with suppress(GeoDBError):
                if any(value is not None for value in self.numbers(field)):
                    found.append(field)
        return found

    def unit_field(self) -> str | None:
        """The attribute that names the polygons: `unit` or `name`, else the first with text."""
        first = self.attributes[0]
        named = (key for wanted in ("unit", "name") for key in first if key.lower() == wanted)
        with_text = (key for key, value in first.items() if isinstance(value, str))
        return next(chain(named, with_text), None)

    def labels(self, field: str | None) -> list[str]:
        """An attribute as text, "" for none. A code stored as 7.0 reads "7"."""
        return [
            ""
            if v is None
            else str(int(v) if isinstance(v, float) and v.is_integer() else v).strip()
            for v in self.column(field)
        ]

    def categories(self, field: str | None) -> list[str]:
        return sorted(set(filter(None, self.labels(field))))

    def category_at(self, places: Places, field: str | None) -> NDArray:
        """Each place's index into `categories(field)`, NaN for none."""
        code = {name: index for index, name in enumerate(self.categories(field))}
        codes = [code.get(label, np.nan) for label in self.labels(field)]
        return np.array([*codes, np.nan], float)[self.feature_at(places)]


def store_polygons(features: Iterable[tuple[shapely.Geometry, dict[str, Any]]]) -> str:
    """Archive WGS84 shapes with their attributes and return the hash."""
    return store_document(
        {
            "features": [
                {"wkb": shapely.to_wkb(shape, hex=True, byte_order=1), "attributes": attributes}
                for shape, attributes in features
            ]
        }
    )


def open_layer(name: str, kind: str, sha256: str) -> RasterLayer | PolygonLayer:
    if kind in ("volume", "table"):
        raise GeoDBError(
            f"layer {name!r} is a velocity model, which serves only as the background of a volume"
        )
    return RasterLayer(name, sha256) if kind == "raster" else PolygonLayer(name, sha256)
