"""From a stored site to its derived values. The science is in `mapping.site`."""

import dataclasses
from typing import NamedTuple

from geodb.catalogue.models import Status
from geodb.catalogue.models.datasets import SptCorrelationChoice
from geodb.catalogue.stored_records import StoredProfile, StoredSite, has_borehole_record
from geodb.site_values import profile_vs30, site_profile, spt_profile
from mapping import site as science
from mapping.errors import MappingError
from mapping.site import Basis, Estimate

# Velocities with depth, or the reason why there are none.
Model = science.Profile | str


class DerivedValues(NamedTuple):
    """One row of `DerivedColumns`."""

    vs30_mps: float | None = None
    sigma_ln: float | None = None
    basis: str = ""
    note: str = ""
    vs15_mps: float | None = None
    vs15_sigma_ln: float | None = None
    vs15_basis: str = ""
    vs20_mps: float | None = None
    vs20_sigma_ln: float | None = None
    vs20_basis: str = ""
    z1p0_m: float | None = None
    z2p5_m: float | None = None
    site_period_s: float | None = None
    bedrock_depth_m: float | None = None
    bedrock_level_m: float | None = None
    bedrock_reached: bool | None = None
    nehrp: str = ""
    asce7_22: str = ""
    eurocode8: str = ""
    gb50011: str = ""


VALUE_COLUMNS = DerivedValues._fields


class SiteSummary(NamedTuple):
    """A site's values, and the values and layer velocities of its profiles by id."""

    values: DerivedValues
    best_profile_id: int | None
    review: str
    profiles: dict[int, DerivedValues]
    velocities_mps: dict[int, list[float]]


def profile_model(site: StoredSite, profile: StoredProfile) -> Model:
    try:
        return site_profile(profile, site.settings.rules) or "the profile has no measurements"
    except MappingError as error:
        return str(error)


def spt_model(site: StoredSite) -> Model:
    if site.settings.spt_correlation == SptCorrelationChoice.NONE:
        return "the dataset takes no Vs from SPT"
    try:
        return spt_profile(site, site.settings.rules, site.settings.spt_correlation)
    except MappingError as error:
        return str(error)


def average_vs(model: Model, depth_m: float, profile: StoredProfile | None) -> Estimate:
    """Vs over the top `depth_m`. A reported Vs30 counts only where the measurements give none."""
    measured = Estimate(None, reason=model) if isinstance(model, str) else model.vsz(depth_m)
    if measured.value is not None or profile is None or profile.reported_vs30_mps is None:
        return measured
    if depth_m != 30:
        return measured if profile.data else Estimate(None, reason="only a Vs30 is reported")
    notes = (f"the measurements give none: {measured.reason}",) if profile.data else ()
    return profile_vs30(dataclasses.replace(profile, data=None))._replace(notes=notes)


def summarise(site: StoredSite) -> SiteSummary:
    profiles, velocities = {}, {}
    candidates: list[tuple[StoredProfile | StoredSite, DerivedValues]] = []
    for profile in site.profiles:
        model = profile_model(site, profile)
        profiles[profile.id] = _values(site, model, profile)
        velocities[profile.id] = [] if isinstance(model, str) else [v for _, _, v in model.layers]
        candidates.append((profile, profiles[profile.id]))
    if site.spt:
        candidates.append((site, _values(site, spt_model(site), None)))
    usable = [pair for pair in candidates if pair[0].review_status != Status.REJECTED]
    rejected = site.review_status == Status.REJECTED
    best, values = (site, DerivedValues()) if rejected or not usable else min(usable, key=_rank)
    logged_m = site.bedrock_depth_m
    if (
        logged_m is not None
        and not rejected
        and (site.bedrock_reached or not values.bedrock_reached)
    ):
        values = _with_bedrock(values, site, logged_m, bool(site.bedrock_reached))
    return SiteSummary(
        values, None if best is site else best.id, _review(site), profiles, velocities
    )


def _rank(candidate: tuple[StoredProfile | StoredSite, DerivedValues]) -> tuple[float, ...]:
    record, values = candidate
    return (
        values.vs30_mps is None,
        record.review_status != Status.ACCEPTED,
        not record.preferred,
        list(Basis).index(Basis(values.basis)) if values.basis else 0,
        values.sigma_ln or 0.0,
    )


def _review(site: StoredSite) -> str:
    statuses = {profile.review_status for profile in site.profiles}
    if has_borehole_record(site) or not statuses:
        statuses.add(site.review_status)
    if site.review_status == Status.REJECTED or statuses == {Status.REJECTED.value}:
        return Status.REJECTED.value
    return (Status.DRAFT if Status.DRAFT.value in statuses else Status.ACCEPTED).value


def _values(site: StoredSite, model: Model, profile: StoredProfile | None) -> DerivedValues:
    vs30 = average_vs(model, 30.0, profile)
    values = DerivedValues(
        vs30_mps=vs30.value,
        sigma_ln=vs30.sigma_ln,
        basis=str(vs30.basis or ""),
        note=vs30.reason or "; ".join(vs30.notes),
    )
    if not isinstance(model, str):
        values = _with_profile(values, site, model, from_spt=profile is None)
    if vs30.value is not None and not values.eurocode8:
        classes = {scheme: science.vs30_class(vs30.value, scheme) for scheme in science.SCHEMES}
        values = values._replace(**classes)  # type: ignore[arg-type]
    return values


def _with_profile(
    values: DerivedValues, site: StoredSite, model: science.Profile, from_spt: bool
) -> DerivedValues:
    rock_mps = site.settings.bedrock_vs_mps
    found = science.site_parameters(model, rock_mps)
    period = found.site_period
    if site.logged_bedrock_m is not None:
        period = science.site_period(model, rock_mps, site.logged_bedrock_m)
    values = values._replace(
        vs15_mps=found.vs15.value,
        vs15_sigma_ln=found.vs15.sigma_ln,
        vs15_basis=str(found.vs15.basis or ""),
        vs20_mps=found.vs20.value,
        vs20_sigma_ln=found.vs20.sigma_ln,
        vs20_basis=str(found.vs20.basis or ""),
        z1p0_m=_reached(found.z1p0),
        z2p5_m=_reached(found.z2p5),
        site_period_s=_reached(period),
        nehrp=_class(found.nehrp),
        asce7_22=_class(found.asce7_22),
        eurocode8=_class(found.eurocode8),
        gb50011=_class(found.gb50011),
    )
    rock = found.bedrock_depth
    # Correlations with blow counts level off below any rock's velocity.
    if rock.value is None or from_spt:
        return values
    return _with_bedrock(values, site, rock.value, not rock.lower_bound)


def _with_bedrock(
    values: DerivedValues, site: StoredSite, depth_m: float, reached: bool
) -> DerivedValues:
    level_m = None if site.elevation_m is None else site.elevation_m - depth_m
    return values._replace(
        bedrock_depth_m=depth_m, bedrock_level_m=level_m, bedrock_reached=reached
    )


def _reached(estimate: Estimate) -> float | None:
    return None if estimate.lower_bound else estimate.value


def _class(found: science.SiteClass) -> str:
    """A choice of two classes still tells something; a longer one does not."""
    return found.name or (" or ".join(found.candidates) if len(found.candidates) == 2 else "")
