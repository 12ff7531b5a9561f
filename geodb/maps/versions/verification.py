"""Recompute a version from its stored snapshot and compare it with its stored raster."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geodb.archive.documents import read_document
from geodb.archive.files import read_file
from geodb.maps.build.map_raster import MapRaster
from geodb.maps.methods import METHODS
from geodb.maps.methods.executor import Executor
from geodb.maps.methods.reader import raster_of
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.versions.reading import fit_again

# Of each band's largest magnitude. An optimiser stops a little elsewhere on another processor.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Verdict:
    """`differences` holds each band's largest, as a share of its largest magnitude."""

    passed: bool
    message: str
    differences: dict[str, float | None]


def verify(version: Version) -> Verdict:
    """Reading checks every hash on the way, and raises ArchiveError for a damaged part."""
    stored = raster_of(version)
    stored.check_complete()
    read_document(version.provenance_sha256)
    read_document(version.diagnostics_sha256)
    raster = MapRaster(fit_again(version), Executor())
    largest = dict.fromkeys(stored.header.band_names, 0.0)
    for tile, values in raster.tiles():
        recomputed = dict(zip(raster.header.band_names, values, strict=True))
        for name, plane in zip(largest, stored.read_tile(tile), strict=True):
            largest[name] = max(largest[name], _difference(plane, recomputed.get(name)))
    shares = {
        name: largest[name] / (max(abs(band.min or 0), abs(band.max or 0)) or 1)
        for name, band in Results(version).bands.items()
    }
    for name, sha256 in version.attachments.items():
        content, attachment = read_file(sha256), raster.attachments.get(name)
        shares[name] = attachment.difference_from(content) if attachment else np.inf
    worst = max(shares, key=shares.__getitem__)
    passed = shares[worst] <= TOLERANCE
    message = _describe(version, worst, shares[worst], passed)
    return Verdict(passed, message, {k: v if np.isfinite(v) else None for k, v in shares.items()})


def _difference(stored: NDArray, recomputed: NDArray | None) -> float:
    if recomputed is None or (np.isnan(stored) != np.isnan(recomputed)).any():
        return np.inf
    return float(np.nan_to_num(np.abs(stored - recomputed)).max())


def _describe(version: Version, band: str, share: float, passed: bool) -> str:
    if passed:
        message = (
            f"{version} is reproduced: largest difference {share:.1g}, tolerance {TOLERANCE:g}."
        )
    elif np.isinf(share):
        message = f"{version} is not reproduced: the {band} band has values in other cells."
    else:
        message = (
            f"{version} is not reproduced: the {band} band differs by {share:.2g} of its largest "
            f"value, and the tolerance is {TOLERANCE:g}."
        )
    revision = METHODS[version.method].revision
    if revision != version.method_revision:
        message += (
            f" It was made by revision {version.method_revision} of the {version.method} method; "
            f"this is revision {revision}."
        )
        if not passed:
            message += " What is stored is intact. Run the map again for the corrected values."
    return message
