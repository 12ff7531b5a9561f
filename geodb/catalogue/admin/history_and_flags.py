"""The lists of history and flags."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import ActionForm
from django.contrib.admin.views.main import ChangeList
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.html import format_html_join
from django.utils.timezone import localtime

from geodb.api.permissions import signed_in
from geodb.catalogue.admin import base
from geodb.catalogue.curation import dismissals, history, undo, unseen
from geodb.catalogue.derived.refresh import refresh_flags
from geodb.catalogue.listings import counted
from geodb.catalogue.models import Change, Dataset, Dismissal, Flag, Profile, Site
from geodb.errors import ConflictError, GeoDBError


def _place(row: Change | Flag | Dismissal, site: str | None, profile: str | None) -> str:
    """A link to the row's site or profile, or its last name if it was deleted."""
    name = f"{site} / {profile}" if profile else str(site)
    if row.site is None:
        return f"{name} (deleted)"
    if row.profile_id is None:
        return base.link(base.url_of("site", "change", row.site_id), name)
    if row.profile is None:
        return f"{name} (profile deleted)"
    return base.link(base.url_of("profile", "change", row.profile_id), name)


class ViaFilter(admin.SimpleListFilter):
    """Fixed choices: listing the distinct ones would read the whole history."""

    title = "route"
    parameter_name = "via"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        names = {"rest": "REST", "cli": "Command line"}
        routes = ("admin", "rest", "cli", "python", "database")
        return [(route, names.get(route, route.capitalize())) for route in routes]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(via=self.value()) if self.value() else queryset


class OutcomeFilter(admin.SimpleListFilter):
    """What happened to the record itself: replacing a profile's layers only changes it."""

    title = "record"
    parameter_name = "action__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(action, label.capitalize()) for action, label in Change.Action.choices]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        wanted = self.value()
        if wanted == Change.Action.UPDATE:
            return queryset.exclude(_did(Change.Action.INSERT, Change.Action.DELETE))
        return queryset.filter(_did(wanted)) if wanted else queryset


def _did(*actions: str) -> Q:
    done = Change.objects.filter(batch=OuterRef("batch"), action__in=actions)
    dataset = done.filter(part="dataset", site=None, dataset=OuterRef("dataset"))
    site = done.filter(part="site", site=OuterRef("site"))
    profile = done.filter(part="profile", profile=OuterRef("profile"))
    return Q(Exists(dataset), site=None) | Q(Exists(site), profile=None) | Q(Exists(profile))


class EditList(ChangeList):
    """A row for each edit. Listed singly, a corrected layer would read as all layers removed."""

    def get_queryset(self, request: HttpRequest, *arguments: Any, **keywords: Any) -> Any:
        return history.first_of_each_edit(super().get_queryset(request, *arguments, **keywords))

    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        edits = history.whole_edits(list(self.result_list))
        for change in self.result_list:
            change.edit = edits[change.pk]


@admin.register(Change)
class ChangeAdmin(base.VisibleReadOnlyAdmin):
    list_display = ["id", "when", "username", "via", "dataset_name", "place", "what"]
    list_filter = [base.dataset_filter("dataset__name"), ViaFilter, OutcomeFilter]
    list_select_related = ["dataset", "site", "profile"]
    list_per_page = 50
    sortable_by = ["id"]
    search_fields = ["username"]
    search_help_text = "By user, or by any name that a site has had, deleted sites too."

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": "History"})

    def get_changelist(self, request: HttpRequest, **keywords: Any) -> type[ChangeList]:
        return EditList

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Change], search_term: str
    ) -> tuple[QuerySet[Change], bool]:
        for word in search_term.split():
            by_site = history.at_sites_named(word, in_part=True)
            queryset = queryset.filter(by_site | Q(username__icontains=word))
        return queryset, False

    @admin.display
    def when(self, change: Change) -> str:
        return f"{localtime(change.at):%Y-%m-%d %H:%M}"

    @admin.display(description="Dataset")
    def dataset_name(self, change: Any) -> str:
        return change.edit.dataset if change.dataset else f"{change.edit.dataset} (deleted)"

    @admin.display(description="Site / profile")
    def place(self, change: Any) -> str | None:
        return _place(change, change.edit.site, change.edit.profile) if change.site_id else None

    @admin.display
    def what(self, change: Any) -> str:
        return format_html_join("", "<div>{}</div>", ((line,) for line in change.edit.lines))

    def get_urls(self) -> list[Any]:
        return [self.route("<int:pk>/revert/", self.revert, "revert"), *super().get_urls()]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        change = self.found(request, object_id)
        seen = unseen.newest_change()
        may_revert = request.user.has_perm("catalogue.change_site")
        context = {
            "title": f"Change {change.pk}",
            "change": change,
            "edits": history.edits(undo.reverted_by(change)),
            "seen": seen,
            "can_revert": may_revert,
            "obstacle": self._obstacle_to_revert(request, change) if may_revert else "",
        }
        return self.page(request, "change_detail.html", context)

    def _obstacle_to_revert(self, request: HttpRequest, change: Change) -> str:
        """Try the revert and roll it back, so that the page offers only what will work."""
        try:
            with transaction.atomic():
                undo.revert(change.pk, signed_in(request))
                transaction.set_rollback(True)
        except (GeoDBError, ValidationError) as error:
            return base.cause_of(error).rstrip(".")
        return ""

    def revert(self, request: HttpRequest, pk: int) -> HttpResponse:
        back = HttpResponseRedirect(base.url_of("change", "change", pk))
        if request.method != "POST":
            return back
        try:
            unseen.revert_as_seen(pk, signed_in(request), base.seen_in(request.POST))
        except (ConflictError, ValidationError) as error:
            messages.error(request, f"Nothing was reverted. {base.cause_of(error).rstrip('.')}.")
            return back
        messages.success(request, f"Reverted to the state before change {pk}.")
        change = self.found(request, pk)
        records = {Profile: change.profile_id, Site: change.site_id, Dataset: change.dataset_id}
        for model, key in records.items():
            if model._default_manager.filter(pk=key).exists():
                return HttpResponseRedirect(base.url_of(model.__name__.lower(), "change", key))
        return HttpResponseRedirect(base.url_of("change", "changelist"))


