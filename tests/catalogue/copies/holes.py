"""Synthetic boreholes, placed in metres east and north of a point on the equator."""

from geodb.catalogue.copies.matches import find_matches
from geodb.catalogue.models import Site
from tests.catalogue import synthetic as s

METRES_PER_DEGREE = 111_195.08
ROWS = [(0, 4.35, 183.4), (4.35, 12.6, 262.7), (12.6, 33.1, 411.2)]
OTHER_ROWS = [(0, 4.35, 190.1), (4.35, 12.6, 255.3), (12.6, 33.1, 415.0)]


def at(east_m, north_m=0):
    return f"{10 + east_m / METRES_PER_DEGREE:.10f},{north_m / METRES_PER_DEGREE:.10f}"


def hole(name, east_m=0, rows=ROWS, north_m=0):
    return "".join(f"{name},{at(east_m, north_m)},{','.join(map(str, row))}\n" for row in rows)


def load(*holes, **keywords):
    return s.load(s.LAYERS + "".join(holes), **keywords)


def load_values(*values, header=s.REPORTED, **keywords):
    rows = (f"{name},{at(east_m)},{value}\n" for name, east_m, value in values)
    return s.load(header + "".join(rows), **keywords)


def pk(name):
    return Site.objects.get(name=name).pk


def matches(user=None):
    return {match.site: match.same_as for match in find_matches(user)}
