"""Damaged files give records that keep their promises, or a clean refusal, within a cap on
processor time and memory.

GEODB_FUZZ_ROUNDS sets the number of damaged copies of each sample, for a longer run.
"""

import os
import random
import re
import signal
import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from shapely import Point, box

from geodb.formats import FormatError, ReadOptions, read_records
from geodb.formats.boreholes.ags.writer import write_ags4
from geodb.formats.gis.vector import read_polygons
from geodb.formats.tables.csv_writer import write_csv
from geodb.site_values import profile_vs30
from tests.formats import samples
from tests.formats.tables.test_flatfiles import flatfile
from tests.formats.tables.test_notes import STACKED
from tests.formats.tables.test_tables import LONE_DEPTH, SAME_AS_CLEAN
from tests.formats.test_writers import everything

ROUNDS = int(os.environ.get("GEODB_FUZZ_ROUNDS", "120"))
TOKENS = [
    *(b"", b"0", b"-1", b"1e308", b"1e-320", b"inf", b"nan", b"NA", b"1,234", b"9" * 400, b">5"),
    *(
        b'"',
        b"\0",
        b"\xff",
        b"\n",
        b",",
        b";",
        b"\t",
        b" ",
        b"#",
        b"~A",
        b"[",
        b"{}",
        b"null",
        b"[]",
    ),
    *(b"site", b"depth_m", b"top_m", b"thickness_m", b"vs_mps", b"vs30_mps", b"time_ms", b"record"),
    *(
        b"x",
        b"crs",
        b"profile",
        b"layer",
        b"pick",
        b"spt",
        b"date",
        b"description",
        b"DATA",
        b"GROUP",
    ),
    *("²".encode(), "٣".encode(), b"\\u{d800}", b"\\ud800", b"<CONT>", b"31/02/2020"),
    *(b"(", b")", b":", b"=", b"Hole: 1", b"Lat:", b"in feet", b"ft/s", b"EPSG:1", b"Datum", b"mw"),
]
OPTIONS = [
    {},
    {"skip_bad_sites": True},
    *({"depth_means": meaning} for meaning in ("top", "bottom", "point", "steps")),
    {
        "crs": "EPSG:27700",
        "length_unit": "ft",
        "offset_m": 1,
        "model": "all",
        "position": "4e5,3e5",
    },
    {"columns": "1=site,2=depth (m),3=vs (m/s)", "depth_means": "point"},
]
POINTS = samples.geojson((Point(1, 2), {"name": "A", "vs30": 300}), (Point(3, 4), {"name": "B"}))
SEEDS = {
    "tables": [LONE_DEPTH, *SAME_AS_CLEAN.values()],
    "blocks": list(STACKED.values()),
    "flatfile": [flatfile("event_id,ev_lat,ev_lon,station,lat,lon,Vs30_median")],
    "unknown headers": ["Kod,Van,Tot,V (m/s)\nA,0,10,100\nA,10,30,400\n", "0 10 100\n10 30 400\n"],
    "deepsoil": [samples.DEEPSOIL],
    "export": ["".join(write_csv(everything()))],
    "ags": [samples.AGS4, samples.AGS3, write_ags4(everything())],
    "usgs": [samples.USGS],
    "geopsy": [samples.GEOPSY],
    "las": [samples.LAS],
    "geojson": [POINTS],
    "zip": [samples.zipped({"a.csv": samples.CLEAN})],
}


# Long runs of these make a careless pattern or a recursion take for ever.
RUNS = [
    b"(a) ",
    b"[",
    b"(",
    b" ",
    b"a ",
    b"a:",
    b"1",
    b"1,",
    b"1 ",
    b'"',
    b"_m",
    b"Aa",
    b"in ",
    b"-",
]
# Far above what a sound reader needs, so that only a hang or a blow-up reaches them.
CPU_SECONDS, MEMORY_BYTES = 20, 256 * 2**20


@contextmanager
def capped():
    def stop(*_):
        raise TimeoutError(f"more than {CPU_SECONDS} s of processor time")

    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def damaged(seed, chance):
    data = seed.encode() if isinstance(seed, str) else seed
    for _ in range(chance.randint(1, 4)):
        parts = re.split(
            chance.choice([rb"([\w.-]+)", rb"([\w.-]+)", rb"(.*\n)", rb"(?s)(.)"]), data
        )
        at = chance.randrange(len(parts) // 2 or 1) * 2 + 1
        other = chance.choice(parts[1::2] or parts)
        change = chance.choice([chance.choice(TOKENS), chance.choice(TOKENS), other, b""])
        parts[at : at + 1 if chance.random() < 0.95 else None] = [change]
        data = b"".join(parts)
    return data


def check_promises(result):
    for site in result.sites:
        assert 0 < len(site.name) <= 200
        assert b"\0" not in "".join(write_csv([site])).encode()
        if site.position:
            assert abs(site.position.longitude) <= 180
            assert abs(site.position.latitude) <= 90
        assert all(0 <= stratum.top_m < stratum.bottom_m < np.inf for stratum in site.strata)
        for profile in site.profiles:
            data = profile.data
            if profile.kind == "layers":
                assert (data.top_m >= np.r_[0, data.bottom_m[:-1]]).all()
                assert ((data.bottom_m > data.top_m) & (data.vs_mps > 0)).all()
            elif data:
                assert (np.diff(data.depth_m) > 0).all()
            value = profile_vs30(profile).value
            assert value is None or 0 < value < np.inf


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_records(kind):
    chance = random.Random(kind)
    outcomes = set()
    for _ in range(ROUNDS):
        data, options = damaged(chance.choice(SEEDS[kind]), chance), chance.choice(OPTIONS)
        try:
            with capped():
                check_promises(read_records(data, "damaged", ReadOptions(**options)))
            outcomes.add("read")
        except FormatError as error:
            outcomes.add("refused" if str(error).encode() else "no message")
        except Exception as error:
            error.add_note(f"{options} {data[:3000]!r}")
            raise
    assert outcomes | {"read"} == {"read", "refused"}
    assert "read" in outcomes or kind in ("zip", "unknown headers")


@pytest.mark.parametrize("kind", SEEDS)
def test_long_runs_stay_within_the_caps(kind):
    chance = random.Random(kind)
    for run in RUNS * max(1, ROUNDS // 300):
        seed = chance.choice(SEEDS[kind])
        data = seed.encode() if isinstance(seed, str) else seed
        at = chance.choice([0, *(gap.end() for gap in re.finditer(rb"[\n,:]", data))])
        data = data[:at] + run * chance.choice([28, 240, 30_000]) + data[at:]
        tracemalloc.start()
        try:
            with capped(), suppress(FormatError):
                read_records(data, "damaged")
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert peak < MEMORY_BYTES, (run, at)


def test_damaged_polygons():
    chance = random.Random(0)
    seeds = [samples.geojson((box(1, 2, 3, 4), {"a": 1}), crs=crs) for crs in (None, "EPSG:4267")]
    validity = set()
    for _ in range(ROUNDS):
        try:
            features = read_polygons(damaged(chance.choice(seeds), chance), "damaged").features
            validity.update(feature.geometry.is_valid for feature in features)
        except FormatError:
            validity.add("refused")
    assert validity == {True, "refused"}
