"""Admin pages for maps and their jobs. A version's page is in `geodb.publish`."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import URLPattern, path
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from geodb.accounts.roles import Role, has_role
from geodb.api.permissions import signed_in
from geodb.errors import GeoDBError
from geodb.maps import definitions
from geodb.maps.access import open_maps
from geodb.maps.admin.form_layout import form_layout
from geodb.maps.admin.jobs_and_schedules import JobAdmin, ScheduleAdmin
from geodb.maps.admin.recipe_form import MapForm, recipe_as_toml, review_text
from geodb.maps.jobs.queue import start_job
from geodb.maps.models import Job, Map, Schedule, Trigger

LISTED_VERSIONS = 5


@admin.register(Map)
class MapAdmin(admin.ModelAdmin):
    form = MapForm
    list_display = ["name", "picture", "description", "latest", "published", "open_to"]
    list_select_related = ["latest__map", "published__map"]
    search_fields = ["name"]
    actions = ["run"]

    class Media:
        css = {"all": ["geodb/pages.css"]}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Map]:
        return open_maps(request.user)

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        actions = super().get_actions(request)
        actions.pop("delete_selected", None)  # each deletion has its own conditions
        return actions

    def get_fields(self, request: HttpRequest, obj: Map | None = None) -> list[Any]:
        return ["text" if self.has_change_permission(request) else "recipe_text", "public"]

    def get_readonly_fields(self, request: HttpRequest, obj: Map | None = None) -> list[str]:
        return ["recipe_text"]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        form.user = signed_in(request)  # type: ignore[attr-defined]
        return form

    def get_urls(self) -> list[URLPattern]:
        review = self.admin_site.admin_view(require_POST(self.review_view))
        return [path("review/", review, name="maps_map_review"), *super().get_urls()]

    def review_view(self, request: HttpRequest) -> JsonResponse:
        if not self.has_change_permission(request):
            raise PermissionDenied
        text, name = request.POST.get("text", ""), request.POST.get("map", "")
        return JsonResponse(review_text(text, name, signed_in(request)))

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if self.has_change_permission(request):
            context["layout"] = form_layout(request.user)
        if map_ := context["original"]:
            context |= {"versions": map_.versions.all()[:LISTED_VERSIONS], "job": map_.jobs.first()}
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Map, form: Any, change: bool) -> None:
        user = signed_in(request)
        saved, _ = definitions.save_map(form.cleaned_data["text"], user)
        if "public" in form.changed_data:
            try:
                definitions.set_public(saved, form.cleaned_data["public"], user)
            except GeoDBError as error:
                messages.error(request, f"The map is not public: {error}.")
        obj.pk = saved.pk
        obj.refresh_from_db()

    def response_add(self, request: HttpRequest, obj: Map, post_url_continue: Any = None) -> Any:
        return self._run_if_asked(request, obj) or super().response_add(request, obj)

    def response_change(self, request: HttpRequest, obj: Map) -> HttpResponse:
        return self._run_if_asked(request, obj) or super().response_change(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Map | None = None) -> bool:
        if obj and obj.versions.filter(pin__isnull=False).exists():
            return False
        if obj and (obj.published_id or (obj.latest_id and not has_role(request.user, Role.ADMIN))):
            return False
        return super().has_delete_permission(request, obj)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        (map_,) = objs
        return [str(map_), [str(version) for version in map_.versions.all()]], {}, set(), []

    def delete_model(self, request: HttpRequest, obj: Map) -> None:
        definitions.delete_map(obj, signed_in(request))

    @admin.action(description="Run the selected maps", permissions=["change"])
    def run(self, request: HttpRequest, maps: QuerySet[Map]) -> HttpResponse:
        for map_ in maps:
            self._start(request, map_)
        return redirect("admin:maps_job_changelist")

    def picture(self, map_: Map) -> str:
        if map_.latest is None:
            return "Not run yet"
        return render_to_string("maps/thumbnail.html", {"version": map_.latest})

    @admin.display(ordering="public")
    def open_to(self, map_: Map) -> str:
        return "Anyone" if map_.public else "Signed-in users"

    def description(self, map_: Map) -> str:
        return map_.recipe.get("description", "")

    @admin.display(description="Recipe")
    def recipe_text(self, map_: Map) -> str:
        return format_html("<pre>{}</pre>", recipe_as_toml(map_.recipe))

    def _run_if_asked(self, request: HttpRequest, map_: Map) -> HttpResponse | None:
        if "_run" not in request.POST:
            return None
        if job := self._start(request, map_):
            return redirect("admin:maps_job_change", job.pk)
        return redirect("admin:maps_map_change", map_.pk)

    def _start(self, request: HttpRequest, map_: Map) -> Job | None:
        try:
            return start_job(map_, signed_in(request), Trigger.ADMIN)
        except GeoDBError as error:
            messages.error(request, f"{map_} is saved, but was not run: {error}")
            return None


admin.site.register(Job, JobAdmin)
admin.site.register(Schedule, ScheduleAdmin)
