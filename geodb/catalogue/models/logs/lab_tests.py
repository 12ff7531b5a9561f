"""Laboratory index tests: density, fines and Atterberg limits."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from django.db import models

from geodb.catalogue.figures.panel import BLUE, GREEN, INK, Panel
from geodb.catalogue.models.common import depth, readable
from geodb.catalogue.models.derived import Flag
from geodb.catalogue.models.logs.base import SiteLogRow
from geodb.catalogue.models.sites import Site
from geodb.catalogue.models.triggers import tracked
from geodb.formats import records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAUSIBLE_DENSITY_KGM3 = (900.0, 3_500.0)


class LabTest(SiteLogRow):
    site = models.ForeignKey(Site, models.CASCADE, related_name="lab_tests")
    depth_m = models.FloatField("depth (m)")
    density_kgm3 = models.FloatField("density (kg/m³)", null=True, blank=True)
    fines_percent = models.FloatField("fines (%)", null=True, blank=True)
    liquid_limit_percent = models.FloatField("liquid limit (%)", null=True, blank=True)
    plastic_limit_percent = models.FloatField("plastic limit (%)", null=True, blank=True)

    class Meta:
        verbose_name = "laboratory test"
        ordering = ["depth_m", "id"]
        constraints = [
            depth("depth_m"),
            readable("density_kgm3", "The density", " kg/m³"),
            readable("fines_percent", "Fines", "%%"),
            readable("liquid_limit_percent", "The liquid limit", "%%"),
            readable("plastic_limit_percent", "The plastic limit", "%%"),
        ]
        triggers = tracked("labtest", "site")

    def __str__(self) -> str:
        return f"laboratory test at {self.depth_m:g} m"

    @classmethod
    def doubts(cls, rows: Sequence[records.LabTest]) -> Iterator[tuple[str, str]]:
        return check_density(_column(rows, "density_kgm3"))

    @classmethod
    def panels(cls, rows: Sequence[records.LabTest]) -> Iterator[Panel]:
        if any(np.isfinite(_column(rows, name)).any() for name in _INDEX_MARKS):
            yield Panel("Limits, fines (%)", partial(_draw_index_tests, rows))
        if any(test.density_kgm3 for test in rows):
            yield Panel("Density (kg/m³)", partial(_draw_density, rows))


def check_density(density_kgm3: records.Floats) -> Iterator[tuple[str, str]]:
    low, high = PLAUSIBLE_DENSITY_KGM3
    odd = density_kgm3[(density_kgm3 < low) | (density_kgm3 > high)]
    if odd.size:
        yield Flag.Check.UNIT, f"a density of {odd[0]:g} kg/m³: is it in g/cm³, kN/m³ or lb/ft³?"


_INDEX_MARKS = {
    "plastic_limit_percent": ("<", BLUE, "Plastic limit"),
    "liquid_limit_percent": (">", BLUE, "Liquid limit"),
    "fines_percent": ("s", GREEN, "Fines"),
}


def _column(tests: Sequence[records.LabTest], name: str) -> records.Floats:
    return np.array([getattr(test, name) for test in tests], dtype=float)


def _draw_index_tests(tests: Sequence[records.LabTest], axes: "Axes") -> None:
    depth_m = _column(tests, "depth_m")
    plastic, liquid = (
        _column(tests, "plastic_limit_percent"),
        _column(tests, "liquid_limit_percent"),
    )
    axes.hlines(depth_m, plastic, liquid, color="#999999", linewidth=1)
    for name, (marker, colour, label) in _INDEX_MARKS.items():
        if np.isfinite(values := _column(tests, name)).any():
            axes.plot(values, depth_m, marker, color=colour, markersize=3.5, label=label)
    axes.set_xlim(0, max(105.0, axes.get_xlim()[1]))


def _draw_density(tests: Sequence[records.LabTest], axes: "Axes") -> None:
    points = [(test.density_kgm3, test.depth_m) for test in tests if test.density_kgm3]
    axes.plot(*zip(*points, strict=True), "D", color=INK, markersize=3)
    axes.locator_params(axis="x", nbins=3)
    axes.margins(x=0.2)
