"""A 3D background velocity model in a netCDF file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from geodb.formats.gis.background_checks import (
    FASTEST_MPS,
    MAX_DEPTHS,
    SLOWEST_MPS,
    STEP_M,
    check_depth_unit,
    check_top_gap,
)
from geodb.formats.gis.crs import WGS84, parse_crs
from geodb.formats.gis.netcdf import Variable, is_classic, open_variables, read_hdf5_in_sandbox
from geodb.formats.gis.raster import from_greenwich, north_up
from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.files import File
from geodb.formats.records import Floats, Problem, Source
from geodb.formats.tables.units import Unit, find_unit

if TYPE_CHECKING:
    from pyproj import CRS

UNEVEN_SHARE = 0.02
# Depths with no unit that all stay under this could well be kilometres.
SURELY_METRES = 100.0

_VS = re.compile(r"(vsv?|vs_?iso|beta|s_?vel(ocity)?|shear.*vel.*|vel.*shear)(_?(k?mp?_?s))?")
_VP = re.compile(r"(vpv?|vp_?iso|alpha|p_?vel(ocity)?)(_?(k?mp?_?s))?")
_AXES = {
    "depth": re.compile(r"depth.*|dep|z"),
    "longitude": re.compile(r"lon|long|longitude|degrees?_?e(ast)?"),
    "latitude": re.compile(r"lat|latitude|degrees?_?n(orth)?"),
    "x": re.compile(r"x|east(ing)?|utm_?[ex]|projection_x_coordinate"),
    "y": re.compile(r"y|north(ing)?|utm_?[ny]|projection_y_coordinate"),
}
_NOT_BELOW_GROUND = re.compile(r"sea.?level|\b[ab]?m?sl\b|ellipsoid|geoid|altitude", re.IGNORECASE)


@dataclass
class VolumeRecord:
    """Velocities in m/s of shape (depths, rows, columns), north up, with NaN in the gaps."""

    depth_m: Floats
    vs_mps: NDArray
    vp_mps: NDArray | None
    transform: Affine
    crs_wkt: str
    warnings: list[Problem]


def read_volume(
    data: bytes,
    filename: str,
    crs: str | None = None,
    variable: str | None = None,
    missing: Sequence[float] = (),
) -> VolumeRecord | None:
    """Read a netCDF file's Vs, or the named variable. None if that does not vary with depth."""
    file, arguments = File(filename, data), (crs, variable, tuple(missing))
    if is_classic(data):
        return _read(file, *arguments)
    failure = "is a damaged netCDF file, or too slow to read"
    return read_hdf5_in_sandbox(_read, file, arguments, failure)


def _read(
    file: File, crs: str | None, wanted: str | None, missing: Sequence[float]
) -> VolumeRecord | None:
    source, warnings = file.source, list[Problem]()
    with open_variables(file) as variables:
        roles = {name: _role(v) for name, v in variables.items() if v.dimensions == (name,)}
        deep = {
            name: v
            for name, v in variables.items()
            if len(v.dimensions) >= 3 and "depth" in map(roles.get, v.dimensions)
        }
        vs = _chosen(source, variables, deep, wanted)
        if vs is None:
            return None
        down, north, east = axes = _axes(source, vs, variables, roles)
        depth = _depths(source, down, warnings)
        system = _system(source, vs, variables, roles[east.name] == "longitude", crs)
        (west, width), (top, height) = (_edge_and_step(source, a, system) for a in (east, north))
        order = np.argsort(depth, kind="stable")
        vp = [v for name, v in deep.items() if _VP.fullmatch(name.lower()) and v is not vs]
        volumes = [
            _velocities(source, v, axes, missing, warnings)[order]
            for v in (vs, *_on_same_grid(source, vp, vs, axes, warnings))
        ]
        is_stated = _unit(source, down, "length") is not None
    values, transform = north_up(np.concatenate(volumes), Affine(width, 0, west, 0, height, top))
    if system.is_geographic:
        south = transform.f + transform.e * values.shape[1]
        if max(transform.f, -south) > 90 - transform.e or abs(transform.c) > 360 + transform.a:
            raise refusal(source, f"its coordinates do not fit {system.name}; check --crs", "crs")
        values, transform = from_greenwich(values, transform)
    # A depth given twice is a discontinuity, with the value above it first.
    depth = depth[order]
    depth[:-1] -= STEP_M * (np.diff(depth) == 0)
    if (np.diff(depth) <= 0).any() or depth[0] < 0:
        raise refusal(source, "gives a depth more than twice, or the surface twice")
    vs_mps, vp_mps = values[: len(depth)], values[len(depth) :]
    kept = _levels_with_values(source, depth, vs_mps, warnings)
    depth, vs_mps = depth[kept], vs_mps[kept]
    medians = [np.nanmedian(level) for level in vs_mps if np.isfinite(level).any()]
    warnings += check_depth_unit(source, depth[-1], float(max(medians)), is_stated=is_stated)
    warnings += check_top_gap(source, depth[0])
    known_vp = vp_mps[kept] if len(vp_mps) else None
    return VolumeRecord(depth, vs_mps, known_vp, transform, system.to_wkt(), warnings)


