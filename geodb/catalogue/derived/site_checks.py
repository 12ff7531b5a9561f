"""Checks of one site by itself. They raise flags, and never refuse a record."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geodb.catalogue.derived.reported import contradictions
from geodb.catalogue.derived.resonance import survey_doubts
from geodb.catalogue.derived.values import DerivedValues, SiteSummary
from geodb.catalogue.log_tables import site_table
from geodb.catalogue.models import Flag, Status
from geodb.catalogue.models.logs.lab_tests import check_density
from geodb.catalogue.stored_records import StoredProfile, StoredSite, has_logs
from geodb.formats.logs import SITE_LOGS

Check = Flag.Check

# Peat is rarely slower than the first, and crustal rock rarely faster than the second.
PLAUSIBLE_VS_MPS = (40.0, 4_200.0)
FASTEST_VS30_MPS = 3_000.0
# Below this Vp/Vs, Poisson's ratio would be negative.
LEAST_VP_OVER_VS = 2**0.5
# A wireline log always has a few wild samples.
NOISY_SHARE = 0.01
REPORTED_TOLERANCE = 0.10


class RaisedFlag(NamedTuple):
    site_id: int
    profile_id: int | None
    code: str
    message: str


def check_site(site: StoredSite, summary: SiteSummary) -> Iterator[RaisedFlag]:
    """What is already rejected needs no second look."""
    if site.review_status == Status.REJECTED:
        return
    if summary.conflict:
        yield RaisedFlag(site.id, None, Check.CONFLICT, summary.conflict)
    doubts = list(contradictions(site))
    if has_logs(site):
        doubts += survey_doubts(site, summary)
        for log in SITE_LOGS.values():
            if rows := site.log(log.name):
                doubts += site_table(log).model.doubts(rows)
    for doubt in doubts:
        yield RaisedFlag(site.id, None, *doubt)
    for profile in site.profiles:
        if profile.review_status != Status.REJECTED:
            found = _check_profile(profile, summary.profiles[profile.id], summary)
            yield from (RaisedFlag(site.id, profile.id, code, message) for code, message in found)


def _check_profile(
    profile: StoredProfile, values: DerivedValues, summary: SiteSummary
) -> Iterator[tuple[str, str]]:
    reported = profile.reported_vs30_mps
    velocities = summary.velocities_mps[profile.id] or ([reported] if reported else [])
    if velocities:
        yield from _check_velocities(min(velocities), max(velocities), values.vs30_mps)
    if reported and values.vs30_mps and values.basis == "measured":
        difference = reported / values.vs30_mps - 1
        if abs(difference) > REPORTED_TOLERANCE:
            yield (
                Check.REPORTED,
                f"the reported Vs30 of {reported:.0f} m/s is {difference:+.0%} off the "
                f"{values.vs30_mps:.0f} m/s that the measurements give",
            )
    vp_mps = getattr(profile.data, "vp_mps", None)
    if vp_mps is not None:
        low = np.count_nonzero(vp_mps < LEAST_VP_OVER_VS * getattr(profile.data, "vs_mps", 0))
        if low > NOISY_SHARE * len(vp_mps):
            yield Check.VELOCITY, f"Vp is under 1.41 times Vs in {low:,} of {len(vp_mps):,} rows"
    density = getattr(profile.data, "density_kgm3", None)
    if density is not None:
        yield from check_density(density)


def _check_velocities(
    slowest: float, fastest: float, vs30_mps: float | None
) -> Iterator[tuple[str, str]]:
    low, high = PLAUSIBLE_VS_MPS
    if fastest < 10:
        yield Check.UNIT, f"no Vs is above {fastest:g} m/s: is it in km/s, or are times too long?"
    elif slowest > high:
        yield Check.UNIT, f"no Vs is below {slowest:,.0f} m/s: is it in ft/s or cm/s?"
    elif slowest < low or fastest > high:
        extreme = slowest if slowest < low else fastest
        yield Check.VELOCITY, f"a Vs of {extreme:g} m/s lies outside {low:g} to {high:,.0f} m/s"
    elif vs30_mps and vs30_mps > FASTEST_VS30_MPS:
        yield Check.UNIT, f"a Vs30 of {vs30_mps:,.0f} m/s is rare even on rock: is it in ft/s?"
