"""Synthetic ground, and tests of it as AGS files."""

import math

import numpy as np

from geodb.formats import profile_vs30
from geodb.formats.boreholes.ags.writer import write_ags4
from geodb.formats.tables.csv_writer import write_csv
from tests.formats.samples import read

# 6 m / 150 + 8 m / 250 + 16 m / 400 = 0.112 s.
GROUND = ((0, 6, 150), (6, 14, 250), (14, 40, 400))
VS30 = 30 / 0.112


def vs_at(depth, ground=GROUND):
    return next(vs for top, bottom, vs in ground if top <= depth < bottom)


def slant_ms(depth, offset, source=0.0, ground=GROUND):
    """Along a straight ray. Above the surface it runs at the first layer's velocity."""
    upper, lower = sorted((source, depth))
    if upper == lower:
        return 1000 * offset / vs_at(depth, ground)
    vertical = -min(upper, 0) / ground[0][2]
    vertical += sum((np.clip(lower, t, b) - np.clip(upper, t, b)) / vs for t, b, vs in ground)
    return float(1000 * vertical * math.hypot(lower - upper, offset) / (lower - upper))


def group(name, rows, units=None):
    """Rows are dicts by the end of a heading, as TOP for ISTA_TOP; LOCA_ID is always B1."""
    ends = list(dict.fromkeys(end for row in rows for end in row))
    lines = [
        ["GROUP", name],
        ["HEADING", "LOCA_ID", *(end if "_" in end else f"{name}_{end}" for end in ends)],
        ["UNIT", "", *((units or {}).get(end, "") for end in ends)],
        *(["DATA", "B1", *(row.get(end, "") for end in ends)] for row in rows),
    ]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines) + "\n"


LOCA = group("LOCA", [{"LAT": "51:30:00", "LON": "-1:15:00"}])


def seismic(*setups, units=None):
    """Each set-up is its row of ISTG and its rows of ISTA."""
    about = [{"TESN": n} | row for n, (row, _) in enumerate(setups, 1)]
    results = [{"ISTG_TESN": n} | row for n, (_, rows) in enumerate(setups, 1) for row in rows]
    return LOCA + group("ISTG", about, units) + group("ISTA", results, units)


def velocities(start, stop, step=2, **more):
    tops = range(start, stop, step)
    return [{"TOP": top, "BASE": top + step, "WVL": vs_at(top)} | more for top in tops]


def times(start, stop, offset, source=0.0, **more):
    return [
        {
            "TOP": top,
            "BASE": top + 2,
            "WATT": slant_ms(top, offset, source),
            "WATB": slant_ms(top + 2, offset, source),
        }
        | more
        for top in range(start, stop, 2)
    ]


def vs30s(content, **options):
    """Of each profile of the only site, checked to survive both exports."""
    sites = read(content, **options).sites
    found = [
        [profile_vs30(profile).value for profile in site.profiles]
        for (site,) in (sites, read("".join(write_csv(sites))).sites, read(write_ags4(sites)).sites)
    ]
    assert sorted(found[0], key=str) == sorted(found[1], key=str) == sorted(found[2], key=str)
    return found[0]
