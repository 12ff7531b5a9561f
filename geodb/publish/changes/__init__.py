"""What changed between two versions, and why."""

from collections.abc import Iterator
from typing import Any

from geodb.catalogue.access import Viewer
from geodb.maps.access import require_inputs
from geodb.maps.inputs.snapshot import Provenance, Snapshot
from geodb.maps.models import Version
from geodb.maps.versions.difference import Difference
from geodb.publish.changes.sites import site_changes


def what_changed(change: Difference, user: Viewer) -> dict[str, Any]:
    """The change in the cells, with the changes in sites, layers, recipe, fit and validation."""
    pair = change.first, change.second
    for version in pair:
        require_inputs(version.map, user)
    return change.as_json() | {
        "sites": site_changes(*pair),
        "layers": list(_layer_changes(*pair)),
        "recipe": differences(*(version.recipe for version in pair)),
        "parameters": differences(*map(_parameters, pair)),
        "validation": differences(*(version.summary["scores"] for version in pair)),
    }


def differences(before: dict[str, Any], after: dict[str, Any]) -> list[dict[str, Any]]:
    """Each dotted key whose value differs; None stands for a key that one side lacks."""
    old, new = dict(_flat(before)), dict(_flat(after))
    return [
        {"key": key, "before": old.get(key), "after": new.get(key)}
        for key in sorted(old | new)
        if old.get(key) != new.get(key)
    ]


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _parameters(version: Version) -> dict[str, Any]:
    software = {"version": version.software_version, "method_revision": version.method_revision}
    return version.resolved | {"software": software}


def _layer_changes(first: Version, second: Version) -> Iterator[dict[str, Any]]:
    old, new = (Snapshot.read(version.snapshot_sha256).layers for version in (first, second))
    changed = [name for name in sorted(old | new) if old.get(name) != new.get(name)]
    if not changed:
        return
    sources = [Provenance.read(version.provenance_sha256).layers for version in (first, second)]
    for name in changed:
        before, after = (layers.get(name, {}).get("revision") for layers in sources)
        yield {"layer": name, "revision_before": before, "revision_after": after}
