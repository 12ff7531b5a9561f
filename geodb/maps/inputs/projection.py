"""The plane in which distances are taken: metres, true to scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Geod

from geodb.archive.raster_header import Grid
from geodb.errors import GeoDBError
from geodb.places import Places

TRUE_TO_SCALE = 0.01
WORST_USABLE_SCALE_ERROR = 0.5
PROBE_M = 1000.0
PROBED_PLACES = 400
UTM_LATITUDES = (-80, 84)
# A zone stays familiar, and within 0.2% of true scale, up to about this far from its meridian.
UTM_SCALE_ERROR = 0.002


@dataclass(frozen=True)
class Projection:
    crs: str
    metres_per_unit: float
    scale_error: float

    def xy(self, places: Places) -> NDArray:
        """Shape (n, 2), in metres."""
        return np.column_stack(places.to(self.crs)) * self.metres_per_unit

    def distances_to_centres(self, xy: NDArray, grid: Grid) -> NDArray:
        """In metres, from each point that lies in the grid to the centre of its cell."""
        inside, rows, columns = grid.cells_at(*self.places(xy).to(grid.crs))
        centres = self.xy(Places(*grid.centres(rows, columns), grid.crs))
        return np.linalg.norm(centres - xy[inside], axis=1)

    def places(self, xy: NDArray) -> Places:
        x, y = np.atleast_2d(xy).T / self.metres_per_unit
        return Places(x, y, self.crs)


def suitable_crs(places: Places) -> str:
    """The places' UTM zone if they stay near it, else a conformal projection centred on them."""
    longitude, latitude = places.centre()
    zone = int((longitude + 180) // 6) % 60 + 1
    utm = f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"
    if (
        UTM_LATITUDES[0] < latitude < UTM_LATITUDES[1]
        and scale_error(utm, places) <= UTM_SCALE_ERROR
    ):
        return utm
    # Whole degrees, so that one more site seldom moves the projection.
    centre = f"+lat_0={round(latitude)} +lon_0={round(longitude)} +datum=WGS84 +units=m"
    candidates = [f"+proj=stere {centre}"]
    # Transverse Mercator is true to scale again on the far side of the Earth, but torn there.
    if np.all(np.cos(np.radians(places.lonlat()[0] - longitude)) > 0):
        candidates.append(f"+proj=tmerc {centre}")
    return min(candidates, key=lambda crs: scale_error(crs, places))


def projection_for(places: Places, preferred_crs: str | None) -> Projection:
    """The preferred CRS if it is projected and true to scale at the places, else one that is."""
    if preferred_crs and CRS(preferred_crs).is_projected:
        error = scale_error(preferred_crs, places)
        if error <= TRUE_TO_SCALE:
            return Projection(preferred_crs, _metres_per_unit(preferred_crs), error)
    crs = suitable_crs(places)
    error = scale_error(crs, places)
    if error > WORST_USABLE_SCALE_ERROR:
        longitude, latitude = places.lonlat()
        raise GeoDBError(
            f"the sites spread from longitude {longitude.min():.1f} to {longitude.max():.1f} and "
            f"latitude {latitude.min():.1f} to {latitude.max():.1f}, too far for one flat map. "
            "Look for a misplaced site, or choose a region with data.bbox."
        )
    return Projection(crs, 1.0, error)


def scale_error(crs: str, places: Places) -> float:
    """The largest relative error of a short distance at the places, in any of four directions."""
    longitude, latitude = places.lonlat()
    east = (longitude - places.centre()[0] + 180) % 360
    extremes = [east.argmin(), east.argmax(), latitude.argmin(), latitude.argmax()]
    chosen = np.repeat(np.r_[extremes, 0 : len(places) : len(places) // PROBED_PLACES + 1], 4)
    start = Places(longitude[chosen], latitude[chosen])
    azimuth = np.resize([0.0, 45.0, 90.0, 135.0], len(start))
    end = Places(*Geod(ellps="WGS84").fwd(start.x, start.y, azimuth, azimuth * 0 + PROBE_M)[:2])
    with np.errstate(invalid="ignore"):
        length = np.hypot(*np.subtract(end.to(crs), start.to(crs))) * _metres_per_unit(crs)
    return float(np.nan_to_num(np.abs(length / PROBE_M - 1), nan=np.inf).max())


def _metres_per_unit(crs: str) -> float:
    return CRS(crs).axis_info[0].unit_conversion_factor
