"""CF netCDF-4 of a map's bands."""

from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from geodb.archive.raster_header import TILE_SIZE, Band, Grid
from geodb.maps.build.bands import code_names
from geodb.maps.methods import can
from geodb.maps.methods.abilities import HasDepth
from geodb.maps.results import Results
from geodb.publish.exports.source import ExportSource
from geodb.publish.exports.volume_netcdf import write_volume

# CF wants units that UDUNITS knows.
CF_UNITS = {"m/s": "m s-1", "ln": "1", "class": "1", "": "1"}


def write_netcdf(source: ExportSource, path: Path) -> list[str]:
    version = source.version
    if can(version.method, HasDepth):
        write_volume(version, path)
        return []
    grid = source.header.grid
    with h5netcdf.File(path, "w") as file:
        _describe(
            file,
            Conventions="CF-1.8",
            title=f"{Results(version).summary.label}, {version}",
            source=f"GeoDB {version.software_version}, method {version.method}",
            history=f"{version.created_at:%Y-%m-%dT%H:%M:%SZ} made by GeoDB",
            **{name.lower(): value for name, value in source.tags().items()},
        )
        dimensions = _add_axes(file, grid)
        _describe(file.create_variable("crs", (), "i4"), **grid.parsed_crs.to_cf("WKT1_GDAL"))
        variables = [_add_band(file, band, dimensions, grid) for band in source.header.bands]
        if "sigma" in file.variables:
            _describe(file["estimate"], ancillary_variables="sigma")
        for tile, values in source.tiles():
            for variable, plane in zip(variables, values, strict=True):
                variable[tile.rows, tile.columns] = plane
    return []


def _add_axes(file: h5netcdf.File, grid: Grid) -> tuple[str, str]:
    x, y = grid.centres(np.arange(grid.height), np.arange(grid.width))
    names = ("lat", "lon") if grid.parsed_crs.is_geographic else ("y", "x")
    described = {axis["axis"]: axis for axis in grid.parsed_crs.cs_to_cf()}
    for name, values, axis in zip(names, (y, x), "YX", strict=True):
        file.dimensions[name] = len(values)
        _describe(file.create_variable(name, (name,), "f8", data=values), **described[axis])
    return names


def _add_band(file: h5netcdf.File, band: Band, dimensions: tuple[str, str], grid: Grid) -> Any:
    variable = file.create_variable(
        band.name,
        dimensions,
        "f4",
        fillvalue=np.float32(np.nan),
        chunks=(min(TILE_SIZE, grid.height), min(TILE_SIZE, grid.width)),
        compression="gzip",
        shuffle=True,
    )
    units = CF_UNITS.get(band.units, band.units)
    _describe(variable, long_name=band.description, units=units, grid_mapping="crs")
    if band.units == "ln":
        _describe(variable, comment="of the natural logarithm")
    if classes := code_names(band.name):
        codes = np.array(list(classes), "f4")
        meanings = " ".join(name.replace(" ", "_") for name in classes.values())
        _describe(variable, flag_values=codes, flag_meanings=meanings)
    return variable


def _describe(target: Any, **attributes: Any) -> None:
    # Classic attributes where the text allows: some readers do not know netCDF-4's strings.
    for name, value in attributes.items():
        is_classic = isinstance(value, str) and value.isascii()
        target.attrs[name] = np.bytes_(value) if is_classic else value
