"""Values of the prior that join the sites where nobody has drilled."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geodb.errors import GeoDBError
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.methods.multiscale.settings import Secondary
from geodb.places import Places
from mapping import Observations, Points

# What proxies such as slope or geology are typically off by.
DEFAULT_SECONDARY_SIGMA_LN = 0.3
MOST_SECONDARY_DATA = 20_000
MOST_SECONDARY_CANDIDATES = 5_000_000


def secondary_data(
    inputs: MapInputs, section: Secondary, prior: str, sites: Observations
) -> Observations | None:
    """None if no point of the lattice is usable."""
    layers = inputs.layers
    xy = _lattice_inside(inputs, section)
    clearance = section.spacing if section.clearance is None else section.clearance
    xy = xy[KDTree(sites.points.xy).query(xy)[0] > clearance]
    places = inputs.projection.places(xy)
    values = layers.values_at(prior, places)
    usable = {"log": values > 0, "non_negative": values >= 0}.get(sites.scale, True)
    usable &= np.isfinite(values) & inputs.is_mapped(places)
    if not usable.any():
        return None
    if usable.sum() > MOST_SECONDARY_DATA:
        raise GeoDBError(
            f"method.secondary gives {usable.sum():,} points, which would drown the sites; the "
            f"limit is {MOST_SECONDARY_DATA:,}. Raise its spacing."
        )
    sigma = np.full(len(xy), np.nan if section.sigma is None else section.sigma)
    if section.sigma is None and (own := layers.sigma_of(prior)):
        sigma = layers.values_at(own, places)
    if (unknown := usable & ~(sigma >= 0)).any():
        if sites.scale != "log":
            raise GeoDBError(f"layer {prior!r} has no sigma there: give method.secondary.sigma")
        sigma[unknown] = DEFAULT_SECONDARY_SIGMA_LN
    names = [f"(secondary, from {prior})"] * usable.sum()
    return Observations(
        Points(xy[usable]), values[usable], sigma[usable], scale=sites.scale, names=names
    )


def _lattice_inside(inputs: MapInputs, section: Secondary) -> NDArray:
    """The lattice is tied to the origin of the CRS, so versions share it."""
    projection, area, grid = inputs.projection, inputs.layers.polygons(section.within), inputs.grid
    outline = projection.xy(Places(*shapely.get_coordinates(area.shapes).T))
    extent = projection.xy(Places.of(grid.bounds[::2], grid.bounds[1::2], grid.crs))
    low = np.floor(np.fmax(outline.min(axis=0), extent[0]) / section.spacing)
    high = np.ceil(np.fmin(outline.max(axis=0), extent[1]) / section.spacing)
    if np.prod(np.maximum(high - low, 0)) > MOST_SECONDARY_CANDIDATES:
        raise GeoDBError(f"method.secondary.spacing of {section.spacing:g} m is far too small")
    steps = np.meshgrid(*map(np.arange, low, high))
    xy = (np.column_stack([axis.ravel() for axis in steps]) + 0.5) * section.spacing
    return xy[area.contains(projection.places(xy))]
