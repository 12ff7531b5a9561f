"""The versions that a site went into."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.catalogue.access import Viewer, get_dataset, visible_datasets
from geodb.catalogue.models import Site
from geodb.errors import NotFoundError
from geodb.maps.access import open_maps
from geodb.maps.inputs.snapshot import Provenance, Snapshot
from geodb.maps.models import Version
from geodb.maps.quantities import quantity_named
from geodb.maps.results import Results
from geodb.names import hint


def get_site(site_id: int, user: Viewer) -> Site:
    site = Site.objects.filter(dataset__in=visible_datasets(user), pk=site_id).first()
    if site is None:
        raise NotFoundError(f"there is no site {site_id}")
    return site


def site_named(name: str, dataset: str, user: Viewer) -> Site:
    sites = Site.objects.filter(dataset=get_dataset(dataset, user))
    site = sites.filter(name=name).first()
    if site is None:
        known = sites.values_list("name", flat=True)
        raise NotFoundError(f"dataset {dataset!r} has no site {name!r}; {hint(name, known)}")
    return site


def versions_using(site: Site, user: Viewer) -> list[dict[str, Any]]:
    """A row for each of the site's records in each version whose inputs the user may see."""
    datasets = {site.dataset_id, *site.changes.values_list("dataset", flat=True)}
    candidates = Version.objects.filter(map__in=open_maps(user), datasets__in=datasets).distinct()
    found = []
    for version in candidates.select_related("map").order_by("map__name", "-number"):
        columns = _columns(version.snapshot_sha256, version.provenance_sha256)
        for row in np.flatnonzero(columns["site_id"] == site.pk):
            value, other = float(columns["value"][row]), columns["quantity"][row]
            found.append(
                {
                    "map": version.map.name,
                    "version": version.number,
                    "published": version.is_published,
                    "created_at": version.created_at.isoformat(),
                    "record": columns["record"][row],
                    "value": None if np.isnan(value) else value,
                    "bound": columns["bound"][row],
                    "units": (quantity_named(other) if other else Results(version).summary).units,
                    "use": columns["use"][row],
                }
            )
    return found


@lru_cache(maxsize=128)
def _columns(snapshot_sha256: str, provenance_sha256: str) -> dict[str, NDArray]:
    """Only what is needed, compactly: the documents of a large map run to megabytes."""
    snapshot, provenance = Snapshot.read(snapshot_sha256), Provenance.read(provenance_sha256)
    own = snapshot.observations | provenance.observations
    own["quantity"] = [None] * len(own["value"])
    supporting = snapshot.supporting | provenance.supporting
    rows = {name: column + supporting.get(name, []) for name, column in own.items()}
    columns = {"site_id": np.array(rows["site_id"]), "value": np.array(rows["value"], float)}
    for name in ("record", "bound", "use", "quantity"):
        distinct: dict[str | None, str | None] = {}
        columns[name] = np.array([distinct.setdefault(text, text) for text in rows[name]], object)
    return columns
