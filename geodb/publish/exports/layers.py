"""A layer as a file: what recipes read, after gaps, orientation and CRS were settled."""

import json
import shutil
from pathlib import Path

import shapely.geometry

from geodb.archive.rasters import StoredRaster
from geodb.catalogue.layers.content import PolygonLayer
from geodb.catalogue.layers.models import Kind, LayerRevision
from geodb.catalogue.layers.volume import table_csv
from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.files import cached, write_whole


def layer_file(revision: LayerRevision) -> Path:
    """GeoTIFF of a raster or a volume, GeoJSON of polygons, CSV of a table."""

    def write_raster(path: Path) -> None:
        raster = StoredRaster(revision.content)
        write_cog(path, raster.header, raster.read_tiles(), {})

    def write_polygons(path: Path) -> None:
        layer = PolygonLayer(revision.layer.name, revision.content)
        features = [
            {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": facts}
            for shape, facts in zip(layer.shapes, layer.attributes, strict=True)
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))

    if revision.kind == Kind.TABLE:
        return cached(revision.content, ".csv", lambda p: p.write_text(table_csv(revision.content)))
    if revision.kind in (Kind.RASTER, Kind.VOLUME):
        return cached(revision.content, ".tif", write_raster)
    return cached(revision.content, ".geojson", write_polygons)


def export_layer(revision: LayerRevision, path: Path) -> None:
    write_whole(path, lambda draft: shutil.copyfile(layer_file(revision), draft))
