"""Site files for the OpenQuake engine.

Its site model allows no column for a sigma and no comment, so those go in a second file, row for
row. It rounds coordinates to 5 decimals and then rejects two rows on one point.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geodb.errors import GeoDBError
from geodb.formats.tables.csv_writer import text_cell
from geodb.maps.methods.volume.results import VolumeParameters
from geodb.maps.results import Results
from geodb.places import Places, lattice
from geodb.publish.exports.source import ExportSource, Sites, as_decimals, as_text
from mapping.products import basin

DECIMALS = 5
# For each of our bands: OpenQuake's column, and the correlation that stands in for it.
CORRELATIONS = {
    "z1p0": ("z1pt0", "Chiou and Youngs (2014)"),
    "z2p5": ("z2pt5", "Campbell and Bozorgnia (2014)"),
}
SITE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,7}")
LISTED_SITES = 5


@dataclass(frozen=True)
class Rows:
    longitude: NDArray
    latitude: NDArray
    values: dict[str, NDArray]
    # For the user's sites: OpenQuake's id of each row, and the sites that it stands for.
    ids: list[str] | None = None
    sites: list[str] | None = None

    def position(self) -> list[NDArray]:
        return [as_decimals(self.longitude, DECIMALS), as_decimals(self.latitude, DECIMALS)]


class BasinDepths:
    """Z1.0 in m and Z2.5 in km for every row: the map's own, else correlated from Vs30.

    OpenQuake 3.23 takes any number for a depth, even the -999 that later versions read as unknown.
    """

    def __init__(self, source: ExportSource) -> None:
        self._region = source.options.basin_depths or "california"
        self._correlated = dict.fromkeys(CORRELATIONS, 0)
        bands = source.header.band_names
        if source.options.basin_depths and set(CORRELATIONS) <= set(bands):
            raise GeoDBError(f"{source.version} has basin depths of its own: leave that option out")
        self._least_z1p0_m = 0.0
        if "z1p0_reached" in bands:
            parameters = Results(source.version).parameters_as(VolumeParameters)
            self._least_z1p0_m = parameters.column_bottom_m

    def of(self, rows: Rows) -> tuple[NDArray, NDArray]:
        vs30 = rows.values["estimate"]
        # A 3D model that stays under 1,000 m/s to its bottom puts Z1.0 at least that deep.
        least_m = np.where(np.isnan(rows.values.get("z1p0_reached", np.nan)), 0, self._least_z1p0_m)
        z1p0_m = self._filled(rows, "z1p0", np.maximum(basin.z1p0_m(vs30, self._region), least_m))
        z2p5_km = np.maximum(basin.z2p5_km(vs30, self._region), z1p0_m / 1000)
        return z1p0_m, self._filled(rows, "z2p5", z2p5_km)

    def _filled(self, rows: Rows, band: str, correlated: NDArray) -> NDArray:
        own = rows.values.get(band, correlated * np.nan)
        self._correlated[band] += int(np.isnan(own).sum())
        return np.where(np.isnan(own), correlated, own)

    def notes(self) -> Iterator[str]:
        for band, count in self._correlated.items():
            if count:
                column, authors = CORRELATIONS[band]
                yield (
                    f"The map has no {column} for {count:,} rows. It is estimated there from Vs30, "
                    f"by {authors} for {self._region.capitalize()}."
                )


def write_site_model(source: ExportSource, path: Path) -> list[str]:
    notes: list[str] = []
    header = ["lon", "lat", "vs30", "vs30measured", "z1pt0", "z2pt5"]
    depths = BasinDepths(source)

    def lines() -> Iterator[Iterable[str]]:
        yield [*header, "custom_site_id"] if source.options.sites else header
        for rows in _rows(source, notes):
            columns = [*rows.position(), as_text(rows.values["estimate"]), repeat("0")]
            columns += map(as_text, depths.of(rows))
            yield from zip(*columns, *filter(None, [rows.ids]), strict=False)

    _write(path, lines())
    return [*notes, *depths.notes()]


def write_uncertainty(source: ExportSource, path: Path) -> list[str]:
    def lines() -> Iterator[Iterable[str]]:
        own = ["custom_site_id", "sites"] if source.options.sites else []
        yield ["lon", "lat", "vs30", "sigma_ln_vs30", "map_version", *own]
        for rows in _rows(source, []):
            vs30 = rows.values["estimate"]
            sigma = rows.values.get("sigma", vs30 * np.nan)
            columns = [*rows.position(), as_text(vs30), as_text(sigma), repeat(str(source.version))]
            named = [rows.ids, map(text_cell, rows.sites)] if rows.ids and rows.sites else []
            yield from zip(*columns, *named, strict=False)

    _write(path, lines())
    return []


def write_vs30_points(source: ExportSource, path: Path) -> list[str]:
    """The input of `oq prepare_site_model`: three numbers a line, and no header."""
    notes: list[str] = []
    lines = (
        line
        for rows in _rows(source, notes)
        for line in zip(*rows.position(), as_text(rows.values["estimate"]), strict=True)
    )
    _write(path, lines)
    return notes


def _rows(source: ExportSource, notes: list[str]) -> Iterator[Rows]:
    wanted = ("estimate", "sigma", "z1p0_reached", *CORRELATIONS)
    bands = [band for band in source.header.band_names if band in wanted]
    if source.options.sites:
        yield _at_sites(source, source.options.sites, bands, notes)
        return
    _require_distinct_cells(source)
    written = 0
    for centres, values in source.mapped_cells(bands):
        written += len(centres)
        yield Rows(*centres.lonlat(), values)
    notes.extend(source.left_out(written))


def _at_sites(source: ExportSource, sites: Sites, bands: list[str], notes: list[str]) -> Rows:
    values = source.reader.sample(sites.places, bands)
    rounded = np.round(sites.places.lonlat(), DECIMALS)
    groups: dict[tuple[float, float], list[int]] = {}
    for row in np.flatnonzero(np.isfinite(values["estimate"])).tolist():
        groups.setdefault((rounded[0, row], rounded[1, row]), []).append(row)
    if not groups:
        raise GeoDBError(f"none of the {len(sites.names):,} sites has a value in {source.version}")
    for what, rows in (
        ("masked or outside the map, and left out", np.flatnonzero(np.isnan(values["estimate"]))),
        (
            "on the same point as another, whose row serves",
            [r for g in groups.values() for r in g[1:]],
        ),
    ):
        if len(rows):
            listed = ", ".join(sites.names[row] for row in rows[:LISTED_SITES])
            more = ", …" if len(rows) > LISTED_SITES else ""
            notes.append(f"Sites {what} ({len(rows):,}): {listed}{more}")
    first = [rows[0] for rows in groups.values()]
    ids = [sites.names[row] for row in first]
    if len(set(ids)) < len(ids) or not all(map(SITE_ID.fullmatch, ids)):
        ids = [str(row + 1) for row in first]
        notes.append(
            "OpenQuake's ids are unique and hold 8 plain characters, so the sites are numbered in "
            "your order. The uncertainty file has their names."
        )
    return Rows(
        rounded[0, first],
        rounded[1, first],
        {name: band[first] for name, band in values.items()},
        ids,
        ["; ".join(sites.names[row] for row in rows) for rows in groups.values()],
    )


def _require_distinct_cells(source: ExportSource) -> None:
    grid = source.header.grid
    probes = lattice(grid.bounds, grid.crs, side=3)
    for east, north in ((grid.cell_width, 0), (0, grid.cell_height)):
        beside = Places(probes.x + east, probes.y + north, grid.crs)
        if (
            np.abs(np.subtract(beside.lonlat(), probes.lonlat())).max(axis=0).min()
            < 2 / 10**DECIMALS
        ):
            raise GeoDBError(
                f"the cells of {source.version} are too small for OpenQuake, which rounds "
                "positions to about a metre: export at your own sites"
            )


def _write(path: Path, lines: Iterable[Iterable[str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(lines)
