"""Admin pages for layers."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import URLPattern, path

from geodb.accounts.tracked_admin import TrackedAdmin, TrackedForm, conflict, sentence
from geodb.api.permissions import signed_in
from geodb.catalogue.dependents import maps_using
from geodb.catalogue.layers import forms, services
from geodb.catalogue.layers.history import claim_layer, layer_history, layer_revision
from geodb.catalogue.layers.models import NOTES, Layer
from geodb.errors import GeoDBError, StaleRevisionError
from geodb.pages import laid_out, page
from mapping.errors import MappingError


class NotesForm(TrackedForm):
    def clean(self) -> dict[str, Any]:
        stored = claim_layer(self.instance)
        if any(self.cleaned_data.get(name) != getattr(stored, name) for name in NOTES):
            try:
                claim_layer(stored, self.seen)
            except StaleRevisionError as error:
                raise conflict(error) from None
        return self.cleaned_data


@admin.register(Layer)
class LayerAdmin(TrackedAdmin):
    form = NotesForm
    change_form_template = "layers/layer.html"
    delete_confirmation_template = "layers/delete.html"
    revision_of = staticmethod(layer_revision)
    history_of = staticmethod(layer_history)
    actions = None  # each deletion names the maps that it breaks
    list_display = ["name", "content", "revision", "description"]
    search_fields = ["name", "description"]
    fields = ["name", "revisions", "description", "credit", "licence"]
    readonly_fields = ["name", "revisions"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Layer]:
        return super().get_queryset(request).prefetch_related("revisions")

    def content(self, layer: Layer) -> str:
        return layer.current.outline()

    def revision(self, layer: Layer) -> int:
        return layer.current.number

    @admin.display(description="Content")
    def revisions(self, layer: Layer) -> str:
        return render_to_string("layers/revisions.html", {"layer": layer})

    def save_model(self, request: HttpRequest, obj: Layer, form: Any, change: bool) -> None:
        services.describe_layer(obj, signed_in(request), form.cleaned_data)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        sources = {"has_elevation": forms.elevation_layers(), "has_geology": forms.geology_layers()}
        return super().changelist_view(request, sources)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        context["used_by"] = maps_using(context["original"], signed_in(request))
        return super().render_change_form(request, context, *args, **kwargs)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        return [], {}, set(), []

    def delete_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        layer = self.get_object(request, object_id)
        used_by = maps_using(layer, signed_in(request)) if layer else ""
        if layer and request.POST and self.has_delete_permission(request):
            seen = (
                request.POST.get("used_by", ""),
                request.POST.get("revision", layer.revision_read),
            )
            if seen != (used_by, layer.revision_read):
                messages.error(request, "Not deleted: the layer or its use has just changed.")
                return redirect(request.path)
        return super().delete_view(request, object_id, {"used_by": used_by})

    def delete_model(self, request: HttpRequest, obj: Layer) -> None:
        for warning in services.delete_layer(obj, signed_in(request)):
            messages.warning(request, warning)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.new_layer_view)
        return [
            path("slope/", view, {"form_class": forms.SlopeForm}, name="layers_layer_slope"),
            path("geology/", view, {"form_class": forms.GeologyForm}, name="layers_layer_geology"),
            *super().get_urls(),
        ]

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        return self.new_layer_view(request, forms.UploadForm)

    def new_layer_view(
        self, request: HttpRequest, form_class: type[forms.NewLayerForm]
    ) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        user = signed_in(request)
        if request.method == "POST":
            form = form_class(request.POST, request.FILES)
        else:
            form = form_class(initial=request.GET.dict())
        if form.is_valid() and (saved := self._save(request, form)):
            messages.success(request, f"Layer {saved.summary()}")
            for warning in saved.warnings:
                messages.warning(request, warning)
            return redirect("admin:layers_layer_change", saved.revision.layer_id)
        # The page asks as the name is typed, since a refusal would lose the chosen file.
        in_use = {
            layer.name: {"maps": maps, "revision": layer_revision(layer)}
            for layer in Layer.objects.all()
            if (maps := maps_using(layer, user))
        }
        context = {"title": form.title, "form": laid_out(form), "in_use": in_use}
        return page(self, request, "layers/new_layer.html", context)

    def _save(
        self, request: HttpRequest, form: forms.NewLayerForm
    ) -> services.SavedRevision | None:
        user, agreed = signed_in(request), request.POST.get("replace") or None
        try:
            return services.guard_replacement(
                form.cleaned_data["name"],
                lambda: form.save(user),
                user,
                if_unused=not agreed,
                revision=agreed,
            )
        except services.LayerInUseError as error:
            form.add_error(None, f"{sentence(error)} Agree below, or choose another name.")
        except (GeoDBError, MappingError) as error:
            form.add_error(None, str(error))
        return None
