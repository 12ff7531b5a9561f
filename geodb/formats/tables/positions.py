"""One WGS84 position for each site of a table."""

import re

import numpy as np

from geodb.formats.gis import crs as systems
from geodb.formats.gis.datums import find_datum
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.limits import check_limit
from geodb.formats.records import Floats, Position
from geodb.formats.tables.column_meanings import key
from geodb.formats.tables.coordinate_parts import states_datum
from geodb.formats.tables.header_names import understand
from geodb.formats.tables.mapping_advice import mapping_advice
from geodb.formats.tables.site_rows import Grouped, first_rows
from geodb.formats.tables.table import Mask, Text

# About a metre: rows of one site may round its position differently.
_SAME_PLACE = {"longitude": 1e-5, "x": 1.0}
_SUSPECT_DEG = 1.0
_IMPOSSIBLE_DEG = 10.0
_MAX_SYSTEMS = 200


def site_positions(rows: Grouped) -> dict[str, Position]:
    """Degrees are used where a site has them, else x and y."""
    table = rows.table
    positions: dict[str, Position] = {}
    for east, north in (("longitude", "latitude"), ("x", "y")):
        if table.has(east) != table.has(north) and not positions:
            given, lacking = (east, north) if table.has(east) else (north, east)
            cause = f"column {quoted(table.header(given))} has no partner that gives the {lacking}."
            raise refusal(table.source, f"{cause} {mapping_advice(table, rows.options)}", "columns")
        if table.has(east) and table.has(north):
            placed = np.array([name in positions for name in rows.site.values])
            sites = _one_row_a_site(
                rows, table.filled(east, north) & ~placed[rows.site.codes], east
            )
            positions |= _locate(sites, east, north)
    return positions


def _one_row_a_site(rows: Grouped, candidates: Mask, east: str) -> Grouped:
    north = "y" if east == "x" else "latitude"
    x, y = rows.table.numbers[east], rows.table.numbers[north]
    half = candidates & (np.isnan(x) | np.isnan(y))
    rows.reject(
        half,
        lambda i: f"{quoted(rows.table.header(east if np.isnan(x[i]) else north))} has no value",
    )
    whole = candidates & ~half
    first = first_rows(rows.site.codes, whole, len(rows.site.values))
    own = first[rows.site.codes]
    rivals = [h for h in rows.table.extras if (found := understand(h)) and found[0].name == "site"]
    remedy = f'give --columns "{rivals[0]}=site"' if rivals else "give each site its own name"
    in_degrees = not (np.abs(x[whole]) > 360).any()
    tolerance = _SAME_PLACE["longitude" if in_degrees else "x"]
    rows.reject(
        whole & ((np.abs(x - x[own]) > tolerance) | (np.abs(y - y[own]) > tolerance)),
        lambda i: (
            f"the position {x[i]:.10g}, {y[i]:.10g} differs from that on row "
            f"{rows.table.rows[own[i]]}; {remedy}, or correct the position"
        ),
    )
    return rows.take(first[first >= 0])


