"""Strata: the described intervals of a borehole log."""

from collections.abc import Iterable, Sequence

import numpy as np

from geodb.formats.boreholes.ags.dictionary import SITE, Heading
from geodb.formats.logs.base import Entry, Log, SiteLog
from geodb.formats.records import Stratum
from geodb.formats.tables.column_meanings import BOUND_FIELDS, DEPTH_FIELDS, Field
from geodb.formats.tables.layer_depths import with_bounds
from geodb.formats.tables.site_rows import Grouped


class StrataLog(SiteLog):
    name = kind = "strata"
    record = "stratum"
    row_type = Stratum
    has_intervals = True
    fields = (
        Field(
            "description",
            "text",
            "lithology soil soiltype soildescription material stratum",
            has_own_rows=True,
        ),
        Field("geology", "text", "formation geologicalunit geologycode", has_own_rows=True),
        Field("legend", "text", "legendcode uscs", has_own_rows=True),
    )
    ags_groups = {
        "GEOL": (
            SITE,
            Heading("GEOL_TOP", "top_m", "2DP", "m", is_key=True, always_read=True),
            Heading("GEOL_BASE", "bottom_m", "2DP", "m", is_key=True, always_read=True),
            Heading("GEOL_DESC", "description"),
            Heading("GEOL_LEG", "legend", "PA"),
            Heading("GEOL_GEOL", "geology", "PA"),
        )
    }

    @property
    def reads(self) -> tuple[str, ...]:
        return (*super().reads, "layer")

    def is_in(self, rows: Grouped, others: Sequence[Log]) -> bool:
        table = rows.table
        # With one row a site, a lone depth is the hole's total depth.
        lone_depths = (
            table.has(*DEPTH_FIELDS)
            and all(other.has_intervals for other in others)
            and len(np.unique(rows.site.codes)) < len(table)
        )
        return table.has(*self.results) and (table.has(*BOUND_FIELDS) or lone_depths)

    def read(self, rows: Grouped) -> Iterable[Entry]:
        # Rows without a description still count towards the depths, unless each row has its own.
        declared = rows.table.kinds == (self.kind,)
        if rows.table.has("top_m") and rows.table.has("bottom_m"):
            rows = rows.take(rows.table.filled(*self.results) | declared)
        rows = with_bounds(rows.take(rows.table.filled(*DEPTH_FIELDS, *self.results)))
        rows = rows.take(rows.table.filled(*self.results) | declared)
        top, bottom = rows.table.numbers["top_m"], rows.table.numbers["bottom_m"]
        rows.reject(
            bottom < top, lambda i: f"the base, {bottom[i]:g} m, is above the top, {top[i]:g} m"
        )
        flat = np.isinf(bottom) | (bottom == top)
        rows.warn(flat, "a stratum without a base below its top was left out of the log")
        return self.entries(rows.take(~flat))