class DismissActionForm(ActionForm):
    reason = forms.CharField(
        label="Reason:",
        required=False,
        widget=forms.TextInput(attrs={"placeholder": "why it is a false alarm"}),
    )


class ChecksAdmin(base.VisibleReadOnlyAdmin):
    list_display_links = None
    list_filter = [base.dataset_filter("dataset__name"), "code"]
    list_select_related = ["dataset", "site", "profile"]
    fields = ["code", "message"]
    ordering = ["site_id", "code"]
    search_fields = ["site__name"]

    def has_review_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("catalogue.change_site")

    def list_page(self, request: HttpRequest, title: str) -> HttpResponse:
        seen = self.model.objects.aggregate(newest=Max("id", default=0))["newest"]
        return super().changelist_view(request, {"title": title, "seen": seen})

    def act_on_listed(
        self,
        request: HttpRequest,
        selected: QuerySet[Any],
        act: Callable[[QuerySet[Any]], int],
        done: str,
    ) -> None:
        """Act on the rows that the page listed, and say how many of those ticked have gone."""
        ticked, seen = base.ticked_ids(request), base.seen_in(request.POST)
        gone = len(ticked) - selected.filter(pk__in=ticked).count()
        try:
            count = act(selected if seen is None else selected.filter(pk__lte=seen))
        except GeoDBError as error:
            messages.error(request, f"{base.cause_of(error)}.")
            return
        if count:
            messages.success(request, f"{counted(count, 'flag')} {done}.")
        if gone or not count:
            messages.warning(
                request,
                f"Not {done}: {counted(gone or len(ticked), 'flag')} that changed or left this "
                "list after you loaded it. The list below is up to date.",
            )

    @admin.display(description="Site / profile", ordering="site__name")
    def place(self, flag: Flag | Dismissal) -> str:
        if flag.site and (flag.profile or not flag.profile_id):
            return _place(flag, flag.site.name, flag.profile.name if flag.profile else None)
        names = history.latest_names([flag])
        return _place(
            flag, names.get(("site", flag.site_id)), names.get(("profile", flag.profile_id))
        )


@admin.register(Flag)
class FlagAdmin(ChecksAdmin):
    list_display = ["place", "dataset", "code", "message"]
    action_form = DismissActionForm
    actions = ["dismiss"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        refresh_flags()
        return self.list_page(request, "Records that deserve a second look")

    @admin.action(description="Dismiss as a false alarm", permissions=["review"])
    def dismiss(self, request: HttpRequest, selected: QuerySet[Flag]) -> None:
        reason = request.POST.get("reason", "")
        act = partial(dismissals.dismiss, reason=reason, user=signed_in(request))
        self.act_on_listed(request, selected, act, "dismissed")


@admin.register(Dismissal)
class DismissalAdmin(ChecksAdmin):
    list_display = ["place", "dataset", "code", "message", "reason", "username", "at"]
    actions = ["reinstate"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return self.list_page(request, "Flags set aside as false alarms")

    @admin.action(description="Bring the flags back", permissions=["review"])
    def reinstate(self, request: HttpRequest, selected: QuerySet[Dismissal]) -> None:
        act = partial(dismissals.reinstate, user=signed_in(request))
        self.act_on_listed(request, selected, act, "brought back")
