"""Counts and lists that the command line, REST and the admin all show."""

from typing import Any

from django.db.models import F, Func, IntegerField, OuterRef, QuerySet, Subquery

from geodb.catalogue.models import Dataset, Dismissal, Flag, Profile, Site, Status
from geodb.catalogue.models.imports import Proposal


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def count_of(rows: QuerySet[Any]) -> Subquery:
    counted = rows.order_by().annotate(count=Func(F("pk"), function="count")).values("count")
    return Subquery(counted, output_field=IntegerField())


def with_counts(datasets: QuerySet[Dataset]) -> QuerySet[Any]:
    sites = Site.objects.filter(dataset=OuterRef("pk"))
    profiles = Profile.objects.filter(site__dataset=OuterRef("pk"))
    return datasets.annotate(
        site_count=count_of(sites),
        profile_count=count_of(profiles),
        draft_count=count_of(sites.filter(status=Status.DRAFT))
        + count_of(profiles.filter(status=Status.DRAFT).exclude(site__status=Status.REJECTED))
        + count_of(Proposal.objects.waiting().filter(site__dataset=OuterRef("pk"))),
        draft_site_count=count_of(sites.filter(derived__review=Status.DRAFT)),
    )


def flag_rows(flags: QuerySet[Flag], limit: int | None = None) -> list[dict[str, Any]]:
    rows = flags.order_by("site", "code", "message", "profile").values_list(
        "site__name", "profile__name", "code", "message"
    )
    keys = ("site", "profile", "code", "message")
    return [dict(zip(keys, row, strict=True)) for row in rows[:limit]]


def dismissal_rows(dismissals: QuerySet[Dismissal]) -> list[dict[str, Any]]:
    facts = ("code", "message", "reason", "username", "at")
    rows = dismissals.order_by("site", "id").values_list("site__name", "profile__name", *facts)
    return [dict(zip(("site", "profile", *facts), row, strict=True)) for row in rows]
