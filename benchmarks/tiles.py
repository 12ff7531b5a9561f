"""A tile or a point sample of a 100-million-cell map against the same of a 1-million-cell map.

Both synthetic maps cover the same 100 km square, so a tile shows the same ground in both. Requests
go through Django, with a token, to a temporary embedded database. Needs about 1.2 GB of disk.
"""

import argparse
import io
import math
import os
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import Report
from PIL import Image

TARGET = 2.0
CRS, WEST, NORTH, SIDE_M = "EPSG:32612", 400_000, 4_550_000, 100_000
LAST_ZOOM = 18
SUMMARY = {"quantity": "vs30", "label": "Vs30", "units": "m/s", "sigma_units": "ln", "scores": {}}
SUMMARY |= {"sites": 0, "left_out": 0, "warnings": 0, "synthetic": True}


def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 400 + 150 * np.sin(x / 9000) * np.cos(y / 7000) + 30 * np.sin((x + y) / 700)


def store_map(name: str, side: int) -> float:
    """Return the seconds that its overviews took, which a run spends once."""
    from geodb.archive.raster_header import Band, Grid, RasterHeader
    from geodb.archive.rasters import StoredRaster, store_raster
    from geodb.maps.models import Map, Version
    from geodb.publish.tiles.overviews import Overviews

    grid = Grid(CRS, WEST, NORTH, SIDE_M / side, SIDE_M / side, side, side)

    def tiles() -> Iterator[Any]:
        for tile in grid.tiles():
            values = field(*grid.tile_centres(tile)).reshape(1, tile.height, tile.width)
            yield tile, values.astype(np.float32)

    sha256 = store_raster(RasterHeader(grid, (Band("estimate", "m/s"),)), tiles())
    start = time.perf_counter()
    Overviews(StoredRaster(sha256), 0)
    seconds = time.perf_counter() - start
    map_ = Map.objects.create(name=name, recipe={})
    band = {"name": "estimate", "units": "m/s", "description": "Vs30", "cells": side**2}
    band |= {"min": 220, "mean": 400, "max": 580}
    map_.latest = Version.objects.create(
        map=map_,
        number=1,
        bands=[band],
        raster_sha256=sha256,
        method="kriging",
        method_revision=1,
        recipe={},
        resolved={},
        summary=SUMMARY,
    )
    map_.save()
    return seconds


def medians(client: Any, paths: list[str]) -> tuple[np.ndarray, list[Any]]:
    """Milliseconds by map (small, large) and clock (wall, CPU); and the large map's answers.

    The maps are asked in turn. The CPU time is this process's, so it leaves out the database's.
    """
    times, answers = np.empty((len(paths), 2, 2)), []
    for row, path in enumerate(paths):
        for column, name in enumerate(("small", "large")):
            start = time.perf_counter(), time.process_time()
            response = client.get(f"/api/v1/maps/{name}/versions/1/{path}")
            times[row, column] = np.subtract((time.perf_counter(), time.process_time()), start)
            assert response.status_code == 200, response.content
        answers.append(response)
    return 1000 * np.median(times, axis=0), answers


def tile_path(longitude: float, latitude: float, zoom: int) -> str:
    x = (longitude + 180) / 360
    y = (1 - math.asinh(math.tan(math.radians(latitude))) / math.pi) / 2
    return f"tiles/estimate/{zoom}/{int(x * 2**zoom)}/{int(y * 2**zoom)}.png"


def measure(report: Report, large_side: int, count: int) -> None:
    from django.test import Client

    from geodb.accounts.roles import Role
    from geodb.accounts.services import ensure_user, issue_token
    from geodb.places import Places

    for name, side in (("small", 1000), ("large", large_side)):
        print(f"{side**2:,} cells: overviews made once, in {store_map(name, side):.2f} s")
    token = issue_token(ensure_user("benchmark", Role.VIEWER))
    client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Bearer {token}"})
    east, south = np.random.default_rng(1).uniform(0.02, 0.98, (2, count)) * SIDE_M
    places = Places(WEST + east, NORTH - south, CRS)
    points = list(zip(*places.lonlat(), strict=True))

    def check(what: str, times: np.ndarray, is_right: bool) -> None:
        (small, small_cpu), (large, large_cpu) = times
        finding = f"{what}: {large / small:.2f}x ({large:.1f} ms against {small:.1f} ms)"
        finding += f"; CPU {large_cpu / small_cpu:.2f}x ({large_cpu:.1f} ms)"
        report.check(finding + ", WRONG" * (not is_right), is_right and large <= TARGET * small)

    times, answers = medians(client, [f"sample/?lon={x}&lat={y}" for x, y in points])
    values = [answer.json()["estimate"] for answer in answers]
    # The field changes by at most 0.1 m/s a metre, and a point is within a cell of its centre.
    is_right = np.allclose(values, field(places.x, places.y), atol=0.1 * SIDE_M / large_side)
    check("point sample", times, is_right)
    for zoom in range(LAST_ZOOM + 1):
        times, answers = medians(client, [tile_path(*point, zoom) for point in points])
        pictures = (Image.open(io.BytesIO(answer.content)).convert("RGBA") for answer in answers)
        # At zoom 0 the whole map is smaller than a pixel.
        is_drawn = zoom == 0 or all(picture.getbbox() for picture in pictures)
        check(f"tile at zoom {zoom}", times, is_drawn)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=10_000, help="cells a side of the large map")
    parser.add_argument("--requests", type=int, default=21, help="for each map at each zoom")
    options, report = parser.parse_args(), Report()
    with tempfile.TemporaryDirectory(prefix="geodb-benchmark-") as home:
        os.environ["GEODB_HOME"] = home
        os.environ.pop("DATABASE_URL", None)
        from geodb.runtime import embedded
        from geodb.runtime.bootstrap import open_database

        try:
            open_database()
            measure(report, options.side, options.requests)
        finally:
            embedded.stop()
    report.finish()


if __name__ == "__main__":
    main()
