"""The content of the viewer's panels, cut to what the user may see."""

from typing import Any

from django.db.models import Prefetch
from django.urls import reverse

from geodb.catalogue.access import Viewer
from geodb.catalogue.curation.history import latest_of
from geodb.catalogue.models import Change, Site
from geodb.errors import GeoDBError, NotFoundError
from geodb.maps.access import may_see_inputs, visible_maps
from geodb.maps.models import Version
from geodb.maps.versions import reading as versions
from geodb.maps.versions.difference import difference
from geodb.places import Places
from geodb.publish.api.tiles import tile_template
from geodb.publish.changes import what_changed
from geodb.publish.changes.tables import change_tables
from geodb.publish.changes.usage import get_site, versions_using
from geodb.publish.exports.registry import downloads
from geodb.publish.tables import version as tables
from geodb.publish.tiles.footprint import footprint_of
from geodb.publish.tiles.scales import change_scale, scale_of
from geodb.publish.viewer.overlays import polygon_layers
from mapping.errors import MappingError

HEAVIEST_SITES = 8
MOST_MARKED = 2000


def map_list(user: Viewer) -> list[dict[str, Any]]:
    light = Version.objects.only("map", "number", "created_at", "summary")
    maps = visible_maps(user).exclude(latest=None).prefetch_related(Prefetch("versions", light))
    return [
        {
            "name": map_.name,
            "versions": [
                {
                    "number": version.number,
                    "date": f"{version.created_at:%Y-%m-%d}",
                    "published": version.pk == map_.published_id,
                    "quantity": version.summary["quantity"],
                }
                for version in map_.versions.all()
            ],
        }
        for map_ in maps
    ]


def version_panel(version: Version, user: Viewer) -> dict[str, Any]:
    reader, where = versions.reader_of(version), [version.map.name, version.number]
    found = {
        "title": str(version),
        "api": reverse("version-detail", args=where),
        "data": reverse("viewer-version", args=where),
        "summary": version.summary,
        "credits": versions.credits_of(version),
        "bounds": footprint_of(reader.raster.grid).bounds,
        "has_fine_cells": reader.finest_header().grid != reader.raster.grid,
        "depths": version.resolved["method"].get("depths", []),
        "bands": [_band(version, band) for band in version.bands],
        "downloads": [(file.title, file.url) for file in downloads(version, user)],
        "tables": [tables.brief_scores(version)._asdict()],
        "inputs": None,
    }
    if may_see_inputs(version.map, user):
        found["tables"] = [tables.facts(version)._asdict(), *found["tables"]]
        found["inputs"] = {
            "description": version.map.recipe.get("description", ""),
            "warnings": version.diagnostics["warnings"],
            "page": reverse("admin:maps_version_change", args=[version.pk]),
            "layers": polygon_layers(version),
            "can_suggest": versions.can_suggest(version),
        }
    return found


def weights_panel(
    version: Version, longitude: float, latitude: float, user: Viewer
) -> dict[str, Any]:
    """Of the cell's centre, since the value on show is the cell's."""
    grid = versions.reader_of(version).finest_header().grid
    inside, rows, columns = grid.cells_at(*Places.of(longitude, latitude).to(grid.crs))
    if inside.all():
        centre = Places(*grid.centres(rows, columns), grid.crs).lonlat()
        longitude, latitude = (float(degrees[0]) for degrees in centre)
    try:
        sites = versions.explain(version, longitude, latitude, user)["sites"]
    except (GeoDBError, MappingError) as error:
        return {"sites": [], "note": str(error)}
    rest, notes = sites[HEAVIEST_SITES:], ["Distances and weights are for the cell's centre."]
    if rest:
        notes.append(
            f"{len(rest):,} other sites weigh {sum(s['weight'] for s in rest):.2f} in all."
        )
    if abs(1 - (total := sum(site["weight"] for site in sites))) > 0.005:
        notes.append(f"The remaining {1 - total:.2f} goes to the mean or the prior.")
    if any(band["name"] == "prior" for band in version.bands):
        notes.append("The weights apply to each site's departure from the prior.")
    if "realisations" in version.resolved["method"]:
        notes.append("These are the weights of the kriging that the realisations scatter around.")
    return {
        "centre": [longitude, latitude],
        "sites": sites[:HEAVIEST_SITES],
        "note": " ".join(notes),
    }


