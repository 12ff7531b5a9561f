"""The expected profile as the point panel shows it."""

from typing import Any

from geodb.catalogue.access import Viewer
from geodb.errors import GeoDBError
from geodb.maps.models import Version
from geodb.maps.results.text import TextTable, bounded, number
from geodb.publish.expected_profile.service import ProfileOptions, expected_profile

CASES = {"low": "Low (5%)", "median": "Median", "high": "High (95%)"}


def expected_panel(
    version: Version, user: Viewer, longitude: float, latitude: float, model: str | None
) -> dict[str, Any]:
    """Without a table where no profile can be made; the note then says why."""
    options = ProfileOptions.model_validate({"model": model})
    try:
        found = expected_profile(version, user, longitude, latitude, options)
    except GeoDBError as error:
        return {"table": None, "notes": [f"None here: {error}"]}
    rows = [
        (
            CASES[case.name],
            number(case.average_mps),
            bounded(case.period_s, "lower" if case.period_is_lower_bound else None, 2),
            "–" if case.peak_hz is None else number(case.peak_hz, 2),
        )
        for case in found.cases
    ]
    header = ("", f"{found.quantity} (m/s)", "Period (s)", "First peak (Hz)")
    note = (
        f"With the shape of {found.shape_from}. The period is four times the travel time. Where Vs "
        "rises gradually, the first peak lies at a shorter one."
    )
    table = TextTable("", header, rows, note=note)
    return {"table": table._asdict(), "notes": found.notes}
