"""Maps as a STAC 1.1 catalogue: a collection for each map, an item for each version."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pystac
import shapely
from django.urls import reverse
from pyproj import CRS
from shapely.affinity import translate

from geodb.maps.access import visible_versions
from geodb.maps.models import Map, Version
from geodb.maps.results import Results
from geodb.maps.versions.reading import reader_of
from geodb.places import lattice
from geodb.publish.exports.registry import GEOTIFF

PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"
JSON, GEOJSON = "application/json", "application/geo+json"
OUTLINE_SIDE = 9

# Makes a path on this server into a whole URL.
Absolute = Callable[[str], str]
# The relation, the route's name and arguments, and the media type.
Link = tuple[str, str, list[str], str]


def catalogue(maps: Iterable[Map], absolute: Absolute) -> dict[str, Any]:
    links: list[Link] = [("self", "stac", [], JSON)]
    links += [("child", "stac-collection", [map_.name], JSON) for map_ in maps]
    return _with_links(pystac.Catalog("geodb", "The maps in this GeoDB.", "GeoDB"), links, absolute)


def collection(map_: Map, absolute: Absolute) -> dict[str, Any]:
    versions = list(visible_versions(map_).order_by("number"))
    extent = pystac.Extent(
        pystac.SpatialExtent([_around([_footprint(version)[1] for version in versions])]),
        pystac.TemporalExtent([[versions[0].created_at, versions[-1].created_at]]),
    )
    about = f"{Results(versions[-1]).summary.label}: every version of the map {map_.name}."
    links = [("self", "stac-collection", [map_.name], JSON), ("parent", "stac", [], JSON)]
    links += [("item", "stac-item", [map_.name, str(v.number)], GEOJSON) for v in versions]
    return _with_links(pystac.Collection(map_.name, about, extent, map_.name), links, absolute)


def item(version: Version, absolute: Absolute) -> dict[str, Any]:
    name, header = version.map.name, reader_of(version).finest_header()
    grid, place = header.grid, [name, str(version.number)]
    summary = Results(version).summary
    code = grid.parsed_crs.to_epsg(min_confidence=100)
    properties = {
        "title": f"{summary.label}, {version}",
        "proj:code": f"EPSG:{code}" if code else None,
        "proj:wkt2": CRS(grid.crs).to_wkt(),
        "proj:shape": [grid.height, grid.width],
        "proj:transform": list(grid.transform[:6]),
        "geodb:version": version.number,
        "geodb:published": version.is_published,
        "geodb:quantity": summary.quantity,
        "geodb:method": version.method,
        "geodb:synthetic": summary.synthetic,
    }
    geometry, bbox = _footprint(version)
    entry = pystac.Item(
        f"{name}-v{version.number}",
        geometry,
        bbox,
        version.created_at,
        properties,
        stac_extensions=[PROJECTION],
        collection=name,
    )
    bands = [
        {
            "name": b.name,
            "description": b.description,
            "data_type": "float32",
            "nodata": "nan",
            "unit": b.units,
        }
        for b in header.bands
    ]
    raster = absolute(reverse("version-raster", args=place))
    entry.add_asset(
        "data", pystac.Asset(raster, "All bands", None, GEOTIFF, ["data"], {"bands": bands})
    )
    picture = absolute(reverse("version-figure", args=[*place, "thumbnail"]))
    entry.add_asset("thumbnail", pystac.Asset(picture, media_type="image/png", roles=["thumbnail"]))
    links = [("self", "stac-item", place, GEOJSON)]
    links += [(relation, "stac-collection", [name], JSON) for relation in ("collection", "parent")]
    return _with_links(entry, links, absolute)


def _with_links(entry: pystac.STACObject, links: list[Link], absolute: Absolute) -> dict[str, Any]:
    # Added as plain data: pystac would follow its own links over HTTP, to this very server.
    described = entry.to_dict(include_self_link=False, transform_hrefs=False)
    described["links"] = [
        {"rel": relation, "href": absolute(reverse(route, args=arguments)), "type": media_type}
        for relation, route, arguments, media_type in [("root", "stac", [], JSON), *links]
    ]
    return described


def _around(boxes: list[list[float]]) -> list[float]:
    """The box that holds them all. One across the antimeridian has its west above its east."""
    west, south, east, north = np.transpose(boxes)
    starts = west - 360 * np.round((west - west[-1]) / 360)
    ends = east + (starts - west) + 360 * (east < west)
    low, high = starts.min(), ends.max()
    if high - low >= 360:
        low, high = -180, 180
    box = low + 360 * (low < -180), south.min(), high - 360 * (high > 180), north.max()
    return [float(edge) for edge in box]


def _footprint(version: Version) -> tuple[dict[str, Any], list[float]]:
    """Geometry and bbox in degrees. Across the antimeridian: split, and with west above east."""
    grid = Results(version).resolved.grid
    points = lattice(grid.bounds, grid.crs, OUTLINE_SIDE)
    longitude, latitude = points.lonlat()
    centre = points.centre()[0]
    longitude = centre + (longitude - centre + 180) % 360 - 180
    hull = shapely.MultiPoint(np.column_stack([longitude, latitude])).convex_hull
    pieces = [translate(hull, turn) & shapely.box(-180, -90, 180, 90) for turn in (-360, 0, 360)]
    outline = shapely.orient_polygons(shapely.union_all([p for p in pieces if p.area]))
    west, south, east, north = hull.bounds
    bbox = [west + 360 * (west < -180), south, east - 360 * (east > 180), north]
    return shapely.geometry.mapping(outline), bbox
