"""Find the pairs of sites that are one borehole, by position and content.

Each site is compared with a fixed number of others at most, so the work grows with the number of
sites however they crowd.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geodb.catalogue.copies import content
from geodb.catalogue.copies.content import ONE_VALUE_REACH_M, REACH_M, Likeness, Reading
from geodb.catalogue.derived.sphere import has_neighbour, on_sphere
from geodb.catalogue.models import Site, SitePair
from geodb.catalogue.stored_records import read_sites
from geodb.formats.records import Floats

CANDIDATES = 8
SAME_SPOT_M = 1.0
# A pair stands alone if other sites are this many times farther off than the two are apart.
ALONE_FACTOR = 10.0


class Spot(NamedTuple):
    """Sites of one `source`, such as a dataset, are less readily taken for copies."""

    site_id: int
    source: object
    longitude: float
    latitude: float


class Pair(NamedTuple):
    """`likeness` pairs the readings of `site_id` with those of `other_id`, the older site."""

    site_id: int
    other_id: int
    distance_m: float
    likeness: Likeness


class Survey:
    """Sites and their positions. Content is read only for those that have a close neighbour."""

    def __init__(
        self, spots: Sequence[Spot], statuses: Collection[str] = content.NOT_REJECTED
    ) -> None:
        self.spots, self.statuses = sorted(spots, key=lambda spot: spot.site_id), statuses
        self.row_of = {spot.site_id: row for row, spot in enumerate(self.spots)}
        self.points = on_sphere([s.longitude for s in self.spots], [s.latitude for s in self.spots])
        self.readings: dict[int, list[Reading]] = {}

    @cached_property
    def tree(self) -> Any:
        return _tree(self.points)

    def distance_m(self, site_id: int, other_id: int) -> float:
        return self._apart_m(self.row_of[site_id], self.row_of[other_id])

    def read(self, site_ids: Collection[int]) -> None:
        if not (unread := [pk for pk in site_ids if pk not in self.readings]):
            return
        sites = list(read_sites(Site.objects.filter(pk__in=unread)))
        found = {site.id: content.readings_of(site, self.statuses) for site in sites}
        if any(r.kind == content.VS30 and not r.sums_up_rows for f in found.values() for r in f):
            for site in sites:
                found[site.id] += content.computed_vs30(site, found[site.id])
        self.readings |= {pk: found.get(pk, []) for pk in unread}

    def pairs(
        self, of: Collection[int] | None = None, among: Collection[int] | None = None
    ) -> list[Pair]:
        """Nearest first. Each pair has a site `of` those given, and both `among` those given."""
        rows = self._close_rows(of)
        site_ids = [self.spots[row].site_id for row in rows]
        site_ids = site_ids if among is None else [pk for pk in site_ids if pk in among]
        if not site_ids:
            return []
        self.read(site_ids)
        apart = SitePair.objects.filter(same=False).values_list("site", "other")
        candidates = set(self._candidates(site_ids)) - {(max(p), min(p)) for p in apart}
        alike = []
        for site_id, other_id in candidates:
            found = content.likeness(self.readings[site_id], self.readings[other_id])
            if found.reach_m:
                alike.append(Pair(site_id, other_id, self.distance_m(site_id, other_id), found))
        alike.sort(key=lambda pair: (round(pair.distance_m, 3), pair.other_id, pair.site_id))
        return [p for p in self._believed(alike) if of is None or p[0] in of or p[1] in of]

    def _apart_m(self, row: int, other: int) -> float:
        return float(np.linalg.norm(self.points[row] - self.points[other]))

    def _close_rows(self, of: Collection[int] | None) -> list[int]:
        if not _may_have_neighbours(self.points):
            return []
        is_close = has_neighbour(self.tree, REACH_M)
        if of is not None:
            chosen = [self.row_of[pk] for pk in of if pk in self.row_of]
            around = _tree(self.points[[row for row in chosen if is_close[row]]])
            nearest = around.query(self.tree.data[is_close], 1, 0, 2, 2 * REACH_M)[0]
            is_close[is_close.nonzero()] = np.isfinite(nearest)
        return np.flatnonzero(is_close).tolist()

    def _candidates(self, site_ids: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Pairs with readings that are near in position and in their largest value."""
        groups = defaultdict(list)
        for site_id in site_ids:
            for reading in self.readings[site_id]:
                entry = site_id, self.row_of[site_id], reading.largest, reading.coarsest
                groups[reading.kind, len(reading.values)].append(entry)
        for entries in groups.values():
            ids, rows, largest, coarsest = map(np.array, zip(*entries, strict=True))
            level = largest * REACH_M / (coarsest.max() or 1.0)
            tree = _tree(np.column_stack([self.points[rows], level]))
            found = tree.query(tree.data, CANDIDATES + 1, 0, 2, 1.5 * REACH_M)[1]
            first, column = np.nonzero(found < len(ids))
            one, other = ids[first], ids[found[first, column]]
            newer, older = np.maximum(one, other), np.minimum(one, other)
            yield from zip(newer[one != other].tolist(), older[one != other].tolist(), strict=True)

    def _believed(self, alike: Sequence[Pair]) -> Iterator[Pair]:
        """Drop the pairs that chance, or one profile assigned to many sites, would explain."""
        look_alikes = defaultdict(set)
        for pair in alike:
            look_alikes[pair.site_id].add(pair.other_id)
            look_alikes[pair.other_id].add(pair.site_id)
        taken: set[tuple[int, object]] = set()
        for pair in alike:
            if pair.distance_m > pair.likeness.reach_m:
                continue
            ids = pair.site_id, pair.other_id
            thirds = (look_alikes[ids[0]] | look_alikes[ids[1]]).difference(ids)
            if pair.likeness.reach_m > ONE_VALUE_REACH_M:
                if pair.distance_m <= ONE_VALUE_REACH_M or all(
                    self._from_pair_m(third, pair) <= ONE_VALUE_REACH_M for third in thirds
                ):
                    yield pair
                continue
            sources = [self.spots[self.row_of[pk]].source for pk in ids]
            if sources[0] == sources[1]:
                if self._stands_alone(pair, thirds):
                    yield pair
            elif taken.isdisjoint(claims := {(ids[0], sources[1]), (ids[1], sources[0])}):
                taken |= claims
                yield pair

    def _from_pair_m(self, site_id: int, pair: Pair) -> float:
        return min(self.distance_m(site_id, pair.site_id), self.distance_m(site_id, pair.other_id))

    def _stands_alone(self, pair: Pair, look_alikes: Collection[int]) -> bool:
        """Where a survey has tests close together, two of them often round to one value."""
        row = self.row_of[pair.other_id]
        radius_m = max(ALONE_FACTOR * pair.distance_m, ONE_VALUE_REACH_M)
        around = self.tree.query(self.tree.data[row], CANDIDATES, 0, 2, radius_m)[1]
        for spot in (self.spots[index] for index in around if index < len(self.spots)):
            if spot.source == self.spots[row].source and spot.site_id not in pair[:2]:
                is_third_copy = self._from_pair_m(spot.site_id, pair) <= SAME_SPOT_M
                if not (is_third_copy and spot.site_id in look_alikes):
                    return False
        return True


def _tree(points: Floats) -> Any:
    """Equal points are parted by a hair: a search would otherwise visit all of them each time."""
    from scipy.spatial import KDTree  # slow to import

    return KDTree(np.column_stack([points, np.arange(len(points)) * 1e-7]))


def _may_have_neighbours(points: Floats) -> bool:
    """A quick look along one axis, which spares a map of well-spaced sites the loading of SciPy."""
    if len(points) < 2:
        return False
    axis = np.ptp(points, axis=0).argmax()
    ordered = points[points[:, axis].argsort()]
    for lag in range(1, 4 * CANDIDATES):
        steps = ordered[lag:] - ordered[:-lag]
        if not (steps[:, axis] <= REACH_M).any():
            return False
        if (np.linalg.norm(steps, axis=1) <= REACH_M).any():
            break
    return True