def _locate(sites: Grouped, east: str, north: str) -> dict[str, Position]:
    table = sites.table
    stated = table.text("crs")
    if east == "longitude" and table.has("geodetic_datum"):
        sites, datums = _with_datums(sites)
        pairs = zip(datums.tolist(), sites.table.text("crs").tolist(), strict=True)
        stated = Text.of(datum or system for datum, system in pairs)
    codes = np.unique(stated.codes).tolist()
    check_limit(table.source, len(codes), _MAX_SYSTEMS, "coordinate systems")
    positions: dict[str, Position] = {}
    for code in codes:
        part = sites.take(stated.codes == code)
        x, y = part.table.numbers[east], part.table.numbers[north]
        name = stated.values[code] or sites.options.crs
        if name is None and east == "x":
            cause = (
                f"columns {quoted(table.header('x'))} and {quoted(table.header('y'))} are in a "
                "coordinate system that the file does not name; give it with --crs, such as "
                "--crs EPSG:32612 for UTM zone 12N"
            )
            if datum := part.table.text("geodetic_datum").at(0):
                cause += f", on the file's datum {quoted(datum)}"
            sites.problem_log.absorb(refusal(table.source, cause, "crs"))
            continue
        if name and east == "x" and table.has("geodetic_datum") and not table.has("longitude"):
            _check_grid_datum(part, name)
        longitude, latitude, label = _convert(part, x, y, name or systems.WGS84, east == "x")
        labels = Text.constant(label, len(x)).tolist()
        if table.has("given_crs"):
            given = part.table
            kept = given.filled("given_crs") & given.filled("given_x") & given.filled("given_y")
            x = np.where(kept, given.number("given_x"), x)
            y = np.where(kept, given.number("given_y"), y)
            labels = np.where(
                kept, np.array(given.text("given_crs").tolist(), object), label
            ).tolist()
        columns = (longitude.tolist(), latitude.tolist(), x.tolist(), y.tolist(), labels)
        positions |= dict(zip(part.site.tolist(), map(Position, *columns), strict=True))
    return positions


def _with_datums(sites: Grouped) -> tuple[Grouped, Text]:
    """The sites whose datum is known, and its system for each ("" where none is stated)."""
    table, given = sites.table, sites.options.crs
    names = table.texts["geodetic_datum"]
    used = [names.values[code] for code in np.unique(names.codes).tolist()]
    check_limit(table.source, len(used), _MAX_SYSTEMS, "datums")
    found = {name: systems.datum_system(name) if states_datum(name) else "" for name in used}
    if given and systems.parse_crs(given, table.source).is_geographic:
        for name, system in found.items():
            systems.warn_if_overruled(system, given, table.source, sites.problem_log)
            if system is None:
                cause = f"the datum {quoted(name)} is not known, and was taken to be that of --crs"
                sites.problem_log.warn(table.source, cause, "crs")
                found[name] = given
    unknown = np.array([found.get(name, "") is None for name in names.values])[names.codes]
    sites.reject(
        unknown,
        lambda i: (
            f"the datum {quoted(names.at(i))} is not known; give its EPSG code with --crs, such as "
            "--crs EPSG:4326 for WGS84"
        ),
        "crs",
    )
    return sites.take(~unknown), names.take(~unknown).mapped(lambda name: found.get(name) or "")


def _check_grid_datum(sites: Grouped, name: str) -> None:
    """One UTM zone on two datums has like coordinates for places 200 m apart."""
    source, datums = sites.table.source, sites.table.texts["geodetic_datum"]
    grid = systems.parse_crs(name, source)
    for code in np.unique(datums.codes).tolist():
        datum = find_datum(datums.values[code])
        if datum and not systems.same_ellipsoid(grid, systems.parse_crs(datum, source)):
            cause = f"the datum is {quoted(datums.values[code])}, but {grid.name} is on another;"
            sites.reject(datums.codes == code, f"{cause} give --crs a system on that datum", "crs")


