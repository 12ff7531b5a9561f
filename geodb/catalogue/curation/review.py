"""Accept, reject or hold records, many at a time. Maps use only what is accepted."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from geodb.accounts.history import name_of
from geodb.catalogue import sql
from geodb.catalogue.access import visible
from geodb.catalogue.curation.editing import claim_profiles, curating
from geodb.catalogue.curation.undo import restore_displaced
from geodb.catalogue.imports.differences import RecordDifference, some_of
from geodb.catalogue.imports.proposals import mark_stale, proposed_changes, store_proposals
from geodb.catalogue.listings import counted
from geodb.catalogue.models import Change, Dataset, Import, Profile, Site, Status
from geodb.catalogue.models.imports import Proposal
from geodb.errors import ConflictError, GeoDBError, NotFoundError


class OutdatedDraftError(ConflictError):
    """Accepting a draft would replace a value that was stored after the draft was imported."""


@dataclass
class ReviewCounts:
    """How many sites and profiles changed. A proposal counts as the record that it is for."""

    sites: int = 0
    profiles: int = 0
    # The accepted values that proposals replaced, and how many proposals were rejected.
    replaced: list[RecordDifference] = field(default_factory=list)
    rejected_proposals: int = 0

    def __str__(self) -> str:
        text = f"{counted(self.sites, 'site')} and {counted(self.profiles, 'profile')}"
        if self.replaced:
            names = some_of(list(dict.fromkeys(each.site for each in self.replaced)))
            text += f". The drafts replace accepted values at {names}"
        if self.rejected_proposals:
            text += ". Where a draft stood beside accepted values, those stay in use"
        return text

    def _asdict(self) -> dict[str, Any]:
        """For REST. What concerns proposals is left out where there were none."""
        proposals = {
            "replaced": [each.as_json() for each in self.replaced],
            "rejected_proposals": self.rejected_proposals,
        }
        return {"sites": self.sites, "profiles": self.profiles} | {
            name: value for name, value in proposals.items() if value
        }


class ReviewScope(NamedTuple):
    """The records and proposals that one verdict covers."""

    sites: QuerySet[Site]
    profiles: QuerySet[Profile]
    proposals: QuerySet[Proposal]

    def concerned_sites(self) -> QuerySet[Site]:
        own = Q(pk__in=self.sites.values("pk")) | Q(pk__in=self.profiles.values("site"))
        return Site.objects.filter(own | Q(pk__in=self.proposals.values("site")))


def drafts_of(scope: Dataset | Import | OuterRef) -> ReviewScope:
    """The drafts of a dataset, or those that an import gave. A rejected site has none."""
    sites = Site.objects.filter(status=Status.DRAFT)
    profiles = Profile.objects.filter(status=Status.DRAFT).exclude(site__status=Status.REJECTED)
    proposals = Proposal.objects.waiting()
    if not isinstance(scope, Dataset):
        own = {"source_import": scope}
        return ReviewScope(sites.filter(**own), profiles.filter(**own), proposals.filter(**own))
    within = {"site__dataset": scope}
    return ReviewScope(
        sites.filter(dataset=scope), profiles.filter(**within), proposals.filter(**within)
    )


def review_drafts(
    scope: Dataset | Import, status: str, reason: str, user: User | None, force: bool = False
) -> ReviewCounts:
    return review_records(drafts_of(scope), status, reason, user, force)


def review_proposals(
    proposals: QuerySet[Proposal], status: str, reason: str, user: User | None, force: bool = False
) -> ReviewCounts:
    scope = ReviewScope(Site.objects.none(), Profile.objects.none(), proposals)
    return review_records(scope, status, reason, user, force)


def review_sites(
    sites: QuerySet[Site], status: str, reason: str, user: User | None, force: bool = False
) -> ReviewCounts:
    """Review whole sites. A profile that was rejected by itself stays rejected.

    Rejecting a site that has proposals rejects its drafts, and leaves what is accepted.
    """
    chosen = list(sites.values_list("pk", flat=True))
    sites, profiles = Site.objects.filter(pk__in=chosen), Profile.objects.filter(site__in=chosen)
    proposals = Proposal.objects.waiting().filter(site__in=chosen)
    if status == Status.REJECTED:
        # A rejected site keeps its accepted profiles out, and accepting it again restores them.
        sites = sites.exclude(pk__in=proposals.values("site"))
        profiles = profiles.filter(status=Status.DRAFT)
    else:
        profiles = profiles.filter(~Q(status=Status.REJECTED) | _rejected_with_site())
    return review_records(ReviewScope(sites, profiles, proposals), status, reason, user, force)


def _rejected_with_site() -> Q:
    """Whether the request that rejected a profile rejected its site too, and nothing came after."""
    rejections = Change.objects.filter(after__0__status=Status.REJECTED.value)
    of_site = rejections.filter(part="site", site=OuterRef("site"), batch=OuterRef("batch"))
    of_profile = rejections.filter(Exists(of_site), part="profile", profile=OuterRef("pk"))
    as_the_site = Q(site__status=Status.REJECTED, review_reason=F("site__review_reason"))
    return as_the_site & Q(Exists(of_profile))


def review_profiles(
    profiles: QuerySet[Profile], status: str, reason: str, user: User | None, force: bool = False
) -> ReviewCounts:
    """Rejecting a profile that has a proposal rejects that, and leaves what is accepted."""
    profiles = Profile.objects.filter(pk__in=list(profiles.values_list("pk", flat=True)))
    proposals = Proposal.objects.waiting().filter(profile__in=profiles)
    if status == Status.REJECTED:
        profiles = profiles.exclude(pk__in=proposals.values("profile"))
    sites = Site.objects.none()
    return review_records(ReviewScope(sites, profiles, proposals), status, reason, user, force)


def review_records(
    scope: ReviewScope,
    status: str,
    reason: str,
    user: User | None,
    force: bool,
) -> ReviewCounts:
    """`force` accepts outdated proposals too."""
    reason = reason.strip()
    if status == Status.REJECTED and not reason:
        raise GeoDBError("a rejection needs a reason")
    with curating(user):
        site_ids = sql.lock_rows(visible(Site, user) & scope.concerned_sites())
        sites, profiles, proposals = scope
        # The selections are fixed before any write can alter them.
        sites = Site.objects.filter(pk__in=list(sites.values_list("pk", flat=True)))
        profiles = claim_profiles(profiles, user)
        waiting = Proposal.objects.waiting().filter(
            pk__in=proposals.values("pk"), site__in=site_ids
        )
        settled = [] if status == Status.DRAFT else list(waiting.order_by("pk"))
        verdict: dict[str, object] = {"status": status, "review_reason": reason}
        restored = _restore_instead(sites, profiles) if status == Status.REJECTED else []
        sites, profiles = sites.exclude(pk__in=restored), profiles.exclude(site__in=restored)
        done = _set(sites, profiles, verdict, user)
        done.sites += len(restored)
        done.sites += len({p.site_id for p in settled if p.profile_id is None})
        done.profiles += len({p.profile_id for p in settled if p.profile_id})
        chosen = Proposal.objects.filter(pk__in=[proposal.pk for proposal in settled])
        if status == Status.ACCEPTED:
            done.replaced = _replaced_by(settled, force)
            store_proposals(chosen)
        else:
            done.rejected_proposals = len(settled) + len(restored)
        chosen.update(status=status, review_reason=reason, reviewed_by=name_of(user))
        mark_stale(settled)
    return done


def _restore_instead(sites: QuerySet[Site], profiles: QuerySet[Profile]) -> list[int]:
    """Where all the drafts of a site are rejected, what they displaced comes back."""
    spared = Profile.objects.filter(status=Status.DRAFT).exclude(pk__in=profiles)
    chosen = ReviewScope(sites, profiles, Proposal.objects.none()).concerned_sites()
    wholly = chosen.exclude(pk__in=spared.values("site")).filter(
        ~Q(status=Status.DRAFT) | Q(pk__in=sites)
    )
    return restore_displaced(wholly)


def _replaced_by(proposals: list[Proposal], force: bool) -> list[RecordDifference]:
    changes = list(proposed_changes(proposals))
    if not force and (outdated := [change for change in changes if change.is_outdated]):
        names = some_of(list(dict.fromkeys(change.site.name for change in outdated)))
        raise OutdatedDraftError(
            f"{names} changed after import {outdated[0].proposal.source_import_id} proposed other "
            "values, so nothing was accepted. Compare the two in that import's list of drafts; "
            "then reject the draft, or force its acceptance"
        )
    return [change.difference() for change in changes]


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
