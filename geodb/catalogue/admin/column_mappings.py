from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect

from geodb.accounts.tracked_admin import conflict
from geodb.catalogue.admin import base
from geodb.catalogue.imports.column_mappings import claim_mapping, mapping_revision
from geodb.catalogue.models import ColumnMapping
from geodb.errors import StaleRevisionError
from geodb.formats.options import parse_column_mapping


class PairsField(forms.CharField):
    """A column mapping as HEADER=MEANING lines."""

    widget = forms.Textarea(attrs={"rows": 6, "class": "vLargeTextField"})

    def prepare_value(self, value: Any) -> Any:
        is_mapping = isinstance(value, dict)
        return "\n".join(f"{k}={v}" for k, v in value.items()) if is_mapping else value

    def clean(self, value: Any) -> dict[str, str]:
        try:
            columns = parse_column_mapping(super().clean(value))
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
        return {header: str(meaning) for header, meaning in columns.items()}


class ColumnMappingForm(forms.ModelForm):
    columns = PairsField(
        help_text="One HEADER=MEANING a line, such as Speed=vs (ft/s) or 3=ignore."
    )

    def clean(self) -> dict[str, Any] | None:
        if self.instance.pk:
            try:
                claim_mapping(self.instance, base.seen_in(self.data))
            except StaleRevisionError as error:
                raise conflict(error) from None
        return super().clean()


@admin.register(ColumnMapping)
class ColumnMappingAdmin(base.CatalogueAdmin):
    form = ColumnMappingForm
    change_form_template = "admin/catalogue/mapping_form.html"
    delete_confirmation_template = "admin/catalogue/delete_record.html"
    fields = ["name", "columns"]
    list_display = ["name", "meanings"]
    actions = None

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        mapping = super().get_object(request, object_id, from_field)
        if mapping:
            mapping.revision_read = mapping_revision(mapping)
        return mapping

    def render_change_form(self, request: HttpRequest, context: Any, **rest: Any) -> Any:  # type: ignore[override]
        read = getattr(context["original"], "revision_read", "")
        context["seen"] = request.POST.get("seen", str(read))
        return super().render_change_form(request, context, **rest)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if mapping_revision(obj) == obj.revision_read:
            return base.say_unchanged(self, request, obj)
        return super().response_change(request, obj)

    def render_delete_form(self, request: HttpRequest, context: Any) -> HttpResponse:
        context["seen"] = base.seen_in(request.GET) or context["object"].revision_read
        return super().render_delete_form(request, context)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        try:
            return super().delete_view(request, object_id, extra_context)
        except StaleRevisionError as error:
            messages.error(request, f"Nothing was deleted. {error}")
            return HttpResponseRedirect(base.url_of("columnmapping", "changelist"))

    def delete_model(self, request: HttpRequest, obj: ColumnMapping) -> None:
        claim_mapping(obj, base.seen_in(request.POST))
        obj.delete()

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        raise Http404

    @admin.display
    def meanings(self, mapping: ColumnMapping) -> str:
        return ", ".join(f"{header} = {meaning}" for header, meaning in mapping.columns.items())
