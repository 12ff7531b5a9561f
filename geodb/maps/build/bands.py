"""The units and meaning of each band, and running statistics of its values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band
from geodb.errors import GeoDBError
from geodb.maps.quantities import Quantity
from mapping.site.classes import EDITIONS, SCHEMES

CLASS_UNITS = "class"
SCHEME_TITLES = {scheme: EDITIONS[scheme] for scheme in SCHEMES}
# The standard normal's 95th percentile: this many sigmas either way hold 90%.
Z_90 = 1.6448536269514722
# The codes of `mapping.core.support.Support`, which is slow to import.
SUPPORT_NAMES = {0: "interpolated", 1: "weakly supported", 2: "extrapolated"}
SUPPORT_BAND = Band(
    "support",
    CLASS_UNITS,
    "Support by the sites: " + ", ".join(f"{n} = {name}" for n, name in SUPPORT_NAMES.items()),
)


def describe_band(name: str, quantity: Quantity) -> Band:
    label = quantity.label
    spread_of = f"ln {label}" if quantity.scale == "log" else label[0].lower() + label[1:]
    units, description = {
        "estimate": (quantity.units, label),
        "sigma": (quantity.sigma_units, f"Standard deviation of {spread_of}"),
        "mean": (quantity.units, f"{label}, mean"),
        "prior": (quantity.units, f"{label}, prior"),
        "depth": ("m", "Depth to bedrock"),
        "sigma_kriging": (quantity.sigma_units, "Sigma from the spacing of the sites"),
        "sigma_parameter": (quantity.sigma_units, "Sigma from the uncertain variogram"),
    }[name]
    return Band(name, units, description)


def class_names(band_name: str) -> dict[int, str]:
    """What each value of a class band stands for; empty for any other band."""
    scheme = band_name.removeprefix("class_").removesuffix("_low").removesuffix("_high")
    if not band_name.startswith("class_") or scheme not in SCHEMES:
        return {}
    return dict(enumerate(reversed(SCHEMES[scheme].names), start=1))


def code_names(band_name: str) -> dict[int, str]:
    """The same for any band of codes: site classes, or grades of support."""
    return SUPPORT_NAMES if band_name == SUPPORT_BAND.name else class_names(band_name)


def number_in_name(number: float) -> str:
    """0.3 as "0p3": band names also serve as netCDF variables and parts of addresses."""
    text = np.format_float_positional(number, precision=6, fractional=False, trim="-")
    return text.replace(".", "p").replace("-", "minus")


class BandStatistics:
    """Count, least, mean and greatest value of each band, gathered tile by tile."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self._names = [band.name for band in bands]
        self._count = np.zeros(len(bands), int)
        self._sum = np.zeros(len(bands))
        self._least = np.full(len(bands), np.nan)
        self._greatest = np.full(len(bands), np.nan)

    def add(self, values: NDArray) -> None:
        flat = values.reshape(len(self._names), -1)
        if (infinite := np.isinf(flat).any(axis=1)).any():
            raise GeoDBError(
                f"the {self._names[infinite.argmax()]} band overflows: the model runs wild far "
                "from the sites. Narrow grid.bounds, or use fewer drift terms."
            )
        self._count += np.isfinite(flat).sum(axis=1)
        self._sum += np.nansum(flat, axis=1, dtype=float)
        self._least = np.fmin(self._least, np.fmin.reduce(flat, axis=1))
        self._greatest = np.fmax(self._greatest, np.fmax.reduce(flat, axis=1))

    @property
    def is_empty(self) -> bool:
        return not self._count[0]

    def as_json(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "cells": int(count),
                "min": float(least) if count else None,
                "mean": float(total / count) if count else None,
                "max": float(greatest) if count else None,
            }
            for name, count, total, least, greatest in zip(
                self._names, self._count, self._sum, self._least, self._greatest, strict=True
            )
        }