def _on_same_grid(
    source: Source, vp: list[Variable], vs: Variable, axes: list[Variable], warnings: list[Problem]
) -> list[Variable]:
    """The first of `vp` that has the axes of Vs, in any order."""
    names = {axis.name for axis in axes}
    alike = [v for v in vp if names <= set(v.dimensions) and v.stored.size == vs.stored.size]
    if vp and not alike:
        cause = f"{quoted(vp[0].name)} is not on the grid of {quoted(vs.name)}, so it is not used"
        warnings.append(Problem(source, cause))
    return alike[:1]


def _levels_with_values(
    source: Source, depth_m: Floats, vs_mps: NDArray, warnings: list[Problem]
) -> slice:
    """The levels from the first to the last that holds a Vs. Gaps between them stay."""
    known = np.isfinite(vs_mps)
    filled = np.flatnonzero(known.any(axis=(1, 2)))
    if len(filled) < 2:
        raise refusal(source, "needs Vs above zero at two depths or more")
    first, last = filled[0], filled[-1]
    causes = []
    if first:
        causes.append(f"has no Vs above {depth_m[first]:g} m, only zeros or blanks")
    if last < len(depth_m) - 1:
        causes.append(f"has no Vs below {depth_m[last]:g} m, only zeros or blanks")
    kept = slice(first, last + 1)
    gaps = ~known[kept] & known.any(axis=0)
    if count := int(gaps.any(axis=0).sum()):
        causes.append(
            f"has a zero or blank Vs in {count:,} of its columns, first at a depth of "
            f"{depth_m[kept][gaps.any(axis=(1, 2))][0]:g} m; a model has no values in such gaps"
        )
    warnings += [Problem(source, cause) for cause in causes]
    return kept


def _role(axis: Variable) -> str:
    words = [axis.text(name).lower() for name in ("units", "standard_name")] + [axis.name.lower()]
    return next(
        (r for word in words for r, pattern in _AXES.items() if pattern.fullmatch(word)), ""
    )


def _chosen(
    source: Source, variables: dict[str, Variable], deep: dict[str, Variable], wanted: str | None
) -> Variable | None:
    if wanted:
        return next((v for name, v in deep.items() if name.lower() == wanted.lower()), None)
    named = [v for n, v in variables.items() if len(v.dimensions) >= 3 and _VS.fullmatch(n.lower())]
    if len(named) == 1 or not (deep or named):
        return named[0] if named else None
    listed = ", ".join(map(quoted, list(deep or variables)[:20]))
    cause = f"does not have exactly one variable named like vs; choose one with --band: {listed}"
    raise refusal(source, cause, "band")


def _axes(
    source: Source, vs: Variable, variables: dict[str, Variable], roles: dict[str, str]
) -> list[Variable]:
    """The coordinates of depth, rows and columns. Any other dimension must have one entry."""
    found = {roles.get(name): name for name in vs.dimensions}
    for wanted in (("depth", "latitude", "longitude"), ("depth", "y", "x")):
        if all(role in found for role in wanted):
            axes = [variables[found[role]] for role in wanted]
            sizes = dict(zip(vs.dimensions, vs.stored.shape, strict=True))
            lengths = [sizes[axis.name] for axis in axes]
            fit = lengths == [axis.stored.size for axis in axes]
            if fit and min(lengths) >= 2 and np.prod(lengths, dtype=float) == vs.stored.size:
                limits.check_limit(source, lengths[0], MAX_DEPTHS, "depths")
                return axes
    raise refusal(
        source,
        f"{quoted(vs.name)} has the dimensions {quoted(', '.join(vs.dimensions))}; a volume needs "
        "depth, latitude and longitude, or depth, y and x, each with two coordinates or more",
    )


