"""Checks of each site against the others of its dataset, and never against another dataset's."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geodb.catalogue.copies.content import REACH_M
from geodb.catalogue.copies.matches import evidence
from geodb.catalogue.copies.matching import Spot, Survey
from geodb.catalogue.derived.site_checks import RaisedFlag
from geodb.catalogue.derived.sphere import EARTH_RADIUS_M, has_neighbour, on_sphere
from geodb.catalogue.models import Flag
from geodb.formats.tables.units import FOOT_M

Check = Flag.Check
Floats = NDArray[np.float64]

DUPLICATE_M = 2.0
NAMESAKE_M = 200.0
# Rounding changes a Vs30 by less than this share.
COPY_VS30_SHARE = 0.05
LEAST_REMOTE_M = 25_000.0
REMOTE_SPACINGS = 25.0
LEAST_SLIP_M = 100_000.0
LEAST_ABROAD_M = 1_000_000.0
NEIGHBOURS = 8
OUTLIER_SIGMAS = 4.0
MAD_TO_SIGMA = 1.4826
_WORD = re.compile(r"[^\W\d_]+|\d+")


class Place(NamedTuple):
    site_id: int
    name: str
    longitude: float
    latitude: float
    profile_id: int | None
    vs30_mps: float | None
    bedrock_depth_m: float | None


def check_neighbours(places: Sequence[Place]) -> Iterator[RaisedFlag]:
    if len(places) < 2:
        return
    points = on_sphere([p.longitude for p in places], [p.latitude for p in places])
    distances, nearest = _nearest_others(points, min(3, len(places) - 1))
    close = list(_duplicates(places, points, distances[:, 0], nearest[:, 0]))
    yield from {flag.site_id: flag for flag in (*_copies(places, points), *close)}.values()
    yield from _remote(places, points, distances)
    yield from _odd_vs30(places, points)
    yield from _odd_bedrock(places, points)


def _nearest_others(points: Floats, count: int) -> tuple[Floats, NDArray[np.intp]]:
    """Among points at one position, a point need not be its own first neighbour."""
    tree = KDTree(points)
    # Asked in the tree's own order, one search after another finds its nodes in the cache.
    found, back = tree.query(points[tree.indices], count + 1), np.argsort(tree.indices)
    distances, indices = found[0][back], found[1][back]
    others = indices != np.arange(len(points))[:, None]
    others[others.all(axis=1), -1] = False
    return distances[others].reshape(-1, count), indices[others].reshape(-1, count)


def _duplicates(
    places: Sequence[Place], points: Floats, distances: Floats, nearest: NDArray[np.intp]
) -> Iterator[RaisedFlag]:
    twins = {int(i): int(nearest[i]) for i in np.flatnonzero(distances <= DUPLICATE_M)}
    namesakes = defaultdict(list)
    for index, place in enumerate(places):
        namesakes[_plain_name(place.name)].append(index)
    for first, *others in namesakes.values():
        for other in others:
            if np.linalg.norm(points[first] - points[other]) <= NAMESAKE_M:
                twins.setdefault(first, other)
                twins.setdefault(other, first)
    for index, other in twins.items():
        apart_m = np.linalg.norm(points[index] - points[other])
        where = f"{apart_m:.1f} m from" if apart_m >= 0.05 else "at the same place as"
        message = f"lies {where} site {places[other].name!r}"
        yield RaisedFlag(places[index].site_id, None, Check.DUPLICATE, message)


def _copies(places: Sequence[Place], points: Floats) -> Iterator[RaisedFlag]:
    """This runs after every edit, so it reads only sites with a neighbour of much the same Vs30."""
    level = np.log([place.vs30_mps or 1.0 for place in places]) * REACH_M / COPY_VS30_SHARE
    # The last column parts equal points, which would make the search quadratic.
    space = np.column_stack([points, level, np.arange(len(places)) * 1e-7])
    suspects = {p.site_id for p in compress(places, has_neighbour(KDTree(space), 1.1 * REACH_M))}
    if not suspects:
        return
    names = {place.site_id: place.name for place in places}
    survey = Survey([Spot(p.site_id, None, p.longitude, p.latitude) for p in places])
    for pair in reversed(survey.pairs(among=suspects)):
        shared = evidence(pair.likeness.kinds, pair.distance_m)
        for site_id, other_id in (pair[:2], pair[1::-1]):
            message = f"seems to be the same borehole as site {names[other_id]!r}: {shared}"
            yield RaisedFlag(site_id, None, Check.DUPLICATE, message)


def _plain_name(name: str) -> str:
    """BH-01, bh 1 and BH1 are one name; 1-12 and 11-2 are not."""
    if name.isdigit():
        return name
    return " ".join([word.lstrip("0") for word in _WORD.findall(name.casefold())])


def _remote(places: Sequence[Place], points: Floats, distances: Floats) -> Iterator[RaisedFlag]:
    if len(places) < 4:
        return
    # The third neighbour, where there are enough, also exposes sites that went astray together.
    reach = distances[:, -1 if len(places) >= 12 else 0]
    usual = np.quantile(reach, 0.75, method="lower")
    remote = reach > max(LEAST_REMOTE_M, REMOTE_SPACINGS * usual)
    # A larger group is found by its distance from the middle of the dataset. Towns far apart are
    # common, so it must be very far, or else fit the rest once a slip is mended.
    from_middle = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    remote |= from_middle > max(LEAST_ABROAD_M, REMOTE_SPACINGS * np.quantile(from_middle, 0.75))
    suspect = remote | (from_middle > max(LEAST_SLIP_M, 5 * np.median(from_middle)))
    if not suspect.any() or suspect.all():
        return
    indices = np.flatnonzero(suspect).tolist()
    positions = np.array([(places[index].longitude, places[index].latitude) for index in indices])
    slips = find_slips(KDTree(points[~suspect]), positions)
    nearest_m = _arc_m(KDTree(points[~remote]).query(points[suspect])[0])
    for index, (away_m, slip), apart_m in zip(indices, slips, nearest_m, strict=True):
        if slip or remote[index]:
            away_km = (away_m if slip else apart_m) / 1000
            message = f"lies {away_km:,.0f} km from the rest of the dataset"
            message += f"; with {slip} it would fit" if slip else ""
            yield RaisedFlag(places[index].site_id, None, Check.REMOTE, message)


def find_slips(others: KDTree, positions: Floats) -> list[tuple[float, str]]:
    """For each longitude and latitude: metres to the others, and the slip that would explain it."""
    lon, lat = positions.T
    away_m = _arc_m(others.query(on_sphere(lon, lat))[0])
    fit_m = np.maximum(away_m / 50, np.minimum(LEAST_REMOTE_M, away_m / 10))
    slips = np.full(len(positions), "", dtype=object)
    for slip, mended in {
        "longitude and latitude swapped": (lat, lon),
        "the longitude's sign changed": (-lon, lat),
        "the latitude's sign changed": (lon, -lat),
        "both signs changed": (-lon, -lat),
    }.items():
        # From the far side of the Earth, a search without a bound would visit every site.
        found = others.query(on_sphere(*mended), distance_upper_bound=fit_m.max() + 1)
        left_m = _arc_m(found[0])
        better = (left_m < fit_m) & (np.abs(mended[1]) <= 90) & (away_m > LEAST_REMOTE_M)
        slips[better], fit_m[better] = slip, left_m[better]
    return list(zip(away_m.tolist(), slips.tolist(), strict=True))


def _arc_m(chord_m: Floats) -> Floats:
    return 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord_m / 2 / EARTH_RADIUS_M, 1))


def _outliers(points: Floats, values: Floats, least_sigma: float) -> Iterator[tuple[int, float]]:
    """Yield (index, prediction) where a value is far from the median of its neighbours.

    Medians keep one wild value from accusing those around it. The yardstick is the larger of the
    dataset's usual error and the neighbours' own scatter, so a basin's edge is not flagged.
    """
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= NEIGHBOURS:
        return
    around = values[known][_nearest_others(points[known], NEIGHBOURS)[1]]
    predicted = np.median(around, axis=1)
    error = np.abs(values[known] - predicted)
    usual = max(MAD_TO_SIGMA * float(np.median(error)), least_sigma)
    sigma = np.maximum(usual, MAD_TO_SIGMA * np.median(np.abs(around - predicted[:, None]), axis=1))
    for index in np.flatnonzero(error > OUTLIER_SIGMAS * sigma):
        yield int(known[index]), float(predicted[index])


def _odd_vs30(places: Sequence[Place], points: Floats) -> Iterator[RaisedFlag]:
    vs30 = np.array([place.vs30_mps for place in places], dtype=float)
    for index, predicted in _outliers(points, np.log(vs30), least_sigma=0.15):
        expected = np.exp(predicted)
        code = Check.OUTLIER
        message = f"Vs30 is {vs30[index]:,.0f} m/s where its neighbours give {expected:,.0f} m/s"
        if abs(np.log(vs30[index] / expected * FOOT_M)) < 0.15:
            code, message = Check.UNIT, f"{message}: is it in ft/s?"
        yield RaisedFlag(places[index].site_id, places[index].profile_id, code, message)


def _odd_bedrock(places: Sequence[Place], points: Floats) -> Iterator[RaisedFlag]:
    depth = np.array([place.bedrock_depth_m for place in places], dtype=float)
    for index, predicted in _outliers(points, np.sqrt(depth), least_sigma=1.2):
        message = f"bedrock is at {depth[index]:g} m where its neighbours give {predicted**2:.0f} m"
        yield RaisedFlag(places[index].site_id, None, Check.OUTLIER, message)
