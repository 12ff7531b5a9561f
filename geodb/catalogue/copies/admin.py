"""The Duplicates pages: the list of matches, two sites side by side, and what was decided."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.contrib.gis.db.models.functions import Distance
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect

from geodb.api.permissions import signed_in
from geodb.catalogue.access import Viewer, get_visible, visible, visible_datasets
from geodb.catalogue.admin import base
from geodb.catalogue.copies import merging, undoing
from geodb.catalogue.copies.content import shared_by
from geodb.catalogue.copies.matches import find_matches
from geodb.catalogue.copies.report import MergeReport
from geodb.catalogue.curation.undo import EditedSinceError
from geodb.catalogue.curation.unseen import newest_change
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.imports.differences import value_pairs
from geodb.catalogue.imports.record_values import from_json, values_of
from geodb.catalogue.listings import counted
from geodb.catalogue.models import Flag, Site, SitePair
from geodb.catalogue.stored_records import read_site
from geodb.errors import GeoDBError

# A form with a box for each stays below Django's limit of 1,000 fields.
MATCHES_PER_PAGE = 500
DECISIONS_PER_PAGE = 50
LISTED_NEIGHBOURS = 20
LISTED_NOTES = 10
NEIGHBOURHOOD_DEGREES = 0.01


def copies_of(site: Site, user: Viewer, flags: Iterable[Flag]) -> dict[str, Any]:
    """For a site's page: its other names, its matches, and the flags that do not repeat those."""
    matches = find_matches(user, Site.objects.filter(pk=site.pk))
    told = tuple(match.evidence for match in matches if match.dataset == match.same_as_dataset)
    aliases = list(site.aliases.order_by("pk"))
    own = values_of(read_site(site.pk)) if aliases else {}
    pairs = undoing.visible_pairs(user).filter(Q(site=site) | Q(other=site))
    return {
        "flags": [flag for flag in flags if not flag.message.endswith(told)],
        "matches": matches,
        "aliases": [(alias, _differing(from_json(alias.record), own)) for alias in aliases],
        "pairs": [(pair, pair.other if pair.site == site else pair.site) for pair in pairs],
    }


def _differing(former: dict[str, Any], own: dict[str, Any]) -> list[str]:
    theirs, ours = (value_pairs({}, values, values) for values in (former, own))
    return [
        f"{pair.name} {'; '.join(pair.file)}"
        for pair in theirs
        if pair not in ours and pair.file != ["blank"]
    ]


def _ids(texts: list[str]) -> list[int]:
    if not all(text.isdecimal() and text.isascii() and len(text) < 19 for text in texts):
        raise Http404
    return list(map(int, texts))


