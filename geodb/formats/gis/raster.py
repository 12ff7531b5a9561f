"""Rasters as found: GeoTIFF, netCDF, ESRI ASCII and Surfer grids, under any file name."""

import math
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from geodb.formats.gis import crs as systems
from geodb.formats.gis.netcdf import read_hdf5_in_sandbox, refuse_links
from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.files import File, Unpacker
from geodb.formats.io.problems import ProblemLog
from geodb.formats.records import Floats, Problem, Source
from geodb.formats.tables.cells import FILL_MAGNITUDE, MISSING_NUMBERS, clean_text

if TYPE_CHECKING:
    from pyproj import CRS

Values = NDArray[np.float32]

_HDF5 = b"\x89HDF\r\n\x1a\n"
# The only drivers that may open a file. None of them follows a path or URL written in it.
_SIGNATURES = {
    "GTiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "netCDF": (b"CDF\x01", b"CDF\x02", _HDF5),
    "GSAG": (b"DSAA",),
    "GSBG": (b"DSBB",),
    "GS7BG": (b"DSRB",),
}
_ESRI_ASCII = re.compile(rb"\s*n(cols|rows)\s+\d+\s+n(rows|cols)\s", re.IGNORECASE)
_FILL_CODES = (*MISSING_NUMBERS, -32767.0, 32767.0, 65535.0, 99999.0)
_MAX_BANDS = 1_000
_BLOCK_CELLS = 2**20
_SUSPECT_ZEROS = 0.01


@dataclass
class RasterRecord:
    """`values` has shape (bands, rows, columns), north up, with NaN in the gaps.

    Longitudes lie within 180 degrees of Greenwich, except in a grid that crosses the antimeridian.
    """

    values: Values
    transform: Affine
    crs_wkt: str
    descriptions: tuple[str, ...]
    units: tuple[str, ...]
    warnings: list[Problem]


def raster_driver(data: bytes) -> str | None:
    """The GDAL driver for this content, or None if it is no raster that we read."""
    if _ESRI_ASCII.match(data[:200]):
        return "AAIGrid"
    return next((name for name, starts in _SIGNATURES.items() if data.startswith(starts)), None)


def read_raster(
    data: bytes,
    filename: str,
    crs: str | None = None,
    band: int | str | None = None,
    missing: Sequence[float] = (),
) -> RasterRecord:
    """Read every band, or the one with this number (from 1), description or variable name.

    `crs` serves where the file names none. `missing` lists further values that mean no data.
    """
    file, definition = _unpacked(File(filename, data))
    arguments = (definition, crs, band, tuple(missing))
    if not file.data.startswith(_HDF5):
        return _read(file, *arguments)
    failure = "is a damaged raster, or too slow to read; save it as GeoTIFF"
    return read_hdf5_in_sandbox(_read, file, arguments, failure)


def _read(
    file: File,
    definition: str | None,
    crs: str | None,
    band: int | str | None,
    missing: Sequence[float],
) -> RasterRecord:
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import RasterioError

    source, problem_log = file.source, ProblemLog()
    if file.data.startswith(_HDF5):
        refuse_links(file)
    settings = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO")
    try:
        with settings, ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            bands = _chosen(source, _bands(file, stack), band)
            grid = bands[0].dataset
            cells = len(bands) * grid.height * grid.width
            block = max(rows * columns for rows, columns in grid.block_shapes) * grid.count
            limits.check_limit(source, max(cells, block), limits.MAX_RASTER_CELLS, "cells")
            transform = _checked_transform(source, grid.transform)
            stated = grid.crs.to_wkt() if grid.crs else definition
            system = _system(source, stated, crs, grid, problem_log)
            values = np.empty((len(bands), grid.height, grid.width), dtype=np.float32)
            for one, target in zip(bands, values, strict=True):
                one.read_into(target, missing, source, problem_log)
            descriptions, units = zip(*((one.name, one.unit) for one in bands), strict=True)
    except (RasterioError, CPLE_BaseError, UnicodeError, rasterio.errors.CRSError):
        raise refusal(source, "is a damaged or incomplete raster") from None
    if _is_rotated(transform):
        values, transform = _resampled(source, values, transform)
        cause = f"is a rotated grid, and was resampled to north-up cells of {transform.a:.6g}"
        unit = "degrees" if system.is_geographic else system.axis_info[0].unit_name
        problem_log.warn(source, f"{cause} ({unit}), each with the value at its centre")
    if np.isnan(values).all():
        raise refusal(source, "has no cell with a value")
    values, transform = north_up(values, transform)
    if system.is_geographic:
        values, transform = from_greenwich(values, transform)
    values = np.ascontiguousarray(values)
    return RasterRecord(
        values, transform, system.to_wkt(), descriptions, units, problem_log.warnings
    )


