"""Make a layer from a file: a raster, polygons or a background velocity model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from django.contrib.auth.models import User
from numpy.typing import NDArray

from geodb.archive.raster_header import Band, Grid
from geodb.catalogue.access import visible_datasets
from geodb.catalogue.layers.models import Kind
from geodb.catalogue.layers.services import (
    LayerContent,
    SavedRevision,
    check_may_add,
    save_revision,
)
from geodb.catalogue.layers.storing import (
    polygon_content,
    raster_content,
    table_content,
    volume_content,
)
from geodb.catalogue.layers.water import OPEN_WATER, patch_without_sites, patches_of
from geodb.catalogue.models import Site
from geodb.errors import GeoDBError
from geodb.formats.gis.background_table import TABLE_SUFFIXES, read_velocity_table
from geodb.formats.gis.background_volume import read_volume
from geodb.formats.gis.raster import raster_driver, read_raster
from geodb.formats.gis.vector import read_polygons
from geodb.formats.io.errors import FormatError, naming_fields
from geodb.formats.io.files import File, Unpacker, bundle
from geodb.places import Places


@dataclass(frozen=True)
class LayerOptions:
    """What a file may leave unsaid.

    part : the one band, variable or vector layer to take.
    missing : values that stand for no data.
    sigma_band : the band, from 1, that holds the first band's sigma.
    water : the value that fills the first band over water, which maps are to leave blank.
    """

    crs: str | None = None
    part: str | None = None
    missing: Sequence[float] = ()
    sigma_band: int | None = None
    water: float | None = None


def add_layer(
    name: str, files: Sequence[tuple[str, bytes]], options: LayerOptions, user: User | None
) -> SavedRevision:
    """Several files are the parts of one shapefile."""
    check_may_add(name, user)
    file_name, data = bundle(files)
    unpacked = list(Unpacker().unpack(File(file_name, data)))
    rasters = [file for file in unpacked if raster_driver(file.data)]
    if rasters:
        content = _read_volume(rasters, options) or _read_raster(data, file_name, options, user)
    elif len(unpacked) == 1 and unpacked[0].suffix in TABLE_SUFFIXES:
        content = _read_table(data, file_name, options)
    else:
        content = _read_polygons(data, file_name, options)
    if options.water is not None and content.kind != Kind.RASTER:
        raise GeoDBError(f"a water value is for rasters, and {file_name} holds none")
    return save_revision(name, content, user, original=(file_name, data))


def _read_volume(files: Sequence[File], options: LayerOptions) -> LayerContent | None:
    (file_name, data), *others = files
    if others or raster_driver(data) != "netCDF":
        return None
    volume = read_volume(data, file_name, options.crs, options.part, options.missing)
    if volume and options.sigma_band:
        raise GeoDBError(f"{file_name} holds a 3D volume; a sigma band is for rasters")
    return volume_content(volume) if volume else None


def _read_table(data: bytes, file_name: str, options: LayerOptions) -> LayerContent:
    if options.crs or options.part or options.missing or options.sigma_band:
        raise GeoDBError(
            f"{file_name} is read as a table of Vs with depth, which takes no CRS, band or "
            "missing value"
        )
    return table_content(read_velocity_table(data, file_name))


def add_uploaded_layer(
    name: str, files: Sequence[tuple[str, bytes]], options: LayerOptions, user: User
) -> SavedRevision:
    """As `add_layer`, with messages that name a form's fields instead of the command's flags."""

    def reword(text: str) -> str:
        return naming_fields(text.replace("--band", "--part").replace("--layer", "--part"))

    try:
        added = add_layer(name, files, options, user)
    except FormatError as error:
        raise error.reworded(reword) from None
    return replace(added, warnings=[reword(warning) for warning in added.warnings])


def _read_raster(
    data: bytes, file_name: str, options: LayerOptions, user: User | None
) -> LayerContent:
    part = options.part
    band = int(part) if part and part.isdecimal() else part
    raster = read_raster(data, file_name, options.crs, band, tuple(options.missing))
    count = len(raster.values)
    grid = Grid.from_transform(raster.crs_wkt, raster.transform, raster.values.shape[1:])
    names = [description or "" for description in raster.descriptions]
    if len(set(names)) < count or not all(names):
        names = [f"band{number}" for number in range(1, count + 1)]
    if options.sigma_band is not None:
        if not 2 <= options.sigma_band <= count:
            raise GeoDBError(
                f"{file_name} has {count} band(s), so band {options.sigma_band} cannot hold "
                "the first one's sigma"
            )
        names = [f"band{n}" if name == "sigma" else name for n, name in enumerate(names, start=1)]
        names[options.sigma_band - 1] = "sigma"
    bands = [Band(name, units or "") for name, units in zip(names, raster.units, strict=True)]
    values, warnings = raster.values, [str(w) for w in raster.warnings]
    if options.water is None:
        return raster_content(
            grid, bands, values, [*warnings, *_water_notes(grid, values[0], user)]
        )
    if not (water := patches_of(values[0], options.water)).any():
        raise GeoDBError(
            f"{file_name} has no patch of the value {options.water:g} to take as water"
        )
    values[:, water] = np.nan
    values = np.concatenate([values, water[None].astype(np.float32)])
    return raster_content(grid, [*bands, OPEN_WATER], values, warnings)


def _water_notes(grid: Grid, values: NDArray, user: User | None) -> list[str]:
    sites = Site.objects.filter(dataset__in=visible_datasets(user))
    positions = np.array(sites.values_list("longitude", "latitude"), float).reshape(-1, 2)
    patch = patch_without_sites(grid, values, Places(*positions.T))
    # A terrain model's sea lies at 0, and a slope prior needs those cells to find the coast.
    if patch is None or patch.value == 0:
        return []
    return [
        f"{patch.share:.0%} of the layer holds the one value {patch.value:g}, in large patches "
        f"with no site. {patch.remedy()}"
    ]


def _read_polygons(data: bytes, file_name: str, options: LayerOptions) -> LayerContent:
    polygons = read_polygons(data, file_name, options.crs, options.part)
    if options.missing or options.sigma_band:
        raise GeoDBError(f"{file_name} holds polygons; missing values and bands are for rasters")
    features = [(feature.geometry, feature.attributes) for feature in polygons.features]
    return polygon_content(Kind.POLYGONS, features, [str(w) for w in polygons.warnings])
