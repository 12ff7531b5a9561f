"""Admin pages for jobs and schedules."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator

from geodb.accounts.roles import Role, has_role
from geodb.accounts.tracked_admin import TrackedAdmin, TrackedForm, conflict
from geodb.api.permissions import signed_in
from geodb.errors import GeoDBError, StaleRevisionError
from geodb.maps import history
from geodb.maps.access import open_maps
from geodb.maps.freshness import why_behind
from geodb.maps.jobs.queue import cancel_job
from geodb.maps.jobs.recovery import live_workers
from geodb.maps.models import GATES, Job, Schedule
from geodb.maps.schedules import editing
from geodb.pages import ReadOnlyAdmin, page


class JobAdmin(ReadOnlyAdmin):
    list_display = ["job", "status", "result", "trigger", "requested_by", "queued_at"]
    list_filter = ["status", "trigger"]
    list_select_related = ["map", "version__map", "requested_by"]
    search_fields = ["map__name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return Job.objects.filter(map__in=open_maps(request.user))

    @admin.display(ordering="id")
    def job(self, job: Job) -> str:
        return str(job)

    def result(self, job: Job) -> str:
        return Truncator(job.outcome()).chars(160)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        job = self.object_or_404(request, object_id)
        if "_cancel" in request.POST:
            try:
                cancel_job(job, signed_in(request))
            except GeoDBError as error:
                messages.error(request, f"Not cancelled: {error}.")
            return redirect(request.path)
        context = {
            "title": str(job),
            "job": job,
            "may_cancel": has_role(request.user, Role.CURATOR),
            "behind": why_behind(job.map) if job.status == Job.Status.CANCELLED else "",
            "has_no_worker": not (job.is_finished or live_workers()),
        }
        return page(self, request, "maps/job.html", context)


class ScheduleForm(TrackedForm):
    class Meta:
        widgets = {"notify": forms.TextInput({"size": 60, "placeholder": "Separated by commas"})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "notify" in self.fields and not (settings.EMAIL_HOST or self.instance.notify):
            self.fields["notify"].disabled = True
            self.fields["notify"].help_text = "E-mail is off: this server has no mail server set."

    def clean(self) -> dict[str, Any]:
        """The lock taken here lasts until the request has saved."""
        if self.instance.pk:
            stored = history.claim_schedule(self.instance)
            now = history.schedule_settings(stored)
            if any(self.cleaned_data.get(name) != value for name, value in now.items()):
                try:
                    history.claim_schedule(stored, self.seen)
                except StaleRevisionError as error:
                    raise conflict(error) from None
        super().clean()
        return self.cleaned_data


class ScheduleAdmin(TrackedAdmin):
    form = ScheduleForm
    revision_of = staticmethod(history.schedule_revision)
    history_of = staticmethod(history.schedule_history)
    list_display = ["map", "runs", "enabled", "auto_publish", "next_run_at", "last_run", "runs_as"]
    search_fields = ["map__name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Schedule]:
        return editing.visible_schedules(request.user)

    def get_fieldsets(self, request: HttpRequest, obj: Schedule | None = None) -> list[Any]:
        state = ["runs_as", "next_run_at", "last_run"] if obj else []
        return [
            (None, {"fields": ["map", "enabled", *state]}),
            ("When", {"fields": ["cron", "time_zone", "on_change", "quiet_seconds"]}),
            ("Publishing and its gates", {"fields": ["auto_publish", "scored_by", *GATES]}),
            ("Afterwards", {"fields": ["notify", "keep_versions"]}),
        ]

    def get_readonly_fields(self, request: HttpRequest, obj: Schedule | None = None) -> list[str]:
        return ["map", "runs_as", "next_run_at", "last_run"] if obj else []

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "map":
            return db_field.formfield(queryset=open_maps(request.user))
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Schedule, form: Any, change: bool) -> None:
        if not change:  # a double click adds one schedule
            same = history.claim_map(obj.map).schedules.filter(
                owner=form.user, **history.schedule_settings(obj)
            )
            obj.pk = same.values_list("pk", flat=True).first()
            obj._state.adding = obj.pk is None
        editing.save_schedule(obj, signed_in(request))

    def delete_model(self, request: HttpRequest, obj: Schedule) -> None:
        editing.delete_schedule(obj, signed_in(request))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Schedule]) -> None:
        for schedule in queryset:
            self.delete_model(request, schedule)

    def runs(self, schedule: Schedule) -> str:
        parts = ([part] for part in schedule.occasion().split(", and "))
        return format_html_join("", '<div class="nowrap">{}</div>', parts)

    def runs_as(self, schedule: Schedule) -> str:
        return str(schedule.owner or "the operator")

    def last_run(self, schedule: Schedule) -> str:
        if (job := schedule.jobs.first()) is None:
            return "None yet"
        address = reverse("admin:maps_job_change", args=[job.pk])
        return format_html('<a href="{}">{}</a>', address, Truncator(job.outcome()).chars(160))
