"""A version in one zip file, from which another installation reproduces it.

manifest.json   the format's number, the version's record, and what each hash below is
documents/HASH  snapshot, provenance, diagnostics and polygon layers, as JSON
rasters/HASH.tif  raster layers, and the result to compare with
files/HASH      the result's attachments
"""

import json
import shutil
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rasterio
from django.utils import timezone
from rasterio.errors import RasterioError
from rasterio.windows import Window

from geodb.archive.documents import canonical_json, read_document, store_document
from geodb.archive.files import read_file, store_file
from geodb.archive.raster_header import RasterHeader
from geodb.archive.rasters import StoredRaster, store_raster
from geodb.catalogue.layers.models import Kind
from geodb.errors import GeoDBError
from geodb.maps.inputs.snapshot import Snapshot
from geodb.maps.methods import METHODS
from geodb.maps.models import Map, Version
from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.source import ExportSource

FORMAT = 1
RECORD = (
    *("number", "recipe", "resolved", "bands", "summary", "fingerprint", "attachments"),
    *("snapshot_sha256", "provenance_sha256", "diagnostics_sha256", "raster_sha256"),
    *("method", "method_revision", "software_version", "author"),
)
RASTER_KINDS = (Kind.RASTER, Kind.VOLUME)
MAX_UNPACKED_BYTES = 16 * 2**30
MAX_DOCUMENT_BYTES = 2**30


def write_bundle(source: ExportSource, path: Path) -> list[str]:
    version = source.version
    documents = {version.snapshot_sha256, version.provenance_sha256, version.diagnostics_sha256}
    rasters = {version.raster_sha256}
    for layer in Snapshot.read(version.snapshot_sha256).layers.values():
        (rasters if layer["kind"] in RASTER_KINDS else documents).add(layer["sha256"])
    stored = {sha256: StoredRaster(sha256) for sha256 in sorted(rasters)}
    manifest: dict[str, Any] = {
        "geodb_bundle": FORMAT,
        "map": version.map.name,
        "version": {name: getattr(version, name) for name in RECORD},
        "documents": sorted(documents),
        "rasters": {sha256: raster.header.as_json() for sha256, raster in stored.items()},
        "files": sorted(set(version.attachments.values())),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("manifest.json", json.dumps(manifest, indent=1))
        for sha256 in sorted(documents):
            bundle.writestr(f"documents/{sha256}", canonical_json(read_document(sha256)))
        for sha256 in manifest["files"]:
            bundle.writestr(f"files/{sha256}", read_file(sha256))
        for sha256, raster in stored.items():
            geotiff = path.with_name("raster.tif")
            write_cog(geotiff, raster.header, raster.read_tiles(), {})
            bundle.write(geotiff, f"rasters/{sha256}.tif", zipfile.ZIP_STORED)
    return []


def open_bundle(path: Path) -> Version:
    """Put the content in the archive, checking each hash. The version returned is not saved."""
    try:
        with zipfile.ZipFile(path) as bundle:
            if sum(member.file_size for member in bundle.infolist()) > MAX_UNPACKED_BYTES:
                raise GeoDBError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES >> 30} GB")
            manifest = json.loads(_member(bundle, "manifest.json"))
            if manifest["geodb_bundle"] > FORMAT or manifest["version"]["method"] not in METHODS:
                raise GeoDBError(f"{path} is from a later GeoDB; upgrade to reproduce it")
            _unpack(bundle, manifest)
            record = {name: manifest["version"][name] for name in RECORD}
            return Version(map=Map(name=manifest["map"]), created_at=timezone.now(), **record)
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError, RasterioError) as error:
        raise GeoDBError(f"{path} is not a whole GeoDB bundle: {error}") from error


def _unpack(bundle: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
    def check(claimed: str, found: str) -> None:
        if claimed != found:
            raise ValueError(f"the content under {claimed} has been changed")

    for sha256 in manifest["documents"]:
        check(sha256, store_document(json.loads(_member(bundle, f"documents/{sha256}"))))
    for sha256 in manifest["files"]:
        check(sha256, store_file(_member(bundle, f"files/{sha256}")))
    for sha256, described in manifest["rasters"].items():
        header = RasterHeader.from_json(described)
        with TemporaryDirectory() as scratch:
            geotiff = Path(scratch, "raster.tif")
            with bundle.open(f"rasters/{sha256}.tif") as packed, geotiff.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
            with rasterio.open(geotiff, driver="GTiff") as raster:
                tiles = (
                    (tile, raster.read(window=Window.from_slices(tile.rows, tile.columns)))
                    for tile in header.grid.tiles()
                )
                check(sha256, store_raster(header, tiles))


def _member(bundle: zipfile.ZipFile, name: str) -> bytes:
    if bundle.getinfo(name).file_size > MAX_DOCUMENT_BYTES:
        raise ValueError(f"{name} is larger than any that GeoDB writes")
    return bundle.read(name)
