"""The lists of history and flags."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import ActionForm
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.html import format_html_join

from geodb.api.permissions import signed_in
from geodb.catalogue.admin import base
from geodb.catalogue.curation import dismissals, undo
from geodb.catalogue.curation.history import describe, edits, latest_of
from geodb.catalogue.derived.refresh import refresh_flags
from geodb.catalogue.models import Change, Dataset, Dismissal, Flag, Profile, Site
from geodb.errors import GeoDBError


def _place(row: Change | Flag | Dismissal) -> str | None:
    if row.site_id is None:
        return None
    if row.site is None:
        return f"deleted site {row.site_id}"
    if row.profile is None:
        return base.link(base.url_of("site", "change", row.site_id), row.site.name)
    name = f"{row.site.name} / {row.profile.name}" if row.profile.name else row.site.name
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


@admin.register(Change)
class ChangeAdmin(base.VisibleReadOnlyAdmin):
    list_display = ["id", "at", "username", "via", "dataset", "place", "what"]
    list_filter = [base.dataset_filter("dataset__name"), ViaFilter, "action"]
    list_select_related = ["dataset", "site", "profile"]
    list_per_page = 50
    sortable_by = ["id"]
    search_fields = ["username", "site__name"]
    search_help_text = "By user or site. Open a change to revert it."

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": "History"})

    @admin.display(description="Site / profile")
    def place(self, change: Change) -> str | None:
        return _place(change)

    @admin.display
    def what(self, change: Change) -> str:
        return format_html_join("", "<div>{}</div>", ((line,) for line in describe([change])))

    def get_urls(self) -> list[Any]:
        return [self.route("<int:pk>/revert/", self.revert, "revert"), *super().get_urls()]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        change = self.found(request, object_id)
        concerned = undo.reverted_by(change)
        context = {
            "title": f"Change {change.pk}",
            "change": change,
            "edits": edits(concerned),
            "latest": latest_of(concerned),
            "can_revert": request.user.has_perm("catalogue.change_site"),
        }
        return self.page(request, "change_detail.html", context)

    def revert(self, request: HttpRequest, pk: int) -> HttpResponse:
        if request.method != "POST":
            return HttpResponseRedirect(base.url_of("change", "change", pk))
        seen = request.POST.get("latest", "")
        undo.revert(pk, signed_in(request), int(seen) if seen.isdecimal() else None)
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

    @admin.display(description="Site / profile", ordering="site__name")
    def place(self, flag: Flag | Dismissal) -> str | None:
        return _place(flag)


@admin.register(Flag)
class FlagAdmin(ChecksAdmin):
    list_display = ["place", "dataset", "code", "message"]
    action_form = DismissActionForm
    actions = ["dismiss"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        # Running the checks again renumbers the flags, which would lose those just ticked.
        if request.method != "POST":
            refresh_flags()
        return super().changelist_view(request, {"title": "Records that deserve a second look"})

    @admin.action(description="Dismiss as a false alarm", permissions=["review"])
    def dismiss(self, request: HttpRequest, selected: QuerySet[Flag]) -> None:
        try:
            count = dismissals.dismiss(selected, request.POST.get("reason", ""), signed_in(request))
        except GeoDBError as error:
            messages.error(request, f"{base.cause_of(error)}.")
        else:
            messages.success(request, f"Flags dismissed: {count:,}.")


@admin.register(Dismissal)
class DismissalAdmin(ChecksAdmin):
    list_display = ["place", "dataset", "code", "message", "reason", "username", "at"]
    actions = ["reinstate"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": "Flags set aside as false alarms"})

    @admin.action(description="Bring the flags back", permissions=["review"])
    def reinstate(self, request: HttpRequest, selected: QuerySet[Dismissal]) -> None:
        count = dismissals.reinstate(selected, signed_in(request))
        messages.success(request, f"Dismissals withdrawn: {count:,}.")
