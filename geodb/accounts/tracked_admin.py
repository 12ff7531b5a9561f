"""What the admin pages of maps, schedules and layers share: conflicts and history."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.utils import unquote
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect

from geodb.accounts.events import Event
from geodb.api.permissions import signed_in
from geodb.errors import GeoDBError, StaleRevisionError
from geodb.pages import page

EVENTS_A_PAGE = 50


def sentence(error: GeoDBError) -> str:
    text = str(error).rstrip(".")
    return f"{text[:1].upper()}{text[1:]}."


def conflict(error: StaleRevisionError) -> forms.ValidationError:
    return forms.ValidationError(
        "Conflict: %(what)s Nothing was saved. Your entries are still shown here; open the page "
        "afresh and make them again.",
        params={"what": error},
    )


class TrackedForm(forms.ModelForm):
    """Carries the revision that its author saw."""

    revision = forms.CharField(widget=forms.HiddenInput, required=False)
    user: Any  # set by the admin for each request

    @property
    def seen(self) -> str | None:
        return self.data.get("revision") or None


class TrackedAdmin(admin.ModelAdmin):
    change_form_template = "admin/tracked_form.html"
    revision_of: Callable[[Any], str]
    history_of: Callable[[Any], list[Event]]

    class Media:
        css = {"all": ["geodb/pages.css"]}

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        form.user = signed_in(request)  # type: ignore[attr-defined]
        return form

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        found = super().get_object(request, object_id, from_field)
        if found is not None:
            # Taken before a form writes the author's entries into the record.
            found.revision_read = self.revision_of(found)
        return found

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        read = getattr(context["original"], "revision_read", "")
        context.setdefault("revision", request.POST.get("revision", read))
        context["show_save_and_add_another"] = False
        return super().render_change_form(request, context, *args, **kwargs)

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        return None if self.is_unchanged(obj) else super().log_change(request, obj, message)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if not self.is_unchanged(obj):
            return super().response_change(request, obj)
        messages.info(request, f"“{obj}” is saved as shown; there was nothing to change.")
        if "_continue" in request.POST:
            return HttpResponseRedirect(request.path)
        return self.response_post_save_change(request, obj)

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        record = self.get_object(request, unquote(object_id))
        if record is None:
            raise Http404
        return self.history_page(request, f"History of {record}", self.history_of(record), record)

    def history_page(
        self, request: HttpRequest, title: str, events: list[Event], record: Any = None
    ) -> HttpResponse:
        shown = Paginator(events, EVENTS_A_PAGE).get_page(request.GET.get("page"))
        context = {"title": title, "events": shown, "record": record}
        return page(self, request, "admin/events.html", context)

    def is_unchanged(self, record: Any) -> bool:
        return self.revision_of(record) == record.revision_read
