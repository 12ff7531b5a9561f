"""From a profile record of any kind to the layers and Vs30 that `mapping.site` gives for it."""

import math
import re
import statistics
from collections.abc import Sequence

import numpy as np

from geodb.formats.records import (
    Layers,
    Picks,
    ProfileRecord,
    Samples,
    SiteRecord,
    SonicLog,
    Stratum,
)
from mapping.site import (
    Basis,
    Estimate,
    Profile,
    Rules,
    identify_method,
    layers_from_samples,
    profile_from_picks,
    profile_from_spt,
    vs_from_vp,
)
from mapping.site.values import DEFAULT_RULES

REFUSAL_BLOWS = 50.0
STANDARD_ENERGY_PERCENT = 60.0
_SOIL_WORD = re.compile(r"\b(sand|silt|clay|gravel)s?\b", re.IGNORECASE)
DISCORDANT_SIGMAS = 2.5


def site_profile(record: ProfileRecord, rules: Rules = DEFAULT_RULES) -> Profile | None:
    """The record's measurements as a profile; None for a reported value alone."""
    data, method, sigma_ln = record.data, record.method, record.sigma_ln
    notes: tuple[str, ...] = ()
    if data is None:
        return None
    if isinstance(data, Picks):
        picks = zip(
            data.depth_m.tolist(), data.time_ms.tolist(), data.offset_m.tolist(), strict=True
        )
        return profile_from_picks(picks, method=method, sigma_ln=sigma_ln, rules=rules)
    if isinstance(data, Layers):
        layers = zip(data.top_m.tolist(), data.bottom_m.tolist(), data.vs_mps.tolist(), strict=True)
        return Profile(layers, method=method, sigma_ln=sigma_ln, rules=rules)
    vs_mps = data.vs_mps.tolist()
    if _has_only_vp(data):
        vs_mps = [vs_from_vp(vp) for vp in np.asarray(data.vp_mps).tolist()]
        method, notes = "vp", ("Vs estimated from Vp (Brocher 2005)",)
    sampled = layers_from_samples(zip(data.depth_m.tolist(), vs_mps, strict=True))
    return Profile(sampled, method=method, sigma_ln=sigma_ln, rules=rules, notes=notes)


def _has_only_vp(data: Samples | SonicLog) -> bool:
    return isinstance(data, SonicLog) and bool(np.isnan(data.vs_mps).all())


def spt_profile(site: SiteRecord, rules: Rules, correlation: str = "imai_tonouchi1982") -> Profile:
    """Velocities estimated from the site's blow counts."""
    tests = [
        (
            test.depth_m,
            max(test.n or 0.0, REFUSAL_BLOWS if test.refusal else 0.0),
            _soil_at(site.strata, test.depth_m),
        )
        for test in site.spt
    ]
    energies = [test.energy_ratio_percent for test in site.spt if test.energy_ratio_percent]
    return profile_from_spt(
        tests,
        correlation,
        water_depth_m=site.water_depth_m,
        energy_ratio_percent=statistics.median(energies or [STANDARD_ENERGY_PERCENT]),
        rules=rules,
    )


def principal_soil(description: str) -> str | None:
    """Logs write the principal soil in capitals ("silty SAND with clay"), or else first."""
    words = _SOIL_WORD.findall(description)
    principal = next((word for word in words if word.isupper()), words[0] if words else None)
    return principal and principal.lower()


def _soil_at(strata: tuple[Stratum, ...], depth_m: float) -> str | None:
    described = (s.description for s in strata if s.top_m <= depth_m < s.bottom_m)
    soil = principal_soil(next(described, ""))
    return None if soil == "gravel" else soil


def profile_vs30(record: ProfileRecord, rules: Rules = DEFAULT_RULES) -> Estimate:
    """Vs30 from the measurements; where they give none, the reported value."""
    profile = site_profile(record, rules)
    estimate = profile.vs30() if profile else Estimate(None, reason="nothing was measured")
    if estimate.value is not None or record.reported_vs30_mps is None:
        return estimate
    method = identify_method(record.method)
    sigma_ln = method.sigma_ln if record.sigma_ln is None else record.sigma_ln
    basis = Basis.CORRELATED if method.correlated else Basis.REPORTED
    return Estimate(record.reported_vs30_mps, sigma_ln, basis)


def merged_vs30(estimates: Sequence[Estimate]) -> Estimate:
    """Those of the best basis, as the inverse-variance mean of their logarithms."""
    for basis in Basis:
        best = [(e.value, e.sigma_ln or 0.0) for e in estimates if e.value and e.basis == basis]
        if not best:
            continue
        if len(best) == 1:
            return next(e for e in estimates if e.value and e.basis == basis)
        notes = tuple(filter(None, [disagreement(best)]))
        exact = [value for value, sigma in best if sigma == 0]
        if exact:
            return Estimate(math.exp(np.log(exact).mean()), 0.0, basis, notes=notes)
        values, sigmas = np.array(best).T
        weights = sigmas**-2
        mean = np.average(np.log(values), weights=weights)
        return Estimate(math.exp(mean), float(weights.sum() ** -0.5), basis, notes=notes)
    return Estimate(None, reason="; ".join(dict.fromkeys(e.reason for e in estimates)))


def disagreement(vs30_and_sigma: Sequence[tuple[float, float]]) -> str:
    """Words for the two values that differ most, if that is more than their sigmas allow."""
    values, sigmas = np.array(sorted(vs30_and_sigma)).T
    ln = np.log(values)
    excess = ln - ln[:, None] - DISCORDANT_SIGMAS * np.hypot(sigmas, sigmas[:, None])
    if excess.max() <= 1e-9:
        return ""
    low, high = values[list(np.unravel_index(excess.argmax(), excess.shape))]
    return (
        f"its profiles give a Vs30 of {low:,.0f} and of {high:,.0f} m/s, over "
        f"{DISCORDANT_SIGMAS:g} sigmas apart; check both, then prefer or reject one"
    )
