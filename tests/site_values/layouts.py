"""One known profile, written in every layout, unit and test geometry that GeoDB reads.

The profile has (top, bottom, Vs) rows in m and m/s, with boundaries at even metres. Each writer
gives a file's name and content; `options` are those that the file needs.
"""

import math
from itertools import product
from typing import NamedTuple

from tests.formats.samples import workbook

LENGTHS = {"m": 1, "ft": 0.3048, "cm": 0.01}
VELOCITIES = {"m/s": 1, "ft/s": 0.3048, "km/s": 1000}
TIMES = {"ms": 1e-3, "s": 1, "us": 1e-6}
RECEIVERS_M = range(4, 34, 2)
SAMPLES_M = range(1, 35, 2)  # their layers meet at even metres


class File(NamedTuple):
    site: str
    suffix: str
    content: str | bytes
    options: tuple[str, ...] = ()


def vs_at(profile, depth_m):
    return next(vs for _, bottom, vs in profile if depth_m < bottom)


def vertical_s(profile, depth_m):
    return sum(max(min(bottom, depth_m) - top, 0) / vs for top, bottom, vs in profile)


def slant_s(profile, depth_m, offset_m, source_m=0):
    drop_m = depth_m - source_m
    vertical = vertical_s(profile, depth_m) - vertical_s(profile, source_m)
    return vertical * math.hypot(drop_m, offset_m) / drop_m


def every_file(profile):
    for length, velocity in product(LENGTHS, VELOCITIES):
        yield from _velocity_tables(profile, length, velocity)
    for length, time in product(LENGTHS, TIMES):
        yield from _time_tables(profile, length, time)
    yield from _other_tables(profile)
    yield from _ags_files(profile)
    yield from _other_formats(profile)


def _table(site, header, rows, *options):
    lines = [f"site,{header}", *(",".join(map(str, (site, *row))) for row in rows)]
    return File(site, ".csv", "\n".join(lines) + "\n", options)


def _velocity_tables(profile, length, velocity):
    metres, speed = LENGTHS[length], VELOCITIES[velocity]
    rows = [(top / metres, bottom / metres, vs / speed) for top, bottom, vs in profile]
    units, vs = f"{length}-{velocity.replace('/', '')}", f"Vs ({velocity})"
    yield _table(f"layers-{units}", f"Top ({length}),Bottom ({length}),{vs}", rows)
    yield _table(f"thick-{units}", f"Thickness ({length}),{vs}", [(b - t, v) for t, b, v in rows])
    lone_depths = {
        "top": [(top, v) for top, _, v in rows],
        "bottom": [(bottom, v) for _, bottom, v in rows],
        "steps": [(depth, v) for *depths, v in rows for depth in depths],
        "point": [(z / metres, vs_at(profile, z) / speed) for z in SAMPLES_M],
    }
    for meaning, pairs in lone_depths.items():
        yield _table(
            f"{meaning}-{units}", f"Depth ({length}),{vs}", pairs, "--depth-means", meaning
        )


def _time_tables(profile, length, time):
    metres, seconds = LENGTHS[length], TIMES[time]
    header = f"method,Depth ({length}),Time ({time}),Offset ({length}),Source depth ({length})"
    geometries = {
        "vertical": [("downhole", z, vertical_s(profile, z), 0, 0) for z in RECEIVERS_M],
        "cone": [("SCPT", z, slant_s(profile, z, 3), 3, 0) for z in RECEIVERS_M],
        "buried": [("downhole", z, slant_s(profile, z, 2, 2), 2, 2) for z in RECEIVERS_M],
        "crosshole": [("crosshole", z, 4 / vs_at(profile, z), 4, z) for z in SAMPLES_M],
    }
    for name, picks in geometries.items():
        rows = [(m, z / metres, t / seconds, x / metres, s / metres) for m, z, t, x, s in picks]
        yield _table(f"{name}-{length}-{time}", header, rows)


def _other_tables(profile):
    ranges = [(f"{top}-{bottom}", vs) for top, bottom, vs in profile]
    yield _table("ranges", "Depth (m),Vs (m/s)", ranges)
    yield _table("reported", "Vs30 (ft/s)", [(30 / vertical_s(profile, 30) / 0.3048,)])
    german = "".join(f"german;{t};{b};{vs:.1f}\n".replace(".", ",") for t, b, vs in profile)
    yield File("german", ".csv", "Bohrung;von (m);bis (m);Vs (m/s)\n" + german)
    block = "".join(f"{top}\t{bottom}\t{vs}\n" for top, bottom, vs in profile)
    yield File("block", ".txt", "Borehole: block\ntop_m\tbottom_m\tvs_mps\n" + block)
    rows = [("site", "top_m", "bottom_m", "vs_mps"), *(("book", *row) for row in profile[::-1])]
    yield File("book", ".xlsx", workbook({"Layers": rows}))