def _unpacked(given: File) -> tuple[File, str | None]:
    """The raster, and the text of a .prj file that was zipped with it."""
    files = list(Unpacker().unpack(given))
    rasters = [file for file in files if raster_driver(file.data)]
    if len(rasters) > 1:
        raise refusal(given.source, f"holds {len(rasters)} rasters; add them one at a time")
    if not rasters:
        cause = "is not a GeoTIFF, netCDF, ESRI ASCII or Surfer grid; convert it to GeoTIFF"
        raise refusal(given.source, cause)
    definitions = [f.data for f in files if f.suffix == ".prj" and f.stem == rasters[0].stem]
    return rasters[0], definitions[0].decode(errors="replace") if definitions else None


@dataclass
class _Band:
    dataset: Any
    index: int

    @property
    def name(self) -> str:
        tags = self.dataset.tags(self.index)
        steps = [f"{k[11:]}={value}" for k, value in tags.items() if k.startswith("NETCDF_DIM_")]
        variable = " ".join([tags.get("NETCDF_VARNAME", ""), *steps])
        return clean_text(self.dataset.descriptions[self.index - 1] or variable)

    @property
    def unit(self) -> str:
        unit = self.dataset.units[self.index - 1] or self.dataset.tags(self.index).get("units")
        return clean_text(unit or "")

    def read_into(
        self, target: Values, missing: Sequence[float], source: Source, problem_log: ProblemLog
    ) -> None:
        if "complex" in self.dataset.dtypes[self.index - 1]:
            raise refusal(source, "holds complex numbers")
        self.dataset.read(self.index, out=target)
        target[self.dataset.read_masks(self.index) == 0] = np.nan
        with np.errstate(all="ignore"):
            given = np.array(missing, dtype=np.float32)
            target[np.isin(target, given)] = np.nan
            filled = np.isin(target, np.array(_FILL_CODES, dtype=np.float32)) | (
                np.abs(target) > FILL_MAGNITUDE
            )
            if count := int(filled.sum()):
                cause = (
                    f"{count:,} cells hold {target[filled][0]:g}, an undeclared code for no data"
                )
                problem_log.warn(source, f"{cause}, and were read as gaps")
                target[filled] = np.nan
            scale, offset = (
                self.dataset.scales[self.index - 1],
                self.dataset.offsets[self.index - 1],
            )
            if (scale, offset) != (1, 0):
                target *= scale
                target += offset
                target[np.isin(target, given) | np.isinf(target)] = np.nan
        if (zeros := int((target == 0).sum())) > _SUSPECT_ZEROS * target.size:
            cause = f"{zeros:,} cells hold 0; if that means sea or no data, give --missing 0"
            problem_log.warn(source, cause, "missing")


def _bands(file: File, stack: ExitStack) -> list[_Band]:
    import rasterio
    from rasterio.io import MemoryFile

    driver = raster_driver(file.data)
    memory = stack.enter_context(MemoryFile(file.data, ext="nc" if driver == "netCDF" else "grd"))
    datasets = [stack.enter_context(memory.open(driver=driver))]
    if not datasets[0].count and driver == "netCDF":
        variables = [name.rpartition(":")[2] for name in datasets[0].subdatasets]
        limits.check_limit(file.source, len(variables), _MAX_BANDS, "variables")
        datasets = [
            stack.enter_context(rasterio.open(f'NETCDF:"{memory.name}":{name}', driver=driver))
            for name in variables
            if re.fullmatch(r"[\w/.+-]+", name) and not name.endswith(("_bnds", "_bounds"))
        ]
    limits.check_limit(file.source, sum(d.count for d in datasets), _MAX_BANDS, "bands")
    return [
        _Band(dataset, index)
        for dataset in datasets
        for index, role in zip(dataset.indexes, dataset.colorinterp, strict=True)
        if role.name != "alpha"
    ]


def _chosen(source: Source, bands: list[_Band], wanted: int | str | None) -> list[_Band]:
    if not bands:
        raise refusal(source, "holds no grid of values")
    listing = ", ".join(f"{n} {band.name}".strip() for n, band in enumerate(bands[:20], 1))
    if wanted is not None:
        text = str(wanted).casefold()
        bands = [
            band
            for number, band in enumerate(bands, 1)
            if text in (str(number), band.name.casefold(), band.name.casefold().partition(" ")[0])
        ]
        if not bands:
            raise refusal(source, f"has no band {quoted(str(wanted))}, only {listing}", "band")
    if len({(band.dataset.shape, band.dataset.transform) for band in bands}) > 1:
        cause = f"has variables on different grids; choose one with --band: {listing}"
        raise refusal(source, cause, "band")
    return bands


