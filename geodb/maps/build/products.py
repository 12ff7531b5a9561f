"""Site classes, amplification and basin depths, as further bands of any Vs30 map."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from geodb.archive.raster_header import Band
from geodb.maps.build.bands import CLASS_UNITS, SCHEME_TITLES, class_names, number_in_name
from geodb.maps.recipe.products import ProductsSection
from mapping.core.transforms import NormalScore, Transform
from mapping.products import basin
from mapping.products.amplification import ROCK_PGA_RANGES_G, TITLES, VS30_RANGES_MPS, Amplification
from mapping.products.uncertain import UncertainVs30
from mapping.site.classes import (
    ROCK_CLASSES,
    SCHEMES,
    classes_of_estimate,
    soil_assumption,
    vs30_class,
    vs30_class_indices,
)

# Each class band's ending, the sigmas it adds to ln Vs30, and its column in the table of areas.
SHIFTS = (("", 0, "at_estimate"), ("_low", -1, "at_minus_sigma"), ("_high", 1, "at_plus_sigma"))
SCORE_BANDS = ("score_mean", "score_sigma")
# The bands that products are derived from, as far as a map has them.
SOURCE_BANDS = ("estimate", "sigma", *SCORE_BANDS)
# One value that holds more of a score table than this makes inferred scores rough.
NOTABLE_TIE = 0.1
AVERAGED = (
    "sigma is that of a whole cell's average. A single site varies more, so the class "
    "probabilities and the products' sigmas understate its doubt. Refine where that matters."
)


def scores_in(values: Mapping[str, Any]) -> tuple[Any, Any] | None:
    """The mean and sigma of the scores, if they are among these bands."""
    mean, sigma = (values.get(name) for name in SCORE_BANDS)
    return None if mean is None else (mean, sigma)


def classes_at(
    vs30_mps: float,
    sigma_ln: float | None,
    transform: Transform | None = None,
    scores: tuple[float, float] | None = None,
) -> dict[str, dict[str, Any]]:
    """For each code: its title, the class at the estimate and at ±1 sigma, and probabilities.

    `transform` is the map's: see `versions.products.transform_of`. `scores` is `scores_in` it.
    """
    vs30 = UncertainVs30(vs30_mps, sigma_ln or 0, transform, scores)
    found: dict[str, dict[str, Any]] = {}
    for scheme, title in SCHEME_TITLES.items():
        found[scheme] = {"title": title}
        for ending, shift, _ in SHIFTS:
            name = SCHEMES[scheme].names[vs30_class_indices(vs30.shifted(shift), scheme)]
            found[scheme][f"class{ending}"] = None if shift and sigma_ln is None else name
        shares = {name: float(p) for name, p in vs30.class_probabilities(scheme).items()}
        found[scheme]["probabilities"] = None if sigma_ln is None else shares
        found[scheme]["note"] = " ".join(class_notes(vs30_mps, scheme))
    return found


def class_notes(vs30_mps: float, scheme: str) -> Iterator[str]:
    """What the code asks of a class that is read from an estimated Vs30 alone."""
    names = [vs30_class(vs30_mps, scheme)]
    if scheme == "asce7_22":
        names = [str(each.name) for each in classes_of_estimate(vs30_mps)]
        yield (
            f"ASCE 7-22 (20.3) takes the most critical of the classes of Vs30 / 1.3, Vs30 and "
            f"1.3 × Vs30 where Vs30 is estimated: {', '.join(names)}."
        )
    if any(name in ROCK_CLASSES[scheme].names for name in names):
        yield f"{soil_assumption(scheme)}."


class Products:
    """`transform` is the one under which the map is Gaussian; None for the logarithm."""

    def __init__(
        self, section: ProductsSection, transform: Transform | None = None, *, has_sigma: bool
    ) -> None:
        self.section, self._transform, self.has_sigma = section, transform, has_sigma
        self.shifts = SHIFTS if has_sigma else SHIFTS[:1]

    def bands(self) -> tuple[Band, ...]:
        return tuple(band for band, _ in self._derive(UncertainVs30([], [])))

    def derive(self, values: dict[str, NDArray]) -> dict[str, NDArray]:
        """The product bands, from the `SOURCE_BANDS` among `values`, of any shape."""
        mapped, vs30 = self.mapped_vs30(values)
        derived = {}
        for band, known in self._derive(vs30):
            derived[band.name] = np.full(mapped.shape, np.nan, np.float32)
            derived[band.name][mapped] = known
        return derived

    def mapped_vs30(self, values: dict[str, NDArray]) -> tuple[NDArray, UncertainVs30]:
        """Rounded as the archive holds it, so that products made later are the same."""
        mapped = np.isfinite(values["estimate"])
        known = {n: values[n][mapped].astype(np.float32) for n in SOURCE_BANDS if n in values}
        sigma = known["sigma"] if self.has_sigma else np.zeros(1)
        return mapped, UncertainVs30(known["estimate"], sigma, self._transform, scores_in(known))

    def vs30_ranges(self) -> dict[str, tuple[int, int]]:
        """By title, the range of Vs30 in which each chosen model is valid."""
        ranges = {TITLES[a.model]: VS30_RANGES_MPS[a.model] for a in self.section.amplification}
        if self.section.basin_depths:
            ranges["the basin depths"] = basin.VS30_RANGE_MPS
        return ranges

    def warnings(self, *, has_scores: bool) -> Iterator[str]:
        """The warnings that apply to every cell."""
        if not self.has_sigma:
            yield "The map has no sigma, so its products have no uncertainty or probabilities."
        elif isinstance(table := self._transform, NormalScore) and not has_scores:
            tie = np.max(ndtr(table.highest) - ndtr(table.lowest))
            if tie > NOTABLE_TIE:
                yield (
                    f"About {tie:.0%} of the normal scores stand for one value, so class "
                    "probabilities and classes at ±1 sigma are rough near it. Use "
                    'transform = "log", or kind = "simulation".'
                )
        for model, level in dict.fromkeys(
            (a.model, a.rock_pga) for a in self.section.amplification
        ):
            least, greatest = ROCK_PGA_RANGES_G.get(model, (0, np.inf))
            if not least <= level <= greatest:
                yield (
                    f"A rock PGA of {level:g} g is outside the {least} to {greatest} g that "
                    f"{TITLES[model]} can speak for; on soft ground the factor may be far off."
                )

    def _derive(self, vs30: UncertainVs30) -> Iterator[tuple[Band, NDArray]]:
        for scheme in self.section.site_classes:
            yield from self._classes(scheme, vs30)
        for wanted in self.section.amplification:
            yield from self._amplification(wanted.amplification(), vs30)
        if region := self.section.basin_depths:
            for name, units, depth in (("z1p0", "m", basin.z1p0_m), ("z2p5", "km", basin.z2p5_km)):
                band = Band(name, units, f"Z{name[1]}.{name[3]} from Vs30, {region.capitalize()}")
                yield from self._with_sigma(band, partial(depth, region=region), vs30)

    def _classes(self, scheme: str, vs30: UncertainVs30) -> Iterator[tuple[Band, NDArray]]:
        title, names = SCHEME_TITLES[scheme], class_names(f"class_{scheme}")
        key = ", ".join(f"{code} = {name}" for code, name in names.items())
        for ending, shift, _ in self.shifts:
            where = f" at {shift:+d} sigma" if shift else ""
            band = Band(f"class_{scheme}{ending}", CLASS_UNITS, f"{title} class{where}: {key}")
            yield band, len(names) - vs30_class_indices(vs30.shifted(shift), scheme)
        if self.has_sigma and self.section.class_probabilities:
            for name, share in vs30.class_probabilities(scheme).items():
                description = f"Probability of {title} class {name}"
                yield Band(f"p_{scheme}_{name.lower()}", "1", description), share

    def _amplification(
        self, model: Amplification, vs30: UncertainVs30
    ) -> Iterator[tuple[Band, NDArray]]:
        period, level = model.period, model.rock_pga_g
        if isinstance(period, str):
            part, measure = period, period.upper()
        else:
            part, measure = f"{number_in_name(period)}s", f"SA({period:g} s)"
        name = f"amp_{model.model}_{part}_{number_in_name(level)}g"
        about = f"Amplification of {measure} at {level:g} g, {TITLES[model.model]}"
        found = list(self._with_sigma(Band(name, "1", about), model.factor, vs30))
        yield from found
        if self.has_sigma and model.model != "boore2014":
            band = Band(f"{name}_motion_sigma", "ln", f"{about}: sigma of the whole ground motion")
            yield band, np.hypot(found[1][1], model.motion_sigma(vs30.median))

    def _with_sigma(
        self, band: Band, derive: Callable[[NDArray], NDArray], vs30: UncertainVs30
    ) -> Iterator[tuple[Band, NDArray]]:
        yield band, derive(vs30.median)
        if self.has_sigma:
            mean, spread = vs30.propagate(derive)
            yield Band(f"{band.name}_sigma", "ln", f"{band.description}: sigma from Vs30"), spread
            yield Band(f"{band.name}_mean", band.units, f"{band.description}: mean"), mean