def _convert(
    sites: Grouped, x: Floats, y: Floats, name: str, called_xy: bool
) -> tuple[Floats, Floats, str]:
    source = sites.table.source
    if systems.is_wgs84(name):
        _check_degrees(sites, x, y)
        return _wrapped(x), y, systems.WGS84
    crs = systems.parse_crs(name, source)
    like_degrees = bool(((np.abs(x) <= 360) & (np.abs(y) <= 180)).all())
    stated_m = sites.table.coordinate_unit_m if called_xy else None
    if crs.is_geographic:
        if not _check_degrees(sites, x, y):
            return x, y, name
    elif like_degrees and not called_xy:
        if not sites.table.has("x"):
            cause = f"longitude and latitude were read as WGS84 degrees, not as {crs.name}"
            sites.problem_log.warn(source, cause, "crs")
        return _convert(sites, x, y, systems.WGS84, called_xy)
    elif like_degrees and stated_m is None:
        cause = f"the coordinates look like degrees, but {crs.name} is projected; for WGS84"
        raise refusal(source, f"{cause} degrees give --crs EPSG:4326", "crs")
    elif stated_m and abs(stated_m / crs.axis_info[0].unit_conversion_factor - 1) > 1e-4:
        # Feet and survey feet count as one: only the system knows which is meant.
        x, y = (v * stated_m / crs.axis_info[0].unit_conversion_factor for v in (x, y))
    if crs.utm_zone:
        _check_zones(sites, int(crs.utm_zone[:-1]))
    longitude, latitude = systems.to_wgs84(crs, x, y, source)
    systems.warn_of_datum_shift(crs, source, sites.problem_log)
    lost = ~np.isfinite(longitude + latitude) | (np.abs(latitude) > 90) | ((x == 0) & (y == 0))
    lost |= systems.outside_area(crs, longitude, latitude, _IMPOSSIBLE_DEG)
    advice = "check --crs, the unit, and that easting and northing are not swapped"
    sites.reject(
        lost,
        lambda i: f"{x[i]:.10g}, {y[i]:.10g} lies far outside the area of {crs.name}; {advice}",
        "crs",
    )
    if name != sites.options.crs and not lost.any():
        systems.refuse_unknown_shift(crs, source)
    suspect = ~lost & systems.outside_area(crs, longitude, latitude, _SUSPECT_DEG)
    sites.warn(suspect, f"lies outside the area of {crs.name}; {advice}", "crs")
    return _wrapped(longitude), latitude, systems.crs_label(crs)


def _check_zones(sites: Grouped, zone: int) -> None:
    """Coordinates of the next UTM zone look sound in this one, and land 6 degrees away."""
    for header, text in sites.table.extras.items():
        if key(header) not in ("zone", "utmzone", "zoneutm"):
            continue
        numbers = [re.fullmatch(r"([0-9]{1,2}) ?[A-Za-z]?", value) for value in text.values]
        apart = np.array([abs(int(match[1]) - zone) if match else 0 for match in numbers])
        # A plain "Zone" whose numbers are far from this one is a zone of some other kind.
        if key(header) != "zone" or (zone > 6 and apart.max() <= 3):
            cause = (
                f"column {quoted(header)} names another UTM zone than {zone}; give each row's "
                f'system in a crs column or, if it is no UTM zone, --columns "{header}=ignore"'
            )
            sites.reject(apart[text.codes] > 0, cause, "columns")


def _check_degrees(sites: Grouped, longitude: Floats, latitude: Floats) -> bool:
    projected = (np.abs(longitude) > 360) | (np.abs(latitude) > 360)
    beyond_pole = ~projected & (np.abs(latitude) > 90)
    beyond_west = ~projected & (longitude < -180)
    placeholder = (longitude == 0) & (latitude == 0)
    sites.reject(
        projected,
        lambda i: (
            f"longitude {longitude[i]:.10g} and latitude {latitude[i]:.10g} are not degrees; if "
            "they are projected coordinates, give their system with --crs"
        ),
        "crs",
    )
    sites.reject(
        beyond_pole,
        lambda i: (
            f"latitude {latitude[i]:.10g} is outside -90 to 90"
            + ("; longitude and latitude seem swapped" if abs(longitude[i]) <= 90 else "")
        ),
    )
    sites.reject(beyond_west, lambda i: f"longitude {longitude[i]:.10g} is below -180")
    sites.reject(placeholder, "longitude 0 and latitude 0 is a placeholder, not a position")
    return not (projected | beyond_pole | beyond_west | placeholder).any()


def _wrapped(longitude: Floats) -> Floats:
    return np.where(longitude > 180, np.round(np.clip(longitude, 0, 720) - 360, 12), longitude)