def _ags(site, *groups):
    lines = []
    for name, headings, units, rows in (("LOCA", "", "", [()]), *groups):
        lines += [
            ("GROUP", name),
            ("HEADING", "LOCA_ID", *(f"{name}_{h}" if len(h) < 5 else h for h in headings.split())),
            ("UNIT", "", *(unit.strip("-") for unit in units.split())),
            *(("DATA", site, *row) for row in rows),
            (),
        ]
    text = "\r\n".join(",".join(f'"{cell}"' for cell in line) for line in lines)
    return File(site, ".ags", text)


def _ags_files(profile):
    def seismic(site, setups, headings, units, rows):
        tests = ("ISTG", "TESN TYPE SHOF SVOF", "- - m m", setups)
        return _ags(site, tests, ("ISTA", f"ISTG_TESN TOP BASE {headings}", f"- m m {units}", rows))

    for unit, speed in VELOCITIES.items():
        rows = [(1, top, bottom, "S", vs / speed) for top, bottom, vs in profile]
        site = f"ags-{unit.replace('/', '')}"
        yield seismic(site, [(1, "DST", 2, "")], "WVTY WVL", f"- {unit}", rows)
    intervals = [(z, z + 2, vs_at(profile, z)) for z in range(0, 32, 2)]
    rows = [(1, top, base, run, vs) for top, base, vs in intervals for run in (1, 2)]
    yield seismic("ags-analyses", [(1, "DST", 2, "")], "ANYN WVL", "- m/s", rows)
    rows = [(1 if top < 16 else 2, top, base, vs) for top, base, vs in intervals]
    yield seismic("ags-setups", [(1, "DST", 2, ""), (2, "DST", 2, "")], "WVL", "m/s", rows)
    for site, source_m in (("ags-times", 0), ("ags-buried", 2)):
        rows = [
            (1, z, z + 2, *(1e3 * slant_s(profile, at, 2, source_m) for at in (z, z + 2)))
            for z in RECEIVERS_M
        ]
        yield seismic(site, [(1, "DST", 2, source_m)], "WATT WATB", "ms ms", rows)
    rows = [(1, z, z, 4e3 / vs_at(profile, z)) for z in SAMPLES_M]
    yield seismic("ags-crosshole", [(1, "CST", 4, "")], "WATB", "ms", rows)
    rows = [(1, "PSL", "PSL-SWV", "m/s", z, vs_at(profile, z)) for z in SAMPLES_M]
    yield _ags("ags-log", ("WGPT", "WGPG_ID WGPG_TOOL PARA UNIT DPTH RDNG", "- - - - m -", rows))


def _other_formats(profile):
    for site, unit, metres, slowness in (("las-m", "m", 1, 1), ("las-ft", "ft", 0.3048, 0.3048)):
        rows = "".join(f"{z / metres} {1e6 * slowness / vs_at(profile, z)}\n" for z in SAMPLES_M)
        head = f"~Version\nVERS. 2.0 :\nWRAP. NO :\n~Well\nNULL. -999.25 :\nWELL. {site} :\n"
        yield File(site, ".las", f"{head}~Curve\nDEPT.{unit} :\nDTS .us/{unit} :\n~A\n{rows}")
    *soil, (_, _, last_vs) = profile
    rows = "".join(f"{bottom - top} {2 * vs} {vs} 1900\n" for top, bottom, vs in soil)
    model = f"# Layered model 1: value=0.4\n{len(profile)}\n{rows}0 {2 * last_vs} {last_vs} 2000\n"
    yield File("geopsy", ".txt", model)
    rows = "".join(
        f"{n}, {b - t}, {b}, {2 * vs}, {vs}\n" for n, (t, b, vs) in enumerate(profile, 1)
    )
    yield File("kiknet", ".txt", " No Thickness Depth Vp Vs\n (m) (m) (m/s) (m/s)\n" + rows)
    rows = "".join(
        f"[LAYER]:[{n}]\n\t[THICKNESS]:[{b - t}] [WEIGHT]:[19] [SHEAR]:[{vs}]\n"
        for n, (t, b, vs) in enumerate(profile, 1)
    )
    head = f"[FILE_VERSION]:[1]\n[SHEAR_TYPE]:[VELOCITY]\n[NUM_LAYERS]:[{len(profile)}]\n"
    yield File("deepsoil", ".dp", f"{head}{rows}[UNITS]:[METRIC]\n")
    rows = "".join(f"{z}\t5\t{1e3 * slant_s(profile, z, 3)}\n" for z in RECEIVERS_M)
    head = (
        'File name:\tusgs\nUTM Grid Zone:\t12T\n"UTM-X, m:"\t421000\n"UTM-Y, m:"\t4498500\n'
        'Datum:\tWGS84\n"Surface horiz. offset (seismic source to CPT), m:"\t3\n\n'
        "Depth (m)\tTip Resistance (MN/m2)\tS-wave travel time (ms)\n"
    )
    yield File("usgs", ".txt", head + rows)