def site_panel(version: Version, site_id: int, user: Viewer) -> dict[str, Any]:
    """The values are the version's own; the profiles are drawn as they stand today."""
    rows = [r for r in versions.inputs(version, user)["observations"] if r["site_id"] == site_id]
    units = "m" if version.recipe["data"].get("ground") else version.summary["units"]
    cells = [
        (
            " ".join(filter(None, (row["record"], row["method"]))) or "–",
            f"{row['basis']}, {row['use']}",
            f"{tables.bounded(row['value'], row['bound'])} {units}",
            tables.number(row["sigma"], 2),
        )
        for row in rows
    ]
    note = "" if rows else f"{version} does not use this site."
    header = ("Record", "Basis", "Value", f"Sigma ({version.summary['sigma_units']})")
    table = tables.TextTable(f"In {version}", header, cells, 2, note)
    found: dict[str, Any] = {
        "table": table._asdict(),
        "plots": [],
        "versions": [],
        "page": None,
        "note": "",
    }
    try:
        site = get_site(site_id, user)
    except NotFoundError:
        names = {key: rows[0][key] if rows else "" for key in ("site", "dataset")}
        return found | names | {"note": "This site is no longer in the catalogue."}
    found |= {
        "site": site.name,
        "dataset": site.dataset.name,
        "page": reverse("admin:catalogue_site_change", args=[site.pk]),
        "versions": versions_using(site, user),
        "plots": _plots(site, rows),
    }
    profiles = [row["record_id"] for row in rows]
    changes = Change.objects.filter(site=site.pk)
    own = changes.filter(profile=None) | changes.filter(profile__in=profiles)
    if rows and latest_of(own) > max(row["revision"] for row in rows):
        found["note"] = f"Edited since {version} was made. The drawing shows the site as it is now."
    return found


def comparison_panel(first: Version, second: Version, user: Viewer) -> dict[str, Any]:
    change = difference(first, second)
    is_open = all(may_see_inputs(version.map, user) for version in (first, second))
    found = what_changed(change, user) if is_open else change.as_json()
    bands = {band["name"] for band in first.bands} & {band["name"] for band in second.bands}
    sites = found.get("sites", {})
    return {
        "title": str(first),
        "data": reverse("viewer-version", args=[first.map.name, first.number]),
        "change": {
            "description": change.title,
            "units": "" if change.is_ratio else second.summary["units"],
            "measure": "Ratio" if change.is_ratio else "Difference",
            "legend": change_scale(change.reach, is_ratio=change.is_ratio).legend(),
        },
        "bands": {
            name: {
                "tiles": tile_template(first, name),
                "legend": scale_of(second, name, first).legend(),
            }
            for name in sorted(bands)
        },
        "tables": [table._asdict() for table in change_tables(found)],
        "sites": [
            {"kind": kind} | {key: row[key] for key in ("site", "site_id", "longitude", "latitude")}
            for kind in ("added", "removed", "edited")
            for row in sites.get(kind, [])[:MOST_MARKED]
        ],
    }


def _band(version: Version, band: dict[str, Any]) -> dict[str, Any]:
    name = band["name"]
    legend = scale_of(version, name).legend()
    # The legend replaces the key that ends a class band's description.
    description = band["description"].split(": ")[0] if legend["classes"] else band["description"]
    # With a ground layer the sites hold depths, and the estimate is a level.
    measured = ("depth",) if version.recipe["data"].get("ground") else ("estimate", "mean", "prior")
    return {
        "name": name,
        "description": description,
        "units": tables.units_text(band["units"]),
        "tiles": tile_template(version, name),
        "legend": legend,
        "colours_sites": name in measured,
    }


def _plots(site: Site, rows: list[dict[str, Any]]) -> list[dict[str, str]]:
    profiles = site.profiles.filter(pk__in=[row["record_id"] for row in rows])
    plots = [
        {
            "title": f"Velocity profile {profile.name}".strip(),
            "url": reverse("profile-plot", args=[profile.pk]),
        }
        for profile in profiles
    ]
    return plots or [{"title": "Borelog", "url": reverse("site-borelog", args=[site.pk])}]
