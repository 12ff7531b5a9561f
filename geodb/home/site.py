"""The admin site, with the home page in place of Django's list of tables."""

from typing import Any

from django.apps import apps
from django.contrib import admin
from django.http import Http404, HttpRequest
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import path

from geodb.home import views

MENU = {
    "Mapping": ("Map", "Version", "Layer", "Job", "Schedule"),
    "Boreholes": ("Dataset", "Site", "Profile", "Import"),
    "Review": ("Flag", "Dismissal", "SitePair", "Correction", "Change"),
    "People": ("User", "Group"),
}
# A page that the menu does not name comes last in its app's section.
SECTION_OF_APP = {
    "maps": "Mapping",
    "layers": "Mapping",
    "catalogue": "Boreholes",
    "auth": "People",
    "accounts": "People",
}
for _label, _section_name in SECTION_OF_APP.items():
    apps.get_app_config(_label).verbose_name = _section_name  # for the trail above each page


class GeoDBSite(admin.AdminSite):
    site_header = site_title = "GeoDB"

    def get_urls(self) -> list[Any]:
        return [
            path("search/", self.admin_view(views.search), name="search"),
            path("waiting/", self.admin_view(views.waiting), name="waiting"),
            path("notices/", self.admin_view(views.dismiss), name="notices"),
            *super().get_urls(),
        ]

    def index(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        return views.home(request)

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        """A section's name leads to its first page, in the trail as in the menu."""
        for section in self.get_app_list(request):
            if section["name"] == SECTION_OF_APP.get(app_label):
                return redirect(section["app_url"])
        raise Http404

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """The menu follows the work, where Django's would follow the code and the alphabet."""
        sections: dict[str, list[Any]] = {name: [] for name in MENU}
        for app in super().get_app_list(request, app_label):
            for page in app["models"]:
                listing = (name for name, models in MENU.items() if page["object_name"] in models)
                sections[next(listing, SECTION_OF_APP.get(app["app_label"], "People"))].append(page)
        return [_section(name, pages) for name, pages in sections.items() if pages]


def _section(name: str, pages: list[Any]) -> dict[str, Any]:
    rank = {model: index for index, model in enumerate(MENU[name])}
    pages.sort(key=lambda page: rank.get(page["object_name"], len(rank)))
    url = pages[0]["admin_url"]
    return {"name": name, "app_label": name.lower(), "app_url": url, "models": pages}
