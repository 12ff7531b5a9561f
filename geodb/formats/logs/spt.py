"""Standard penetration tests."""

import re
from collections.abc import Iterable, Sequence

from geodb.formats.boreholes.ags.dictionary import SITE, Heading
from geodb.formats.logs.base import Entry, Log, SiteLog
from geodb.formats.records import SptTest
from geodb.formats.tables.cells import plain_number
from geodb.formats.tables.column_meanings import Field
from geodb.formats.tables.site_rows import Grouped

_SHORT_DRIVE = re.compile(r"\d\s*(for|/)\s*\d+\s*mm|refus|\d\s*\+|>", re.IGNORECASE)
_FULL_DRIVE_MM = 300


class SptLog(SiteLog):
    name = kind = record = "spt"
    row_type = SptTest
    field_names = {"n": "spt_n", "refusal": "spt_refusal"}
    fields = (
        Field(
            "spt_n",
            "number",
            "spt nspt nvalue sptnvalue blowcount blows measuredn fieldn rawn nfield nmeasured",
            0,
            1000,
            has_own_rows=True,
        ),
        Field("spt_refusal", "flag", "refusal"),
        Field("energy_ratio_percent", "percent", "energyratio hammerefficiency", 1, 100),
    )
    ags_groups = {
        "ISPT": (
            SITE,
            Heading("ISPT_TOP", "depth_m", "2DP", "m", is_key=True),
            Heading("ISPT_NVAL", "spt_n", "0DP"),
            Heading("ISPT_ERAT", "energy_ratio_percent", "0DP", "%"),
            Heading("ISPT_REFU", "spt_refusal", "YN", "", "Refusal: the N value is a lower bound"),
        )
    }

    def is_in(self, rows: Grouped, others: Sequence[Log]) -> bool:
        return rows.table.has("depth_m", "top_m") and rows.table.has("spt_n")

    def read(self, rows: Grouped) -> Iterable[Entry]:
        refused = rows.table.number("spt_refusal") == 1
        return self.at_depths(rows.take(rows.table.filled("spt_n") | refused))

    def from_ags(self, row: dict[str, str]) -> dict[str, str]:
        """A drive that stopped short is a refusal, and its blows are a lower bound on N."""
        has_n, row = "ISPT_NVAL" in row, dict(row)

        def number(heading: str) -> float | None:
            return plain_number(row.get(heading, ""))

        if number("ISPT_ERAT") == 0:
            del row["ISPT_ERAT"]
        if "ISPT_REFU" in row:
            return row
        if blows := row.get("ISPT_NVAL") or row.get("ISPT_MAIN"):
            row["ISPT_NVAL"] = blows
        driven = [mm for n in range(3, 7) if (mm := number(f"ISPT_PEN{n}")) is not None]
        total = number("ISPT_NPEN") or 0
        short = bool(_SHORT_DRIVE.search(row.get("ISPT_REP", "")[:200]))
        if (number("ISPT_NVAL") or 0) >= 50 or not has_n:
            short |= sum(driven) < _FULL_DRIVE_MM if driven else 0 < total < 1.5 * _FULL_DRIVE_MM
        said = re.search(r"N ?= ?(\d+)", row.get("ISPT_REP", ""))
        if said and not blows and not short:
            row["ISPT_NVAL"] = said[1]
        return row | {"ISPT_REFU": "Y"} if short else row