def _checked_transform(source: Source, transform: Affine) -> Affine:
    if transform.is_identity or not np.isfinite(transform[:6]).all() or transform.is_degenerate:
        raise refusal(source, "does not say where its cells lie; georeference it in a GIS first")
    return transform


def _is_rotated(transform: Affine) -> bool:
    return abs(transform.b) > 1e-9 * abs(transform.a) or abs(transform.d) > 1e-9 * abs(transform.e)


def _corners(transform: Affine, rows: int, columns: int) -> tuple[Floats, Floats]:
    across, down = np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows])
    a, b, c, d, e, f = transform[:6]
    return a * across + b * down + c, d * across + e * down + f


def _resampled(source: Source, values: Values, transform: Affine) -> tuple[Values, Affine]:
    """A north-up grid whose cells take the value at their centres, which also suits classes."""
    bands, rows, columns = values.shape
    x, y = _corners(transform, rows, columns)
    cell = min(math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e))
    width, height = (max(math.ceil(min(np.ptp(v) / cell, 1e12) - 1e-6), 1) for v in (x, y))
    cells = bands * width * height
    limits.check_limit(source, cells, limits.MAX_RASTER_CELLS, "cells when turned north up")
    upright = Affine(cell, 0, x.min(), 0, -cell, y.max())
    a, b, c, d, e, f = (~transform)[:6]
    result = np.full((bands, height, width), np.nan, dtype=np.float32)
    flat = result.reshape(bands, -1)
    for start in range(0, width * height, _BLOCK_CELLS):
        index = np.arange(start, min(start + _BLOCK_CELLS, width * height))
        east = upright.c + cell * (index % width + 0.5)
        north = upright.f - cell * (index // width + 0.5)
        column, row = a * east + b * north + c, d * east + e * north + f
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        flat[:, index[inside]] = values[:, row[inside].astype(int), column[inside].astype(int)]
    return result, upright


def _system(
    source: Source, stated: str | None, given: str | None, grid: Any, problem_log: ProblemLog
) -> "CRS":
    x, y = _corners(grid.transform, *grid.shape)
    extent = f"x from {x.min():.8g} to {x.max():.8g}, y from {y.min():.8g} to {y.max():.8g}"
    like_degrees = (
        max(grid.res) <= 90
        and np.abs(x).max() <= 360 + grid.res[0]
        and np.abs(y).max() <= 90 + grid.res[1]
    )
    if stated and stated.startswith(("LOCAL_CS", "ENGCRS")):
        stated = None
    if not (name := stated or given):
        hint = (
            "for degrees on WGS84, --crs EPSG:4326" if like_degrees else "such as --crs EPSG:32612"
        )
        cause = f"names no coordinate system ({extent}); give it with --crs: {hint}"
        raise refusal(source, cause, "crs")
    crs = systems.parse_crs(name, source)
    systems.warn_if_overruled(stated, given, source, problem_log)
    if crs.is_geographic != like_degrees and (crs.is_geographic or not stated):
        raise refusal(source, f"the extent ({extent}) does not fit {crs.name}; check --crs", "crs")
    if stated:
        systems.to_wgs84(crs, x.mean(keepdims=True), y.mean(keepdims=True), source)
        systems.refuse_unknown_shift(crs, source)
    return crs


def north_up(values: Values, transform: Affine) -> tuple[Values, Affine]:
    width, _, west, _, height, north = transform[:6]
    if height > 0:
        values, north = values[:, ::-1], north + height * values.shape[1]
    if width < 0:
        values, west = values[:, :, ::-1], west + width * values.shape[2]
    return values, Affine(abs(width), 0, west, 0, -abs(height), north)


def from_greenwich(values: Values, transform: Affine) -> tuple[Values, Affine]:
    """Longitudes of 0 to 360 as -180 to 180."""
    cell, west = transform.a, transform.c
    around = round(360 / cell)
    if values.shape[2] >= around and west > -180 + cell and abs(around * cell - 360) < cell / 100:
        # A grid of nodes repeats its first column at 360.
        east_of_180 = around - int(np.ceil((180 - west) / cell - 0.5))
        values, west = (
            np.roll(values[:, :, :around], east_of_180, axis=2),
            west - east_of_180 * cell,
        )
    elif west >= 180 - cell / 2:
        west -= 360
    return values, Affine(cell, 0, west, 0, transform.e, transform.f)
