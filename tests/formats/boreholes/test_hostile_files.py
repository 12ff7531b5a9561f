"""Damaged and swollen borehole files are read or refused, within a cap on time and memory."""

import os
import random
import re
import warnings

from geodb.formats import FormatError, ReadOptions, read_records
from geodb.formats.io.sandbox import call_in_sandbox
from tests.formats import samples
from tests.formats.boreholes.test_geometry import CROSSHOLE_PICKS, SAME_GROUND, table
from tests.formats.test_fuzz import OPTIONS, check_promises, damaged

ROUNDS = int(os.environ.get("GEODB_FUZZ_ROUNDS", "120"))
SEEDS = {
    "seismic": list(SAME_GROUND.values()),
    "ags": [samples.AGS4, samples.AGS3],
    "picks": [table("downhole", [(*p, 2) for p in CROSSHOLE_PICKS], ",source_depth_m")],
    "las": [samples.LAS],
    "usgs": [samples.USGS],
    "geopsy": [samples.GEOPSY],
    "stations": [samples.KIKNET, samples.KNET],
}
FILLERS = [b" ", b"\n", b"1", b"-", b'"', b'","', b"(", b"(a)", b"1m ", b".", b" \n", b"~"]


def swollen(seed, chance):
    """One piece many times over, which stalls a parser whose work grows faster than its input."""
    pieces = re.split(chance.choice([rb"(\w+)", rb"(\W)", rb"(.*\n)"]), seed.encode())
    at = chance.randrange(len(pieces))
    piece = chance.choice([pieces[at] or b" ", *FILLERS])
    pieces[at] += piece * (40_000 // len(piece))
    return b"".join(pieces)


def outcomes(kind, rounds):
    warnings.simplefilter("error", RuntimeWarning)
    chance = random.Random(kind)
    found = set()
    for number in range(rounds):
        change = damaged if number % 6 else swollen
        data, options = change(chance.choice(SEEDS[kind]), chance), chance.choice(OPTIONS)
        try:
            check_promises(read_records(data, "damaged", ReadOptions(**options)))
            found.add("read")
        except FormatError:
            found.add("refused")
        except Exception as error:
            found.add(f"{error!r} in round {number}, with {options} on {data[:3000]!r}")
    return found


def all_outcomes(rounds):
    return {kind: outcomes(kind, rounds) for kind in SEEDS}


def test_no_file_crashes_or_stalls_a_reader():
    # The cap is far above the few seconds that this takes: only a runaway reaches it.
    found = call_in_sandbox(all_outcomes, (ROUNDS,), seconds=ROUNDS, memory_bytes=2**31)
    assert found == {kind: {"read", "refused"} for kind in SEEDS}
