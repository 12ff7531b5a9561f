"""Turn a recipe's method into one of `mapping`'s estimators."""

from typing import Any

import numpy as np
import shapely

import mapping
from geodb.catalogue.layers.content import PolygonLayer, RasterLayer
from geodb.errors import GeoDBError
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.inputs.training_data import Covariates, TrainingData
from geodb.maps.methods.kriging.settings import (
    AutoMethod,
    ConditionedMethod,
    InverseDistanceMethod,
    KrigingMethod,
    PointMethod,
    TrendMethod,
)
from geodb.maps.methods.kriging.variogram_settings import VariogramSection
from geodb.places import WGS84, Places, lattice
from mapping.core.gaussian import GaussianModel
from mapping.core.transforms import DEFAULT_TRANSFORM
from mapping.errors import MappingError
from mapping.models.estimators import Estimator
from mapping.priors.variogram import VariogramPrior

# Ample for thousands of draws of 30; a larger prior is thinned evenly.
MOST_PRIOR_CELLS = 250_000
POLYGON_LATTICE_SIDE = 400


def training_data_of(inputs: MapInputs, method: PointMethod) -> TrainingData:
    layers, prior = inputs.layers, method.only_prior
    units = (layers.units_of(prior) if prior else None) or inputs.recipe.validation.geology
    prior_sigma = layers.sigma_of(prior) if prior else None
    drift: tuple[str, ...] = ()
    if isinstance(method, TrendMethod):
        prior_sigma, drift = method.prior_sigma or prior_sigma, method.drift_layers
    covariates = Covariates(prior, prior_sigma, units, drift, () if prior else method.priors)
    return TrainingData(inputs, covariates, method.transform)


def estimator_of(inputs: MapInputs, method: PointMethod, notes: list[str]) -> Estimator:
    """Appends to `notes` what the user should know about the choices made."""
    options: dict[str, Any] = {
        "transform": method.transform,
        "neighbours": method.neighbours,
        "measurement_error": method.measurement_error,
        "seed": method.seed,
    }
    if isinstance(method, InverseDistanceMethod):
        return mapping.InverseDistance(power=method.power, **options)
    assert isinstance(method, AutoMethod | KrigingMethod | ConditionedMethod)
    options |= {"gaps": method.gaps, "drift": method.drift}
    if method.variogram:
        options["variogram"] = variogram_of(inputs, method, method.variogram, notes)
    if isinstance(method, KrigingMethod):
        return mapping.Kriging(
            type=method.implied_type, mean=method.mean, deutsch=method.deutsch, **options
        )
    options["units"] = corrects_units(inputs, method)
    if isinstance(method, AutoMethod):
        return mapping.Auto(bias=method.bias, **options)
    return mapping.Conditioned(
        bias=method.bias,
        scale_by_prior_sigma=method.scale_by_prior_sigma,
        damping=method.damping,
        **options,
    )


def corrects_units(inputs: MapInputs, method: PointMethod) -> bool:
    """Whether the one prior is made of geological units, each of which the sites correct."""
    return bool(method.only_prior and inputs.layers.units_of(method.only_prior))


def variogram_of(
    inputs: MapInputs, method: PointMethod, section: VariogramSection, notes: list[str]
) -> GaussianModel:
    given = {"model", "fit", "sill", "nugget", "range", "azimuth", "ratio"}
    if section.fit == "averaged":
        return mapping.AveragedVariogram()
    if not section.is_robust:
        stored = inputs.stored_parameters.get("variogram") if section.fit == "wls" else None
        return mapping.VariogramSpec(
            **section.model_dump(include=given | {"anisotropic", "estimator"}),
            earlier=mapping.Variogram(**stored) if stored else None,
        )
    prior = None
    if method.prior:
        try:
            prior = _sampled_prior(inputs, method, section)
        except MappingError as error:
            if section.form == "study":
                raise
            notes.append(f"A weak prior on the variogram stands in for the sampled one: {error}.")
    elif section.form == "study" or section.sampling.within:
        raise GeoDBError("sampling the prior on the variogram needs a layer in method.prior")
    return mapping.RobustVariogram(
        prior=prior, **section.model_dump(include=given | {"form"}, exclude_none=True)
    )


def _sampled_prior(
    inputs: MapInputs, method: PointMethod, section: VariogramSection
) -> VariogramPrior:
    if not (prior := method.only_prior):
        raise MappingError("a prior on the variogram is sampled from one layer, not from a list")
    transform = method.transform or DEFAULT_TRANSFORM[inputs.scale]
    if transform not in ("log", "none"):
        raise MappingError(f'a prior cannot be sampled under transform = "{transform}"')
    sampling = section.sampling
    area = inputs.layers.polygons(sampling.within) if sampling.within else None
    cells = _cells_of(inputs.layers[prior], area)
    xy = inputs.projection.xy(cells)
    usable = np.isfinite(xy).all(axis=1) & (area.contains(cells) if area else True)
    return mapping.sample_variogram_prior(
        xy[usable],
        inputs.layers.values_at(prior, cells.take(usable)),
        draws=sampling.draws,
        cells=sampling.cells,
        seed=method.seed,
        logarithms=transform == "log",
    )


def _cells_of(prior: RasterLayer | PolygonLayer, area: PolygonLayer | None) -> Places:
    """A raster's own cell centres around the area, or a lattice over polygons."""
    if isinstance(prior, PolygonLayer):
        return lattice(shapely.total_bounds((area or prior).shapes), WGS84, POLYGON_LATTICE_SIDE)
    grid = prior.raster.grid
    top, bottom, left, right = 0, grid.height, 0, grid.width
    if area:
        box = lattice(shapely.total_bounds(area.shapes), WGS84)
        inside, rows, columns = grid.cells_at(*box.to(grid.crs))
        if inside.all():
            top, bottom, left, right = rows.min(), rows.max() + 1, columns.min(), columns.max() + 1
    step = int(np.ceil(np.sqrt((bottom - top) * (right - left) / MOST_PRIOR_CELLS)))
    rows, columns = np.mgrid[top:bottom:step, left:right:step].reshape(2, -1)
    return Places(*grid.centres(rows, columns), grid.crs)