def _unit(source: Source, variable: Variable, quantity: str) -> Unit | None:
    """The stated unit, or one that ends the name. None if there is neither."""
    stated = variable.text("units").lower()
    plain = re.sub(r"kilomet(er|re)s?", "km", re.sub(r"\s*per\s+sec(ond)?", "/s", stated))
    plain = re.sub(r"met(er|re)s?", "m", plain).replace("second", "s")
    unit = find_unit(quantity, plain or variable.name.partition("_")[2])
    if stated and not unit:
        raise refusal(source, f"{quoted(variable.name)} is in {quoted(stated)}: not a {quantity}")
    return unit


def _depths(source: Source, axis: Variable, warnings: list[Problem]) -> Floats:
    depth, unit = axis.read(source, np.float64), _unit(source, axis, "length")
    if not np.isfinite(depth).all():
        raise refusal(source, "has a depth with no value")
    about = " ".join(axis.text(name) for name in ("long_name", "standard_name", "description"))
    upward = axis.text("positive").lower() == "up"
    if (
        _NOT_BELOW_GROUND.search(about)
        or depth.min() < 0 < depth.max()
        or (upward and depth.max() > 0)
    ):
        cause = "counts depth from sea level or another datum; resample it to depth below ground"
        raise refusal(source, cause)
    depth = np.abs(depth)
    if not unit:
        if depth.max() < SURELY_METRES:
            cause = f"gives depths to {depth.max():g} with no unit; set their units to m or km"
            raise refusal(source, cause)
        warnings.append(Problem(source, "names no unit of depth, so metres were assumed"))
    return np.round(depth * (unit.factor if unit else 1), 3)


def _velocities(
    source: Source,
    variable: Variable,
    axes: list[Variable],
    missing: Sequence[float],
    warnings: list[Problem],
) -> NDArray:
    name, unit = quoted(variable.name), _unit(source, variable, "velocity")
    order = [variable.dimensions.index(axis.name) for axis in axes]
    values = np.moveaxis(variable.read(source, np.float32, missing), order, (0, 1, 2))
    values = values.reshape(values.shape[:3])
    values[values <= 0] = np.nan  # water and air
    if np.isnan(values).all():
        raise refusal(source, f"{name} has no cell with a velocity")
    fastest = float(np.nanmax(values))
    factor = unit.factor if unit else 1000.0 if fastest < SLOWEST_MPS else 1.0
    if not SLOWEST_MPS <= fastest * factor <= FASTEST_MPS:
        likely = "km/s" if fastest < SLOWEST_MPS else "m/s, or hold an undeclared code (--missing)"
        said = f"is said to be in {unit.symbol}, but" if unit else "names no unit, and"
        raise refusal(source, f"{name} {said} reaches {fastest:g}: its values must be in {likely}")
    if factor != 1 or not unit:
        found = f"is in {unit.symbol}" if unit else f"names no unit and reaches {fastest:g}"
        taken = "" if unit else f", so it was read as {'m/s' if factor == 1 else 'km/s'}"
        converted = " and was converted to m/s" if factor != 1 else ""
        warnings.append(Problem(source, f"{name} {found}{taken}{converted}"))
    return values * np.float32(factor)


def _system(
    source: Source, vs: Variable, variables: dict[str, Variable], degrees: bool, given: str | None
) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    stated = ""
    if mapping := variables.get(vs.text("grid_mapping")):
        stated = mapping.text("crs_wkt") or mapping.text("spatial_ref")
        if not stated and degrees:
            stated = mapping.text("horizontal_datum_name")
        elif not stated and mapping.text("grid_mapping_name"):
            try:
                stated = CRS.from_cf({k: mapping.plain(k) for k in mapping.attributes}).to_wkt()
            except (CRSError, KeyError):
                stated = ""
    if not (name := stated or given or (WGS84 if degrees else "")):
        cause = "has x and y but names no coordinate system; give it, such as --crs EPSG:32611"
        raise refusal(source, cause, "crs")
    system = parse_crs(name, source)
    if degrees and not system.is_geographic:
        raise refusal(source, f"has longitudes and latitudes, which {system.name} has not", "crs")
    return system


def _edge_and_step(source: Source, axis: Variable, system: "CRS") -> tuple[float, float]:
    """The coordinates are cell centres."""
    values = axis.read(source, np.float64)
    if system.is_geographic:
        values = np.unwrap(values, period=360)
    elif (unit := _unit(source, axis, "coordinate")) and unit.symbol != "ft":
        values *= unit.factor / system.axis_info[0].unit_conversion_factor
    step = (values[-1] - values[0]) / (len(values) - 1)
    even = values[0] + step * np.arange(len(values))
    if not (np.abs(values - even) < UNEVEN_SHARE * abs(step)).all():
        raise refusal(source, f"{quoted(axis.name)} is not evenly spaced; resample it first")
    return float(values[0] - step / 2), float(step)
