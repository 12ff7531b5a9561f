from collections.abc import Iterable
from itertools import islice
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, StreamingHttpResponse
from django.utils.html import format_html

from geodb.api.permissions import signed_in
from geodb.catalogue import exports, web_files
from geodb.catalogue.access import visible_datasets
from geodb.catalogue.admin import base, site_map
from geodb.catalogue.admin.import_form import ImportForm, naming_labels
from geodb.catalogue.curation import review
from geodb.catalogue.curation import undo as restore
from geodb.catalogue.imports import ImportReport, import_files, pending
from geodb.catalogue.imports.column_mappings import save_mapping
from geodb.catalogue.imports.rereading import reread_import
from geodb.catalogue.models import Import, Profile, Site, Status
from geodb.errors import GeoDBError
from geodb.formats import FormatError

LISTED_PROBLEMS = 200


@admin.register(Import)
class ImportAdmin(base.VisibleReadOnlyAdmin):
    change_list_template = "admin/catalogue/import_list.html"
    list_display = ["title", "dataset", "created_at", "username", "records"]
    list_filter = [base.dataset_filter("dataset__name")]
    search_fields = ["files__name", "files__sha256", "username"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("catalogue.add_import")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Import]:
        return super().get_queryset(request).select_related("dataset").prefetch_related("files")

    def get_urls(self) -> list[Any]:
        return [
            self.route("<int:pk>/undo/", self.undo, "undo"),
            self.route("<int:pk>/reread/", self.reread, "reread"),
            self.route("<int:pk>/accept/", self.accept, "accept"),
            self.route("<int:pk>/files/<slug:sha256>/", self.download, "file"),
            *super().get_urls(),
        ]

    @admin.display(description="Import", ordering="id")
    def title(self, source: Import) -> str:
        names = [file.name for file in source.files.all()]
        more = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        return f"{source.pk}: {names[0] if names else 'records without a file'}{more}"

    @admin.display
    def records(self, source: Import) -> str:
        counts = f"{source.added:,} added, {source.changed:,} changed"
        if source.reads_differently:
            return format_html('{} <span class="badge flag">reads differently</span>', counts)
        return f"{counts}; undone" if source.undone_at else counts

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> Any:
        if not self.has_add_permission(request):
            raise PermissionDenied
        context: dict[str, Any] = {"title": "Import files"}
        if request.method != "POST":
            form = ImportForm(initial={"dataset": request.GET.get("dataset")})
        elif (form := ImportForm(request.POST.copy(), request.FILES)).is_valid():
            try:
                report = _run(form, signed_in(request), "confirm" in request.POST, context)
            except FormatError as error:
                context["problems"] = _listed(problem.as_dict() for problem in error.problems)
                context["problem_count"] = len(error.problems)
                context["advice"] = naming_labels(error.advice)
            except GeoDBError as error:
                form.add_error(None, base.cause_of(error))
            else:
                if not report.dry_run:
                    return _imported(request, report)
                context["report"], context["map"] = report, site_map.map_of_preview(report)
                context["warnings"] = _listed(warning.as_dict() for warning in report.warnings)
        listed = context.get("problems") or context.get("warnings", ())
        asked = {problem["option"] for problem in listed}
        context["shown"], context["folded"] = form.sections(asked)
        context |= {"form": form, "datasets": visible_datasets(request.user)}
        return self.page(request, "import_form.html", context)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        source = self.found(request, object_id)
        drafts = (
            m.objects.filter(source_import=source, status=Status.DRAFT) for m in (Site, Profile)
        )
        context = {
            "title": f"Import {source.pk}",
            "source": source,
            "warnings": _listed(source.warnings),
            "draft_count": sum(rows.count() for rows in drafts),
            "may_change": self.has_add_permission(request) and not source.undone_at,
        }
        return self.page(request, "import_detail.html", context)

    def download(self, request: HttpRequest, pk: int, sha256: str) -> StreamingHttpResponse:
        return web_files.attachment(exports.original_file(pk, sha256, signed_in(request)))

    def accept(self, request: HttpRequest, pk: int) -> HttpResponse:
        if request.method == "POST":
            source = self.found(request, pk)
            done = review.review_drafts(source, Status.ACCEPTED, "", signed_in(request))
            messages.success(request, f"Now accepted: {done}.")
        return HttpResponseRedirect(base.url_of("import", "change", pk))

    def reread(self, request: HttpRequest, pk: int) -> HttpResponse:
        if request.method == "POST" and not reread_import(pk, signed_in(request)).misread:
            messages.success(request, "The files and the stored records agree.")
        return HttpResponseRedirect(base.url_of("import", "change", pk))

    def undo(self, request: HttpRequest, pk: int) -> HttpResponse:
        source = self.found(request, pk)
        if not self.has_add_permission(request):
            raise PermissionDenied
        if request.method == "POST":
            restore.undo_import(pk, signed_in(request), force="force" in request.POST)
            messages.success(request, f"Import {pk} is undone.")
        elif not source.undone_at:
            edited = restore.sites_edited_since(source)
            context = {"title": f"Undo import {pk}?", "source": source, "edited": edited}
            return self.page(request, "import_undo.html", context)
        return HttpResponseRedirect(base.url_of("import", "change", pk))


def _listed(problems: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    first = islice(problems, LISTED_PROBLEMS)
    return [problem | {"cause": naming_labels(problem["cause"])} for problem in first]


def _run(form: ImportForm, user: User, confirmed: bool, context: dict[str, Any]) -> ImportReport:
    """Preview or import the files just uploaded, or else those held from the last preview."""
    given = form.cleaned_data
    token = given["token"]
    if given["files"]:
        files = web_files.read_uploads(given["files"])
        if token:
            pending.release(token, user)
        token = form.data["token"] = pending.hold(files, user)  # type: ignore[index]
    else:
        files = pending.held(token, user)
    context["file_names"] = [name for name, _ in files]
    options = given["options"]
    report = import_files(files, given["dataset"], options, user, given["draft"], not confirmed)
    if confirmed:
        pending.release(token, user)
        if given["save_as"]:
            save_mapping(given["save_as"], options.columns, user)
    return report


def _imported(request: HttpRequest, report: ImportReport) -> HttpResponse:
    messages.success(request, report.summary())
    if report.import_id is None:
        return HttpResponseRedirect(base.url_of("import", "changelist"))
    return HttpResponseRedirect(base.url_of("import", "change", report.import_id))