@admin.register(SitePair)
class DuplicateAdmin(base.VisibleReadOnlyAdmin):
    class Media:
        css = {"all": ["catalogue/copies.css"]}

    def get_urls(self) -> list[Any]:
        return [
            self.route("", self.list_matches, "changelist"),
            self.route("sites/<int:pk>/", self.list_neighbours, "neighbours"),
            self.route("sites/<int:pk>/<int:other_pk>/", self.compare, "compare"),
            self.route("decide/", self.decide, "decide"),
            self.route("undo/", self.undo, "undo"),
        ]

    def list_matches(self, request: HttpRequest) -> HttpResponse:
        seen, user, name = newest_change(), request.user, request.GET.get("dataset", "")
        aliases, pairs = undoing.visible_aliases(user), undoing.visible_pairs(user)
        if dataset := next((each for each in visible_datasets(user) if each.name == name), None):
            aliases = aliases.filter(dataset=dataset)
            pairs = pairs.filter(Q(dataset=dataset) | Q(other__dataset=dataset))
        listed: dict[str, tuple[Any, int]] = {
            "matches": (
                find_matches(user, dataset.sites.all() if dataset else None),
                MATCHES_PER_PAGE,
            ),
            "aliases": (
                aliases.select_related("site", "dataset").order_by("-pk"),
                DECISIONS_PER_PAGE,
            ),
            "pairs": (
                pairs.select_related("site__dataset", "other__dataset").order_by("-pk"),
                DECISIONS_PER_PAGE,
            ),
        }
        context = {
            key: Paginator(*rows).get_page(request.GET.get(key)) for key, rows in listed.items()
        }
        choice = {"datasets": visible_datasets(user), "dataset": dataset}
        return self.page(
            request, "copies.html", {"title": "Duplicates", "seen": seen, **choice, **context}
        )

    def list_neighbours(self, request: HttpRequest, pk: int) -> HttpResponse:
        refresh_values()
        site = get_visible(Site, pk, request.user)
        band = site.latitude - NEIGHBOURHOOD_DEGREES, site.latitude + NEIGHBOURHOOD_DEGREES
        others = visible(Site, request.user).filter(latitude__range=band).exclude(pk=pk)
        nearest = others.annotate(apart=Distance("location", site.location)).order_by("apart")
        listed = nearest.select_related("dataset", "derived")[:LISTED_NEIGHBOURS]
        context = {
            "title": f"Which site is the same borehole as {site.name}?",
            "site": site,
            "neighbours": [each for each in listed if each.apart.m <= merging.FARTHEST_M],
        }
        return self.page(request, "copies_neighbours.html", context)

    def compare(self, request: HttpRequest, pk: int, other_pk: int) -> HttpResponse:
        seen = newest_change()
        refresh_values()
        sites = [get_visible(Site, each, request.user) for each in (pk, other_pk)]
        stored = [read_site(site.pk) for site in sites]
        values = [values_of(site) for site in stored]
        texts = [{p.name: p.file for p in value_pairs({}, each, each)} for each in values]
        rows = [
            (name, [each.get(name, ["blank"]) for each in texts]) for name in texts[0] | texts[1]
        ]
        context = {
            "title": f"Are {sites[0].name} and {sites[1].name} one borehole?",
            "sites": sites,
            "distance_m": merging.distance_m(*stored),
            "shared": shared_by(*stored).kinds,
            "rows": [(name, cells) for name, cells in rows if cells != [["blank"]] * 2],
            "seen": seen,
        }
        return self.page(request, "copies_compare.html", context)

    def decide(self, request: HttpRequest) -> HttpResponse:
        """The button that was pressed names one pair, all matches, or else those ticked."""
        user, given = self._curator(request), request.POST
        dataset = next((d for d in visible_datasets(user) if d.name == given.get("dataset")), None)
        if "merge_all" in given:
            pairs = [
                match.ids for match in find_matches(user, dataset.sites.all() if dataset else None)
            ]
        else:
            texts = [given["merge_one"]] if "merge_one" in given else given.getlist("pair")
            halves = (_ids([*text.partition(":")[::2]]) for text in texts)
            pairs = [(copy, kept) for copy, kept in halves]
        try:
            if not pairs:
                raise GeoDBError("no pair of sites is ticked")
            if "keep_apart" in given:
                count = merging.keep_apart(pairs, user, base.seen_in(given))
                messages.success(request, f"Kept as different tests: {counted(count, 'pair')}.")
            else:
                tell_of_merge(request, merging.merge_sites(pairs, user, base.seen_in(given)))
        except GeoDBError as error:
            messages.error(request, f"Nothing was changed. {base.cause_of(error)}.")
        return self._back(request)

    def undo(self, request: HttpRequest) -> HttpResponse:
        user, given = self._curator(request), request.POST
        if "alias" not in given:
            (pair_id,) = _ids([given.get("pair", "")])
            undoing.undo_decision(pair_id, user)
            messages.success(request, "The decision is taken back.")
            return self._back(request)
        (alias_id,) = _ids([given["alias"]])
        seen = newest_change()
        try:
            site = undoing.undo_merge(alias_id, user, "force" in given, base.seen_in(given))
        except EditedSinceError as error:
            context = {"title": "Undo the merge?", "alias_id": alias_id, "seen": seen}
            return self.page(request, "copies_undo.html", context | {"cause": base.cause_of(error)})
        messages.success(request, f"{site.name} is a site of its own again.")
        return HttpResponseRedirect(base.url_of("site", "change", site.pk))

    def _curator(self, request: HttpRequest) -> Any:
        if request.method != "POST":
            raise Http404
        if not request.user.has_perm("catalogue.change_site"):
            raise PermissionDenied
        return signed_in(request)

    def _back(self, request: HttpRequest) -> HttpResponse:
        query = request.GET.urlencode()
        return HttpResponseRedirect(f"{base.url_of('sitepair', 'changelist')}?{query}".rstrip("?"))


def tell_of_merge(request: HttpRequest, report: MergeReport) -> None:
    messages.success(request, report.summary())
    for note in report.notes[:LISTED_NOTES]:
        messages.warning(request, note)
    if (unlisted := len(report.notes) - LISTED_NOTES) > 0:
        messages.warning(request, f"The pages of {unlisted:,} more sites list such values.")
