"""What the catalogue's admin pages share: access, history, conflicts and saving by service."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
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
from geodb.catalogue.admin.double_click import once_per_submission
from geodb.catalogue.curation import editing, unseen
from geodb.catalogue.curation.history import history_of, revision_of
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.models import Change
from geodb.errors import AccessError, GeoDBError, NotFoundError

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


def _as_id(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 19 else None


def seen_in(entries: Mapping[str, Any]) -> int | None:
    """The newest change, or row of a list of flags, when the page that sent these was drawn."""
    return _as_id(entries.get("seen", ""))


def ticked_ids(request: HttpRequest) -> set[int]:
    return set(filter(None, map(_as_id, request.POST.getlist(ACTION_CHECKBOX_NAME))))


def say_unchanged(model_admin: admin.ModelAdmin, request: HttpRequest, record: Any) -> HttpResponse:
    """The answer to a save with no edit."""
    messages.info(request, f"“{record}” is saved as shown; there was nothing to change.")
    if "_continue" in request.POST:
        return HttpResponseRedirect(request.get_full_path())
    if "_addanother" in request.POST:
        return HttpResponseRedirect(url_of(str(model_admin.opts.model_name), "add"))
    return model_admin.response_post_save_change(request, record)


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


class CatalogueAdmin(admin.ModelAdmin):
    @property
    def urls(self) -> list[URLPattern]:
        patterns = self.get_urls()
        for pattern in patterns:
            pattern.callback = once_per_submission(pattern.callback)
        return patterns

    # The triggers keep the history. Django's own log would miss REST and the command line, and
    # keep showing a record's name under "Recent actions" after its dataset was restricted.
    def construct_change_message(self, *arguments: Any, **keywords: Any) -> Any:
        return ""

    def log_addition(self, *arguments: Any) -> Any:
        pass

    def log_change(self, *arguments: Any) -> Any:
        pass

    def log_deletions(self, *arguments: Any) -> Any:
        pass


class VisibleAdmin(CatalogueAdmin):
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


class RecordAdmin(VisibleAdmin):
    """A dataset, site or profile: the form collects, and `editing` saves."""

    change_form_template = "admin/catalogue/record_form.html"
    delete_confirmation_template = "admin/catalogue/delete_record.html"
    delete_selected_confirmation_template = "admin/catalogue/delete_selected.html"
    save: Callable[..., Any]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        context = {"seen": unseen.newest_change(), **(extra_context or {})}
        refresh_values()
        return super().changelist_view(request, context)

    def response_action(self, request: HttpRequest, queryset: QuerySet[Any]) -> Any:
        """Every bulk action is refused whole if one of its records changed after the list."""
        ticked, across = ticked_ids(request), request.POST.get("select_across") == "1"
        chosen = queryset if across else queryset.filter(pk__in=ticked)
        try:
            with unseen.unchanged_since(seen_in(request.POST), chosen, signed_in(request), ticked):
                return super().response_action(request, queryset)
        except GeoDBError as error:
            messages.error(request, f"Nothing was changed. {cause_of(error)}.")
            return None

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: dict[str, Any] | None = None,
    ) -> HttpResponse:
        # Read before the record is: a revision newer than the form would hide an edit.
        seen = request.POST.get("seen", str(unseen.newest_change()))
        refresh_values()
        record = self.get_object(request, unquote(object_id)) if object_id else None
        if object_id and not record and (deleted := self._to_deletion(request, object_id)):
            return deleted
        revision = request.POST.get("revision", revision_of(record) if record else "")
        context = {"revision": revision, "seen": seen}
        context |= self.overview(request, record) if record else {}
        try:
            return super().changeform_view(request, object_id, form_url, context)
        except (GeoDBError, ValidationError) as error:
            messages.error(request, f"Nothing was saved. {cause_of(error)}")
            return HttpResponseRedirect(request.get_full_path())

    def _to_deletion(self, request: HttpRequest, object_id: str) -> HttpResponse | None:
        """Lead from a deleted record's address to the change that deleted it."""
        kind = str(self.opts.model_name)
        changes = visible(Change, request.user).filter(**{kind: _as_id(object_id) or 0})
        last = changes.filter(part=kind).order_by("pk").last()
        if last is None or last.action != Change.Action.DELETE:
            return None
        outcome = " Nothing was saved." if request.method == "POST" else ""
        name = f"{kind} {last.before[0]['name']}".strip()
        messages.warning(request, f"The {name} was deleted by {last.username}.{outcome}")
        return HttpResponseRedirect(url_of("change", "change", last.pk))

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
        values = {name: form.cleaned_data[name] for name in names if name != "revision"}
        values |= {rows.relation: rows.rows() for rows in formsets if rows.has_changed()}
        record = form.instance if change else None
        form.instance.revision_before = revision_of(record) if record else None
        form.instance.pk = self.save(record, values, signed_in(request)).pk

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if revision_of(obj) == obj.revision_before and "_popup" not in request.POST:
            return say_unchanged(self, request, obj)
        return super().response_change(request, obj)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        if deleted := self._to_deletion(request, object_id):
            return deleted
        context: dict[str, Any] = {"seen": unseen.newest_change(), **(extra_context or {})}
        changes = unseen.changes_to(self._alone(_as_id(object_id)), signed_in(request))
        context["unseen"] = unseen.describe_unseen(changes, seen_in(request.GET))
        try:
            return super().delete_view(request, object_id, context)
        except GeoDBError as error:
            messages.error(request, f"Nothing was deleted. {cause_of(error)}.")
            return HttpResponseRedirect(url_of(str(self.opts.model_name), "change", object_id))

    def _alone(self, pk: int | None) -> QuerySet[Any]:
        return self.model._default_manager.filter(pk=pk)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        user = signed_in(request)
        with unseen.unchanged_since(seen_in(request.POST), self._alone(obj.pk), user):
            editing.delete(obj, user)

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
            "revertible_after": self.revertible_after(request, record),
        }
        return self.page(request, "history.html", context)

    def revertible_after(self, request: HttpRequest, record: Any) -> int:
        """The user cannot revert the edits up to this change."""
        return 0
