"""Standard penetration tests."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Q

from geodb.catalogue.figures.panel import INK, RED, Panel
from geodb.catalogue.models.common import depth, readable, rule
from geodb.catalogue.models.derived import Flag
from geodb.catalogue.models.logs.base import SiteLogRow
from geodb.catalogue.models.sites import Site
from geodb.catalogue.models.triggers import tracked
from geodb.formats import records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEEPEST_LIKELY_M = 150.0


class SptTest(SiteLogRow):
    site = models.ForeignKey(Site, models.CASCADE, related_name="spt")
    depth_m = models.FloatField("depth (m)")
    n = models.FloatField("N", null=True, blank=True, help_text="The uncorrected blow count.")
    refusal = models.BooleanField(default=False)
    energy_ratio_percent = models.FloatField("energy ratio (%)", null=True, blank=True)

    class Meta:
        verbose_name = "SPT"
        ordering = ["depth_m", "id"]
        constraints = [
            depth("depth_m"),
            readable("n", "N", meaning="spt_n"),
            readable("energy_ratio_percent", "The energy ratio", "%%"),
            rule("has_result", Q(n__isnull=False) | Q(refusal=True), "Give N, or mark a refusal."),
        ]
        triggers = tracked("spttest", "site")

    def __str__(self) -> str:
        return f"SPT at {self.depth_m:g} m"

    @classmethod
    def doubts(cls, rows: Sequence[records.SptTest]) -> Iterator[tuple[str, str]]:
        if (depth_m := cls.deepest_m(rows)) > DEEPEST_LIKELY_M:
            message = f"an SPT at {depth_m:g} m: are the depths in feet or centimetres?"
            yield Flag.Check.UNIT, message

    @classmethod
    def panels(cls, rows: Sequence[records.SptTest]) -> Iterator[Panel]:
        yield Panel("SPT N", partial(_draw_blows, rows))


def _draw_blows(tests: Sequence[records.SptTest], axes: "Axes") -> None:
    most = max(50.0, *(test.n or 0.0 for test in tests))
    counted = [(test.n, test.depth_m) for test in tests if not test.refusal]
    refused = [(test.n or most, test.depth_m) for test in tests if test.refusal]
    if counted:
        axes.plot(*zip(*counted, strict=True), "o", color=INK, markersize=3.5)
    if refused:
        axes.plot(*zip(*refused, strict=True), ">", color=RED, markersize=5, label="SPT refusal")
    axes.set_xlim(0, 1.1 * most)
