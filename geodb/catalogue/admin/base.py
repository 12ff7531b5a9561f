"""What the catalogue's admin pages share: access, history, conflicts and saving by service."""

from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.utils import unquote
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.db import models
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html

from geodb.api.permissions import signed_in
from geodb.catalogue.access import visible, visible_datasets
from geodb.catalogue.curation import editing
from geodb.catalogue.curation.history import history_of, revision_of
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.log_tables import LogTable
from geodb.errors import AccessError, GeoDBError, NotFoundError

ONE_LINE_TEXT: Any = {models.TextField: {"widget": forms.TextInput(attrs={"class": "vTextField"})}}
EDITS_PER_PAGE = 50


def url_of(model: str, view: str, *arguments: object) -> str:
    return reverse(f"admin:catalogue_{model}_{view}", args=arguments)


def link(url: str, text: object) -> str:
    return format_html('<a href="{}">{}</a>', url, text)


def number(value: float | None, digits: int = 0) -> str | None:
    return None if value is None else f"{value:,.{digits}f}"


def cause_of(error: GeoDBError | ValidationError) -> str:
    text = " ".join(error.messages) if isinstance(error, ValidationError) else str(error)
    return text[:1].upper() + text[1:]


def dataset_filter(field_path: str) -> type[admin.SimpleListFilter]:
    """Django's own filter would list the names of restricted datasets."""

    class DatasetFilter(admin.SimpleListFilter):
        title = parameter_name = "dataset"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            return [(d.name, d.name) for d in visible_datasets(request.user)]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            names = [name for name, _ in self.lookup_choices if name == self.value()]
            return queryset.filter(**{f"{field_path}__in": names}) if self.value() else queryset

    return DatasetFilter


class VisibleAdmin(admin.ModelAdmin):
    """Shows only the rows of datasets that the user may see."""

    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    empty_value_display = "–"

    class Media:
        css = {"all": ["catalogue/admin.css"]}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request) & visible(self.model, request.user)

    def found(self, request: HttpRequest, object_id: object) -> Any:
        record = self.get_object(request, unquote(str(object_id)))
        if record is None:
            raise Http404
        return record

    def route(self, pattern: str, view: Callable[..., Any], name: str) -> URLPattern:
        def answer(request: HttpRequest, **route: object) -> HttpResponse:
            try:
                return view(request, **route)
            except NotFoundError as error:
                raise Http404 from error
            except AccessError as error:
                raise PermissionDenied from error
            except GeoDBError as error:
                messages.error(request, cause_of(error))
                return HttpResponseRedirect(url_of(str(self.opts.model_name), "changelist"))

        full_name = f"catalogue_{self.opts.model_name}_{name}"
        return path(pattern, self.admin_site.admin_view(answer), name=full_name)

    def page(self, request: HttpRequest, template: str, context: dict[str, Any]) -> HttpResponse:
        shared = {**self.admin_site.each_context(request), "opts": self.opts, "media": self.media}
        return TemplateResponse(request, f"admin/catalogue/{template}", shared | context)


class VisibleReadOnlyAdmin(VisibleAdmin):
    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class RecordForm(forms.ModelForm):
    revision = forms.IntegerField(widget=forms.HiddenInput, required=False)
    user: Any
    parent_field = ""

    def clean(self) -> dict[str, Any] | None:
        """The lock taken here lasts until the request's transaction has saved."""
        if self.instance.pk:
            try:
                editing.claim(self.instance, self.user, self.cleaned_data.get("revision"))
            except editing.StaleRevisionError as error:
                raise ValidationError(
                    "Conflict: %(what)s Nothing was saved. Your entries are still shown here; "
                    "open the page afresh and make them again.",
                    params={"what": error},
                ) from None
        return super().clean()

    def _get_validation_exclusions(self) -> set[str]:
        # The parent is read-only once saved, but a name must still be unique within it.
        excluded = super()._get_validation_exclusions()  # type: ignore[misc]
        return excluded - {self.parent_field} if self.instance.pk else excluded


