"""Accept, reject or hold records, many at a time. Maps use only what is accepted."""

from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from geodb.catalogue import sql
from geodb.catalogue.access import visible
from geodb.catalogue.curation.editing import claim_profiles, curating
from geodb.catalogue.listings import counted
from geodb.catalogue.models import Dataset, Import, Profile, Site, Status
from geodb.errors import GeoDBError, NotFoundError


class ReviewCounts(NamedTuple):
    """How many sites and profiles changed."""

    sites: int
    profiles: int

    def __str__(self) -> str:
        return f"{counted(self.sites, 'site')} and {counted(self.profiles, 'profile')}"


def review(
    sites: QuerySet[Site], profiles: QuerySet[Profile], status: str, reason: str, user: User | None
) -> ReviewCounts:
    """Give exactly these sites and profiles a status."""
    reason = reason.strip()
    if status == Status.REJECTED and not reason:
        raise GeoDBError("a rejection needs a reason")
    return _set(sites, profiles, {"status": status, "review_reason": reason}, user)


def review_sites(
    sites: QuerySet[Site], status: str, reason: str, user: User | None
) -> ReviewCounts:
    """Review whole sites. A profile that was rejected by itself stays rejected."""
    profiles = Profile.objects.filter(site__in=sites.values("pk")).exclude(status=Status.REJECTED)
    # A rejected site keeps its profiles out already, and accepting it again then restores them.
    return review(
        sites, profiles.none() if status == Status.REJECTED else profiles, status, reason, user
    )


def review_profiles(
    profiles: QuerySet[Profile], status: str, reason: str, user: User | None
) -> ReviewCounts:
    return review(Site.objects.none(), profiles, status, reason, user)


def review_drafts(
    scope: Dataset | Import, status: str, reason: str, user: User | None
) -> ReviewCounts:
    """Review the drafts of a dataset, or those whose values an import gave."""
    sites = Site.objects.filter(status=Status.DRAFT)
    profiles = Profile.objects.filter(status=Status.DRAFT)
    if isinstance(scope, Import):
        sites, profiles = sites.filter(source_import=scope), profiles.filter(source_import=scope)
    else:
        sites, profiles = sites.filter(dataset=scope), profiles.filter(site__dataset=scope)
    return review(sites, profiles, status, reason, user)


def prefer_sites(sites: QuerySet[Site], preferred: bool, user: User | None) -> ReviewCounts:
    """Mark whole sites as the ones that maps take where several observations share a place."""
    profiles = Profile.objects.filter(site__in=sites.values("pk"))
    return _set(sites, profiles, {"preferred": preferred}, user)


def prefer_profiles(
    profiles: QuerySet[Profile], preferred: bool, user: User | None
) -> ReviewCounts:
    return _set(Site.objects.none(), profiles, {"preferred": preferred}, user)


def _set(
    sites: QuerySet[Site], profiles: QuerySet[Profile], values: dict[str, object], user: User | None
) -> ReviewCounts:
    with curating(user):
        sites = visible(Site, user).filter(pk__in=sites.values("pk"))
        sql.lock_rows(Site.objects.filter(Q(pk__in=sites) | Q(pk__in=profiles.values("site"))))
        profiles = claim_profiles(profiles, user)
        return ReviewCounts(
            sites.exclude(**values).update(**values),
            profiles.exclude(**values).update(**values),
        )


def numbered_import(dataset: Dataset, import_id: int) -> Import:
    found = dataset.imports.filter(pk=import_id).first()
    if found is None:
        raise NotFoundError(f"dataset {dataset.name!r} has no import {import_id}")
    return found


def named_sites(dataset: Dataset, names: tuple[str, ...]) -> QuerySet[Site]:
    sites = dataset.sites.filter(name__in=names)
    missing = set(names) - set(sites.values_list("name", flat=True))
    if missing:
        listed = ", ".join(map(repr, sorted(missing)))
        raise NotFoundError(f"dataset {dataset.name!r} has no site {listed}")
    return sites


def named_profiles(sites: QuerySet[Site], name: str) -> QuerySet[Profile]:
    profiles = Profile.objects.filter(site__in=sites, name=name)
    lacking = sites.exclude(profiles__in=profiles).first()
    if lacking:
        raise NotFoundError(f"site {lacking.name!r} has no profile {name!r}")
    return profiles
