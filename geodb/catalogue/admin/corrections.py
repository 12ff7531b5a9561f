"""The list of derived values that upgrades changed."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from geodb.catalogue.admin import base
from geodb.catalogue.models import Correction
from geodb.catalogue.models.derived import value_text
from mapping.site.classes import EDITIONS


@admin.register(Correction)
class CorrectionAdmin(base.VisibleReadOnlyAdmin):
    list_display = ["place", "dataset", "value", "was", "became", "at"]
    list_display_links = None
    list_filter = [base.dataset_filter("dataset__name")]
    list_select_related = ["dataset"]
    search_fields = ["site_name", "column"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": "Values that a corrected rule changed"})

    @admin.display(description="Site / profile", ordering="site_name")
    def place(self, correction: Correction) -> str:
        name = correction.site_name
        if correction.profile_name is not None:
            name += f" / {correction.profile_name or 'unnamed profile'}"
        return base.link(base.url_of("site", "change", correction.site_id), name)

    @admin.display(ordering="column")
    def value(self, correction: Correction) -> str:
        column = correction.column
        return f"{EDITIONS[column]} class" if column in EDITIONS else column

    @admin.display(description="Old")
    def was(self, correction: Correction) -> str:
        return value_text(correction.old)

    @admin.display(description="New")
    def became(self, correction: Correction) -> str:
        return value_text(correction.new)
