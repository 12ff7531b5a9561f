"""Site classes of four building codes, from velocities alone.

Classes that need soil tests (F, the soft-clay rule for E, Eurocode's S1 and S2) are never given.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mapping.errors import MappingError
from mapping.site.depths import bedrock_depth
from mapping.site.profile import DEPTH_TOLERANCE_M, Profile

# A Vs30 computed for uniform 360 m/s ground may miss 360 by a rounding error, to either side.
_ROUNDING = 1e-9
_AT_MOST, _BELOW = 1 + _ROUNDING, 1 - _ROUNDING
_FOOT_M = 0.3048


class Scheme(NamedTuple):
    """Class names from softest to stiffest, and the highest Vs30 of all but the last."""

    names: tuple[str, ...]
    upper_limits_mps: tuple[float, ...]


# A value on a boundary takes the softer class, except 180 m/s, which both codes put in the stiffer.
SCHEMES = {
    "nehrp": Scheme(
        ("E", "D", "C", "B", "A"), (180 * _BELOW, *(v * _AT_MOST for v in (360, 760, 1500)))
    ),
    "asce7_22": Scheme(
        ("E", "DE", "D", "CD", "C", "BC", "B", "A"),
        tuple(v * _FOOT_M * _AT_MOST for v in (500, 700, 1000, 1450, 2100, 3000, 5000)),
    ),
    "eurocode8": Scheme(("D", "C", "B", "A"), (180 * _BELOW, 360 * _AT_MOST, 800 * _AT_MOST)),
}
EDITIONS = {
    "nehrp": "NEHRP 2015",
    "asce7_22": "ASCE 7-22",
    "eurocode8": "Eurocode 8 (2004)",
    "gb50011": "GB 50011-2010",
}
# ASCE 7-22, section 20.3: an estimated Vs30 is also divided and multiplied by this.
ESTIMATE_FACTOR = 1.3


class RockClasses(NamedTuple):
    """Classes that allow no more than `most_soil_m` of soil, and the one given over more.

    Ground counts as soil up to `soil_vs_mps`, where the code's softest class of rock begins.
    """

    names: tuple[str, ...]
    most_soil_m: float
    soil_vs_mps: float
    otherwise: str


ROCK_CLASSES = {
    "nehrp": RockClasses(("A", "B"), 3.0, 760.0, "C"),
    "asce7_22": RockClasses(("A", "B"), 3.0, 2100 * _FOOT_M, "BC"),
    "eurocode8": RockClasses(("A",), 5.0, 800.0, "B"),
}
_GB_CLASSES = ("I0", "I1", "II", "III", "IV")
_GB_ROCK_MPS = 500 * _AT_MOST
_GB_SOFTEST_SOIL_MPS = 100.0


class SiteClass(NamedTuple):
    """A class, or None with the classes still possible.

    `reason` says why there is none, why it is not that of the Vs30 alone, or what it assumes.
    """

    name: str | None
    candidates: tuple[str, ...] = ()
    reason: str = ""


def _scheme(name: str) -> Scheme:
    if name not in SCHEMES:
        raise MappingError(f"Vs30 gives no class in {name!r}: use {', '.join(SCHEMES)}")
    return SCHEMES[name]


def vs30_class(vs30_mps: float, scheme: str = "nehrp") -> str:
    """Return the class of one Vs30. The rules that need a profile are in `ground_class`."""
    if not 0 < vs30_mps < math.inf:
        raise MappingError(f"a Vs30 of {vs30_mps:g} m/s has no site class")
    names, limits = _scheme(scheme)
    return names[bisect_left(limits, vs30_mps)]


def vs30_class_indices(vs30_mps: ArrayLike, scheme: str = "nehrp") -> NDArray[np.int8]:
    """Return indices into `SCHEMES[scheme].names`, and -1 where Vs30 is missing."""
    vs30 = np.asarray(vs30_mps, dtype=float)
    indices = np.searchsorted(_scheme(scheme).upper_limits_mps, vs30)
    return np.where(np.isfinite(vs30) & (vs30 > 0), indices, -1).astype(np.int8)


def site_class(profile: Profile, scheme: str = "nehrp") -> SiteClass:
    """Return a profile's class in "nehrp", "asce7_22", "eurocode8" or "gb50011"."""
    if scheme == "gb50011":
        return _gb50011(profile)
    vs30 = profile.vs30()
    found = ground_class(vs30.value, scheme, [profile])
    return found if found.name else found._replace(reason=vs30.reason)


