"""Laboratory index tests: density, fines and Atterberg limits."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from geodb.formats.boreholes.ags.dictionary import SAMPLE, SITE, SPECIMEN, Heading
from geodb.formats.logs.base import Entry, Log, SiteLog
from geodb.formats.records import LabTest
from geodb.formats.tables.column_meanings import Field
from geodb.formats.tables.site_rows import Grouped


class LabTestLog(SiteLog):
    name = "lab_tests"
    kind = record = "lab"
    row_type = LabTest
    fields = (
        Field("fines_percent", "percent", "fines finescontent fc", 0, 100),
        Field("liquid_limit_percent", "percent", "liquidlimit ll wl", 0, 1000),
        Field("plastic_limit_percent", "percent", "plasticlimit pl wp", 0, 1000),
    )
    ags_groups = {
        "SAMP": SAMPLE,
        "LDEN": (*SPECIMEN, Heading("LDEN_BDEN", "density_kgm3", "2DP", "Mg/m3")),
        "IDEN": (
            SITE,
            Heading("IDEN_DPTH", "depth_m", "2DP", "m"),
            Heading("IDEN_IDEN", "density_kgm3", "2DP", "Mg/m3"),
        ),
        "GRAG": (*SPECIMEN, Heading("GRAG_FINE", "fines_percent", "1DP", "%")),
        "LLPL": (
            *SPECIMEN,
            Heading("LLPL_LL", "liquid_limit_percent", "0DP", "%"),
            Heading("LLPL_PL", "plastic_limit_percent", "XN", "%"),
        ),
        "RDEN": (*SPECIMEN, Heading("RDEN_BDEN", "density_kgm3")),
        # AGS3's groups of rock and classification tests.
        "ROCK": (*SPECIMEN, Heading("ROCK_BDEN", "density_kgm3")),
        "CLSS": (
            *SPECIMEN,
            Heading("CLSS_LL", "liquid_limit_percent", "0DP", "%"),
            Heading("CLSS_PL", "plastic_limit_percent", "XN", "%"),
            Heading("CLSS_BDEN", "density_kgm3", "2DP", "Mg/m3"),
        ),
    }

    @property
    def reads(self) -> tuple[str, ...]:
        return (*super().reads, "sample")

    def is_in(self, rows: Grouped, others: Sequence[Log]) -> bool:
        # Density beside Vs belongs to the layer.
        results = set(self.results).difference(*(other.columns for other in others))
        return rows.table.has("depth_m", "top_m") and rows.table.has(*results)

    def combine(self, entries: list[Entry]) -> Iterable[Entry]:
        """Different tests on the same sample and depth become one entry."""
        combined: list[Entry] = []
        places: dict[tuple[str, float, str], int] = {}
        for entry in entries:
            site, test, sample = entry
            place = len(combined)
            if sample is not None:
                place = places.setdefault((site, test.depth_m, sample), place)
            new = {name: v for name in self.results if (v := getattr(test, name)) is not None}
            earlier = combined[place].row if place < len(combined) else None
            if earlier and all(getattr(earlier, name) is None for name in new):
                combined[place] = entry._replace(row=earlier._replace(**new))
            else:
                combined.append(entry)
        return combined

    def to_ags(self, rows: Sequence[LabTest]) -> Iterator[tuple[str, dict[str, Any]]]:
        for number, test in enumerate(rows, 1):
            sample = test._asdict() | {"top_m": test.depth_m, "SAMP_REF": str(number)}
            yield "SAMP", sample
            if test.density_kgm3 is not None:
                yield "LDEN", sample | {"density_kgm3": round(test.density_kgm3 / 1000, 12)}
            if test.fines_percent is not None:
                yield "GRAG", sample
            if test.liquid_limit_percent is not None or test.plastic_limit_percent is not None:
                yield "LLPL", sample
