"""A variogram's settings: fit the parameters that are not given, and krige with the result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mapping.core.compute import single_blas_thread
from mapping.core.gaussian import GaussianFit
from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import require_choice
from mapping.core.spacing import extent_m, spacing_m
from mapping.core.trend import Structure, Trend
from mapping.core.variogram_model import ModelName, Variogram
from mapping.errors import MappingError, TooFewSitesError
from mapping.models.kriging.base import KrigingFit, Origin
from mapping.models.kriging.stable import krige
from mapping.models.site_correction import through_error_free_sites
from mapping.variogram.empirical import PairEstimator, detrended
from mapping.variogram.least_squares import fit_wls
from mapping.variogram.likelihood import fit_reml
from mapping.variogram.search import SearchSpace

FitMethod = Literal["fixed", "wls", "reml"]
FEW_SITES = 30
# Sites lie on a line if their spread across it is below this share of that along it.
LINE_WIDTH = 1e-3


@dataclass(frozen=True)
class VariogramSpec:
    """A variogram, wholly or partly given. What is given stays; the rest is fitted.

    model : by default exponential. Parameters mean what they do in `Variogram`.
    fit : "fixed" needs sill and range, and takes a missing nugget as 0.
    anisotropic : fit azimuth and ratio. Giving one of the two fits the other.
    estimator : of the empirical variogram, for "wls".
    exact_sites : with more sites than this, "reml" multiplies the likelihoods of small groups.
    earlier : what "wls" found before, kept if it fits as well. Sill and nugget can trade off so
        evenly that rounding decides where the search stops, and so differs between processors.
    """

    model: ModelName | None = None
    fit: FitMethod = "reml"
    sill: float | None = None
    nugget: float | None = None
    range: float | None = None
    azimuth: float | None = None
    ratio: float | None = None
    anisotropic: bool = False
    estimator: PairEstimator = "matheron"
    exact_sites: int = 1000
    earlier: Variogram | None = None

    def __post_init__(self) -> None:
        require_choice("the variogram's fit", self.fit, FitMethod)
        require_choice("the variogram estimator", self.estimator, PairEstimator)
        if self.fit == "fixed" and (self.sill is None or self.range is None):
            raise MappingError("a fixed variogram needs its sill and range")
        if self.fit == "fixed" and self.anisotropic and None in (self.azimuth, self.ratio):
            raise MappingError("a fixed anisotropic variogram needs its azimuth and ratio")
        self._guess((), variance=1.0, range_m=1.0, damping=0.0)

    def condition(self, data: GaussianData, structure: Structure) -> GaussianFit:
        """Fit what is not given, and krige with the result."""
        return self._krige(data, structure)

    def _krige(self, data: GaussianData, structure: Structure) -> KrigingFit:
        with single_blas_thread():
            trend = structure.resolve(data)
            variogram, origin = self._resolve(data, trend)
            if self.range is not None and self.range < spacing_m(data.points.xy) / 10:
                note = (
                    f"The variogram's practical range of {self.range:g} m is far below the "
                    "distance between sites, so the map is little more than its trend. Ranges are "
                    "in metres."
                )
                origin = replace(origin, warnings=(*origin.warnings, note))
            return krige(data, trend, variogram, origin)

    def _free(self, structure: Structure) -> tuple[str, ...]:
        if structure.damping is None and self.fit != "reml":
            raise MappingError('damping can only be estimated with fit = "reml"')
        if structure.damping and self.fit == "wls":
            raise MappingError('damping needs fit = "reml" or "fixed": lag bins cannot show it')
        if self.fit == "fixed":
            return ()
        names = ["sill", "nugget", "range"]
        directed = self.anisotropic or self.azimuth is not None or self.ratio is not None
        if directed and self.ratio != 1:
            names += ["azimuth", "ratio"]
        free = tuple(name for name in names if getattr(self, name) is None)
        return (*free, "damping") if structure.damping is None else free

    def _guess(
        self, free: tuple[str, ...], variance: float, range_m: float, damping: float
    ) -> Variogram:
        return Variogram(
            model=self.model or "exponential",
            sill=0.75 * variance if self.sill is None else self.sill,
            nugget=0.25 * variance if "nugget" in free else self.nugget or 0.0,
            range=range_m if self.range is None else self.range,
            azimuth=self.azimuth or 0.0,
            ratio=(0.5 if "ratio" in free else 1.0) if self.ratio is None else self.ratio,
            damping=damping,
        )

    def _resolve(self, data: GaussianData, trend: Trend) -> tuple[Variogram, Origin]:
        free, damping = self._free(trend.structure), trend.structure.damping
        if not free:
            return self._guess(free, 1.0, 1.0, damping or 0.0), Origin("fixed")
        needed = len(free) + int(np.sum(trend.precision == 0)) + 1
        if len(data) < needed:
            raise TooFewSitesError(
                f"too few sites: fitting this variogram takes at least {needed}, and there are "
                f"{len(data)}; add sites or give a fixed variogram"
            )
        residual, noise = detrended(data, trend)
        variance = float(np.mean(residual**2))
        if variance <= 1e-12 * data.values.var():
            raise MappingError(
                "the prior or drift reproduces every value exactly, which leaves no variogram to "
                "fit; check that the values were not read off that layer"
            )
        xy = data.points.xy
        along, across = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
        if across < LINE_WIDTH * along and {"azimuth", "ratio"} & set(free):
            raise MappingError(
                "the sites are collinear (they lie on one line), so they cannot show anisotropy; "
                "leave it out, or give its azimuth and ratio"
            )
        contrast_sigma = float(trend.at(data.points).contrast.std())
        if contrast_sigma < 1e-9 and damping is None:
            return self._resolve(
                data, replace(trend, structure=replace(trend.structure, damping=0))
            )
        contrast_sigma = contrast_sigma or 1.0
        damping = 0.2 / contrast_sigma if damping is None else damping
        guess = self._guess(free, variance, extent_m(xy) / 4, damping)
        space = SearchSpace.around(
            guess, free, variance, spacing_m(xy), extent_m(xy), contrast_sigma
        )
        if self.fit == "reml":
            variogram, converged = fit_reml(data, trend, space, self.exact_sites)
        else:
            informative = noise <= max(variance, np.median(noise))
            variogram, converged = fit_wls(
                xy[informative],
                residual[informative],
                noise[informative],
                space,
                self.estimator,
                data.seed,
                self.earlier and replace(guess, **{n: getattr(self.earlier, n) for n in free}),
            )
        warnings = space.warnings(variogram)
        if not converged:
            warnings.append("The variogram fit did not converge; the best values found are used.")
        if len(data) < FEW_SITES:
            warnings.append(
                f"A variogram fitted to {len(data)} sites is uncertain, and sigma leaves that "
                'out, so it is probably too small. fit = "bayesian" includes it.'
            )
        return variogram, Origin(self.fit, free, tuple(warnings))


class ContinuousSpec(VariogramSpec):
    """The same, for a map that reaches the value of an error-free site without a jump."""

    def condition(self, data: GaussianData, structure: Structure) -> GaussianFit:
        return through_error_free_sites(self.uncorrected(data, structure))

    def uncorrected(self, data: GaussianData, structure: Structure) -> KrigingFit:
        """Return kriging that leaves out the nugget of every site."""
        return self._krige(data, replace(structure, exact_at_sites=False))
