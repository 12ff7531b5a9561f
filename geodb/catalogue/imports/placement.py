"""Finds coordinates that are valid in themselves, but plainly a slip beside the dataset's."""

import numpy as np
from scipy.spatial import KDTree

from geodb.catalogue.derived.neighbour_checks import LEAST_SLIP_M, find_slips
from geodb.catalogue.derived.sphere import on_sphere
from geodb.catalogue.models import Dataset, Status
from geodb.formats.records import Problem, SiteRecord


def misplaced(records: list[SiteRecord], dataset: Dataset) -> dict[str, Problem]:
    """The problem of each such site, by name."""
    stored = dataset.sites.exclude(status=Status.REJECTED).values_list("longitude", "latitude")
    placed = [
        (record, record.position[:2])
        for record in records
        if record.position and record.review_status != Status.REJECTED
    ]
    if not placed or not (known := list(stored)):
        return {}
    others = KDTree(on_sphere(*np.array(known).T))
    slips = find_slips(others, np.array([position for _, position in placed]))
    return {
        record.name: Problem(
            record.source,
            f"site {record.name!r} lies {away_m / 1000:,.0f} km from dataset {dataset.name!r}, and "
            f"would fit with {slip}; correct it or, if it is right, give --trust-positions",
            "trust_positions",
        )
        for (record, _), (away_m, slip) in zip(placed, slips, strict=True)
        if slip and away_m > LEAST_SLIP_M
    }
