"""The science of GeoDB: arrays in, arrays out.

Names load on first use, so that light modules do not wait for scipy and numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mapping.core.merge import Merged, merge_colocated
    from mapping.core.observations import Observations, Points
    from mapping.core.variogram_model import Variogram
    from mapping.errors import MappingError
    from mapping.models.auto import Auto
    from mapping.models.averaging import AveragedVariogram
    from mapping.models.bayesian import RobustVariogram
    from mapping.models.estimators import (
        Conditioned,
        Estimator,
        InverseDistance,
        Kriging,
        Supported,
    )
    from mapping.models.evidence import SourceMap
    from mapping.models.fitted import FittedModel
    from mapping.models.kriging.variogram_spec import VariogramSpec
    from mapping.priors import sample_variogram_prior, slope_prior
    from mapping.site_selection import suggest_sites
    from mapping.validation.comparison import compare
    from mapping.validation.report import validate
    from mapping.variogram.empirical import EmpiricalVariogram, empirical_variogram

_MODULES = {
    "Auto": "models.auto",
    "AveragedVariogram": "models.averaging",
    "Conditioned": "models.estimators",
    "EmpiricalVariogram": "variogram.empirical",
    "Estimator": "models.estimators",
    "FittedModel": "models.fitted",
    "InverseDistance": "models.estimators",
    "Kriging": "models.estimators",
    "MappingError": "errors",
    "Merged": "core.merge",
    "Observations": "core.observations",
    "Points": "core.observations",
    "RobustVariogram": "models.bayesian",
    "SourceMap": "models.evidence",
    "Supported": "models.estimators",
    "Variogram": "core.variogram_model",
    "VariogramSpec": "models.kriging.variogram_spec",
    "compare": "validation.comparison",
    "empirical_variogram": "variogram.empirical",
    "merge_colocated": "core.merge",
    "sample_variogram_prior": "priors",
    "slope_prior": "priors",
    "suggest_sites": "site_selection",
    "validate": "validation.report",
}

__all__ = [
    "Auto",
    "AveragedVariogram",
    "Conditioned",
    "EmpiricalVariogram",
    "Estimator",
    "FittedModel",
    "InverseDistance",
    "Kriging",
    "MappingError",
    "Merged",
    "Observations",
    "Points",
    "RobustVariogram",
    "SourceMap",
    "Supported",
    "Variogram",
    "VariogramSpec",
    "compare",
    "empirical_variogram",
    "merge_colocated",
    "sample_variogram_prior",
    "slope_prior",
    "suggest_sites",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'mapping' has no attribute {name!r}")
    return getattr(import_module(f"mapping.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