class RowsFormSet(forms.BaseInlineFormSet):
    @property
    def relation(self) -> str:
        return str(self.fk.remote_field.related_name)

    def rows(self) -> list[dict[str, Any]]:
        bookkeeping = ("id", "DELETE", self.fk.name)
        return [
            {name: value for name, value in form.cleaned_data.items() if name not in bookkeeping}
            for form in self.forms
            if form.cleaned_data and not form.cleaned_data.get("DELETE")
        ]

    def clean(self) -> None:
        if not any(self.errors) and (faults := list(self.model.faults(self.rows()))):
            raise ValidationError(faults)


class RowsInline(admin.TabularInline):
    formfield_overrides = ONE_LINE_TEXT
    classes = ["rows"]
    extra = 0


def inline_of(table: LogTable[Any], formset: type[RowsFormSet] = RowsFormSet) -> type[RowsInline]:
    return type("RowsInline", (RowsInline,), {"model": table.model, "formset": formset})


class RecordAdmin(VisibleAdmin):
    """A dataset, site or profile: the form collects, and `editing` saves."""

    change_form_template = "admin/catalogue/record_form.html"
    save: Callable[..., Any]

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: dict[str, Any] | None = None,
    ) -> HttpResponse:
        refresh_values()
        # Read before the record is: a revision newer than the form would hide an edit.
        record = self.get_object(request, unquote(object_id)) if object_id else None
        revision = request.POST.get("revision", revision_of(record) if record else "")
        context = {"revision": revision, **(self.overview(request, record) if record else {})}
        try:
            return super().changeform_view(request, object_id, form_url, context)
        except (GeoDBError, ValidationError) as error:
            messages.error(request, f"Nothing was saved. {cause_of(error)}")
            return HttpResponseRedirect(request.get_full_path())

    def overview(self, request: HttpRequest, record: Any) -> dict[str, Any]:
        """What the page shows above the form."""
        return {}

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kw: Any
    ) -> Any:
        form = super().get_form(request, obj, change, **kw)
        form.user = request.user  # type: ignore[attr-defined]
        return form

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        kwargs["queryset"] = visible(db_field.related_model, request.user)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """The record is saved together with its rows, in `save_related`."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        names = [*form.changed_data] if change else [*form.cleaned_data]
        if form.cleaned_data.get("status") == "rejected":
            names.append("review_reason")
        values = {
            name: _with_plain_line_ends(form.cleaned_data[name])
            for name in names
            if name != "revision"
        }
        values |= {rows.relation: rows.rows() for rows in formsets if rows.has_changed()}
        record = form.instance if change else None
        form.instance.pk = self.save(record, values, signed_in(request)).pk

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        try:
            return super().delete_view(request, object_id, extra_context)
        except GeoDBError as error:
            messages.error(request, f"Nothing was deleted. {cause_of(error)}.")
            return HttpResponseRedirect(url_of(str(self.opts.model_name), "changelist"))

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        editing.delete(obj, signed_in(request))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Names and a count. Django's own listing would load every layer of every profile."""
        records: Iterable[models.Model] = objs[:100]
        count = objs.count() if isinstance(objs, QuerySet) else len(objs)
        return (
            [str(record) for record in records],
            {self.opts.verbose_name_plural: count},
            set(),
            [],
        )

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        record = self.found(request, object_id)
        edits = Paginator(history_of(record), EDITS_PER_PAGE).get_page(request.GET.get("p"))
        context = {
            "title": f"History of {record}",
            "original": record,
            "edits": edits,
            "may_revert": self.has_change_permission(request, record),
        }
        return self.page(request, "history.html", context)

    # The triggers keep the history. Django's own log would keep showing a record's name under
    # "Recent actions" after its dataset was restricted.
    def construct_change_message(self, *arguments: Any, **keywords: Any) -> Any:
        return ""

    def log_addition(self, *arguments: Any) -> Any:
        pass

    def log_change(self, *arguments: Any) -> Any:
        pass

    def log_deletions(self, *arguments: Any) -> Any:
        pass


def _with_plain_line_ends(value: Any) -> Any:
    """Browsers send line breaks as CR LF, which would count as an edit of every text."""
    return value.replace("\r\n", "\n") if isinstance(value, str) else value
