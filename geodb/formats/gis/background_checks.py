"""What any background velocity model must satisfy, whether a 3D volume or a 1D table."""

from geodb.formats.io.errors import refusal
from geodb.formats.records import Problem, Source

MAX_DEPTHS = 1_000
# A jump in velocity is a ramp this thick, so that every depth has one value.
STEP_M = 0.001
# No ground is as slow as 20 m/s throughout, and none as fast as 20 km/s.
SLOWEST_MPS, FASTEST_MPS = 20.0, 20_000.0
QUIET_TOP_GAP_M = 5.0
# No whole level is as fast as the mantle in the top kilometre, or as the crust in the top 100 m.
MANTLE_MPS, ABOVE_MANTLE_M = 3900.0, 1000.0
CRUST_MPS, ABOVE_CRUST_M = 2500.0, 100.0
# A model slower than the crust throughout ends above this depth, and any model below the other.
WITHIN_CRUST_M, SHALLOWEST_END_M = 20_000.0, 10.0
EARTH_RADIUS_KM = 6400.0


def check_depth_unit(
    source: Source, deepest_m: float, fastest_mps: float, *, is_stated: bool
) -> list[Problem]:
    """Judge the unit of depth by the velocity of the fastest level."""
    found = f"ends at a depth of {deepest_m:,g} m and reaches {fastest_mps:,.0f} m/s"
    too_shallow_m = ABOVE_MANTLE_M if is_stated else EARTH_RADIUS_KM
    if deepest_m < SHALLOWEST_END_M or (fastest_mps > MANTLE_MPS and deepest_m < too_shallow_m):
        raise refusal(source, f"{found}, so its depths seem to be in km; set their unit")
    if fastest_mps > CRUST_MPS and deepest_m < ABOVE_CRUST_M:
        return [Problem(source, f"{found}; check that its depths are not in km")]
    if fastest_mps < CRUST_MPS and deepest_m > WITHIN_CRUST_M:
        return [Problem(source, f"{found} only; check the unit of its depths")]
    return []


def check_top_gap(source: Source, first_m: float) -> list[Problem]:
    cause = f"starts at a depth of {first_m:g} m, so that velocity is used up to the surface"
    return [Problem(source, cause)] if first_m > QUIET_TOP_GAP_M else []
