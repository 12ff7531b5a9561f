"""The conditions on which a schedule publishes a version."""

from collections.abc import Iterator

import numpy as np

from geodb.archive.rasters import StoredRaster
from geodb.maps.definitions import doubts_about_sigma
from geodb.maps.models import Publication, Schedule, Version
from geodb.places import Places


def failed_gates(schedule: Schedule, version: Version) -> Iterator[str]:
    """A sentence for each. A gate fails when the version lacks the figure that it reads."""
    summary = version.summary
    scores = summary["scores"].get(schedule.scored_by, {})
    model, constant = scores.get("model") or {}, scores.get("constant") or {}
    design = schedule.get_scored_by_display()
    bias = model.get("bias")
    figures = {
        "min_sites": ("Sites", summary["sites"]),
        "max_warnings": ("Warnings", summary["warnings"]),
        "max_rmse": (f"{design} RMSE", model.get("rmse")),
        "max_bias": (f"{design} bias", bias and abs(bias)),
        "min_coverage_95": (f"{design} coverage of the 95% interval", model.get("coverage_95")),
    }
    limits = schedule.gates()
    if "max_change_percent" in limits and (baseline := _last_published(version)):
        change = largest_change_percent(baseline, version)
        figures["max_change_percent"] = (f"Change from {baseline} (%)", change)
    for name, (label, figure) in figures.items():
        if (limit := limits.get(name)) is None:
            continue
        is_minimum = name.startswith("min_")
        if figure is None or not (figure >= limit if is_minimum else figure <= limit):
            found = "not available" if figure is None else f"{figure:.6g}"
            yield f"{label}: {found}; the gate is at {'least' if is_minimum else 'most'} {limit:g}."
    if schedule.must_beat_constant:
        ours, flat = model.get("rmse"), constant.get("rmse")
        if ours is None or flat is None:
            yield f"{design} RMSE: not available, and it must beat a constant."
        elif ours >= flat:
            yield f"{design} RMSE: {ours:.6g}, no better than a constant's {flat:.6g}."
    if schedule.auto_publish:
        yield from doubts_about_sigma(version)


def _last_published(version: Version) -> Version | None:
    """Even if it has been withdrawn: that must not switch the gate off."""
    publication = Publication.objects.filter(version__map=version.map_id).order_by("id").last()
    return publication.version if publication else None


def largest_change_percent(old: Version, new: Version) -> float | None:
    """Of the estimate, over the new cells that the old version covers. None if there are none."""
    if old.summary["quantity"] != new.summary["quantity"]:
        return None
    before, after = StoredRaster(old.raster_sha256), StoredRaster(new.raster_sha256)
    largest = np.nan
    for tile, values in after.read_tiles([0]):
        centres = Places(*after.grid.tile_centres(tile), after.grid.crs)
        (was,) = before.sample(*centres.to(before.grid.crs), [0])
        difference = np.abs(values.ravel() - was)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(difference == 0, 0, difference / np.abs(was))
        largest = np.fmax(largest, np.fmax.reduce(shares))
    return None if np.isnan(largest) else 100 * float(largest)
