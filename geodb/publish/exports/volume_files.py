"""Slices, profiles and sections of a 3D model as files."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from geodb.maps.methods.reader import raster_of
from geodb.maps.methods.volume.sections import slice_at
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.files import cached
from geodb.publish.figures import draw, png_bytes

PROFILE_COLUMNS = ("depth_m", "estimate", "sigma", "p05", "p95", "background")


def slice_file(version: Version, depth_m: float, suffix: str) -> Path:
    """A PNG, or a GeoTIFF with the bands `estimate` and `sigma`."""
    found = slice_at(version, depth_m)

    def write_raster(path: Path) -> None:
        raster = raster_of(version)
        names, wanted = raster.header.band_names, {"estimate": found.estimate, "sigma": found.sigma}
        indices = {name: names.index(band) for name, band in wanted.items() if band in names}
        bands = tuple(replace(raster.header.bands[i], name=name) for name, i in indices.items())
        tags = {
            "GEODB_MAP": version.map.name,
            "GEODB_VERSION": str(version.number),
            "GEODB_DEPTH_M": f"{found.depth_m:g}",
        }
        if Results(version).summary.synthetic:
            tags["GEODB_SYNTHETIC"] = "made from synthetic data"
        tiles = raster.read_tiles(list(indices.values()))
        write_cog(path, replace(raster.header, bands=bands), tiles, tags)

    def write_picture(path: Path) -> None:
        draw(path, "volume:depth_slice", version, found)

    key = [str(version), version.cells_key, Results(version).summary.synthetic, found.as_json()]
    return cached(key, suffix, write_picture if suffix == ".png" else write_raster)


def picture(drawing: str, subject: object) -> bytes:
    """The PNG of a `profile`, a `section` or `sonic_logs`."""
    return png_bytes(f"volume_sections:{drawing}", subject)


def profile_csv(profile: dict[str, Any]) -> str:
    return _csv(PROFILE_COLUMNS, zip(*(profile[name] for name in PROFILE_COLUMNS), strict=True))


def section_csv(section: dict[str, Any]) -> str:
    """One row for each column and depth."""
    along, grids = ("distance_m", "longitude", "latitude"), ("estimate", "sigma", "background")
    ground = section["surface_m"] or [None] * len(section["distance_m"])
    rows = (
        [*(section[name][i] for name in along), surface, depth, *(section[g][i][k] for g in grids)]
        for i, surface in enumerate(ground)
        for k, depth in enumerate(section["depth_m"])
    )
    return _csv((*along, "surface_m", "depth_m", *grids), rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[float | None]]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(header)
    table.writerows(["" if value is None else f"{value:.10g}" for value in row] for row in rows)
    return text.getvalue()
