"""Strata: the described intervals of a borehole log."""

from collections.abc import Iterator, Sequence

from django.db import models

from geodb.catalogue.figures.panel import Panel
from geodb.catalogue.models.common import interval
from geodb.catalogue.models.logs.base import SiteLogRow
from geodb.catalogue.models.sites import Site
from geodb.catalogue.models.triggers import tracked
from geodb.formats import records


class Stratum(SiteLogRow):
    """A logged interval. Logs are kept as found, so strata may overlap."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="strata")
    top_m = models.FloatField("top (m)")
    bottom_m = models.FloatField("bottom (m)")
    description = models.TextField(blank=True)
    geology = models.TextField(blank=True)
    legend = models.TextField(blank=True)

    class Meta:
        verbose_name_plural = "strata"
        ordering = ["top_m", "id"]
        constraints = interval("gte")
        triggers = tracked("stratum", "site")

    def __str__(self) -> str:
        return f"stratum from {self.top_m:g} m"

    @classmethod
    def panels(cls, rows: Sequence[records.Stratum]) -> Iterator[Panel]:
        from geodb.catalogue.figures.strata import strata_panel  # Matplotlib is slow to import

        yield strata_panel(rows)

    @classmethod
    def deepest_m(cls, rows: Sequence[records.Stratum]) -> float:
        return max(stratum.bottom_m for stratum in rows)