def ground_class(
    vs30_mps: float | None,
    scheme: str,
    profiles: Sequence[Profile] = (),
    logged_soil_m: float | None = None,
) -> SiteClass:
    """Return the class of a Vs30, given the profiles of that ground and its logged soil depth.

    Where these differ on the soil above the rock, the thickest counts.
    """
    if scheme == "eurocode8" and any(map(_is_thin_soil_on_rock, profiles)):
        return SiteClass("E")
    if vs30_mps is None:
        return SiteClass(None, _scheme(scheme).names, "there is no Vs30")
    name, rock = vs30_class(vs30_mps, scheme), ROCK_CLASSES[scheme]
    if name not in rock.names:
        return SiteClass(name)
    measured = [profile for profile in profiles if profile.layers]
    soil_m = max([logged_soil_m or 0.0, *(_soil_m(p, rock.soil_vs_mps) for p in measured)])
    if soil_m > rock.most_soil_m + DEPTH_TOLERANCE_M:
        why = (
            f"{EDITIONS[scheme]} class {name} allows at most {rock.most_soil_m:g} m of soil on "
            f"the rock, and this site has {soil_m:.3g} m"
        )
        return SiteClass(rock.otherwise, reason=why)
    is_cover_known = any(profile.layers[0].top_m <= rock.most_soil_m for profile in measured)
    return SiteClass(name, reason="" if is_cover_known else soil_assumption(scheme, name))


def soil_assumption(scheme: str, name: str | None = None) -> str:
    """Return in words what a class, or else each of a code's, assumes if only Vs30 is known."""
    rock = ROCK_CLASSES[scheme]
    names = (name,) if name else rock.names
    subject = f"classes {' and '.join(names)} assume" if names[1:] else f"class {names[0]} assumes"
    return (
        f"{EDITIONS[scheme]} {subject} at most {rock.most_soil_m:g} m of soil on the rock; "
        f"over more, the class is {rock.otherwise}"
    )


def classes_of_estimate(
    vs30_mps: float, profiles: Sequence[Profile] = (), logged_soil_m: float | None = None
) -> tuple[SiteClass, ...]:
    """Return the ASCE 7-22 classes of Vs30 / 1.3, Vs30 and 1.3 · Vs30, as section 20.3 asks."""
    velocities = (vs30_mps / ESTIMATE_FACTOR, vs30_mps, vs30_mps * ESTIMATE_FACTOR)
    return tuple(ground_class(vs, "asce7_22", profiles, logged_soil_m) for vs in velocities)


def _soil_m(profile: Profile, soil_vs_mps: float) -> float:
    """Return the thickness of soil in the top 30 m. Soil under a stiff crust counts too."""
    layers, soil_m, top = profile.layers, 0.0, 0.0
    for layer, below in zip(layers, [*layers[1:], None], strict=True):
        bottom = math.inf if layer.bottom_m is None else layer.bottom_m
        # An unmeasured interval is shared between its neighbours, as for travel times.
        bottom = min(bottom if below is None else (bottom + below.top_m) / 2, 30.0)
        if layer.vs_mps <= soil_vs_mps * _AT_MOST:
            soil_m += bottom - top
        top = bottom
    return soil_m


def _is_thin_soil_on_rock(profile: Profile) -> bool:
    rock = bedrock_depth(profile, 800 * _AT_MOST)
    if rock.value is None or rock.lower_bound or not 5 <= rock.value <= min(20, profile.reach_m):
        return False
    return rock.value / profile.travel_time_s(rock.value) <= 360 * _AT_MOST


def _gb50011(profile: Profile) -> SiteClass:
    """Classify by overburden thickness (clause 4.1.4, its first rule) and equivalent velocity."""
    rock = bedrock_depth(profile, _GB_ROCK_MPS)
    if rock.value is None or not profile.reach_m:
        return SiteClass(None, _GB_CLASSES, rock.reason or profile.ending)
    if rock.value == 0 and not rock.lower_bound:
        return SiteClass("I0" if profile.layers[0].vs_mps > 800 * _AT_MOST else "I1")
    # The class changes only at these thicknesses, so they cover whatever lies below the hole.
    deeper = (rock.value + DEPTH_TOLERANCE_M, 3.0, 5.0, 15.0, 15.1, 20.0, 50.1, 80.1)
    thicknesses = [h for h in deeper if h > rock.value] if rock.lower_bound else [rock.value]
    possible = set()
    for thickness in thicknesses:
        depth = min(thickness, 20.0)
        known = min(depth, profile.reach_m)
        for unknown_vs in (_GB_SOFTEST_SOIL_MPS, 500.0):
            time = profile.travel_time_s(known) + (depth - known) / unknown_vs
            possible.add(_GB_CLASSES.index(_gb_table(depth / time, thickness)))
    candidates = _GB_CLASSES[min(possible) : max(possible) + 1]
    if len(candidates) == 1:
        return SiteClass(candidates[0])
    why = f"no ground above 500 m/s by {rock.value:g} m" if rock.lower_bound else profile.ending
    return SiteClass(None, candidates, f"{why}: the class may be {' or '.join(candidates)}")


def _gb_table(equivalent_vs_mps: float, overburden_m: float) -> str:
    if equivalent_vs_mps > 250 * _AT_MOST:
        return "I1" if overburden_m < 5 else "II"
    if overburden_m < 3:
        return "I1"
    if equivalent_vs_mps > 150 * _AT_MOST:
        return "II" if overburden_m <= 50 else "III"
    if overburden_m <= 15:
        return "II"
    return "III" if overburden_m <= 80 else "IV"
