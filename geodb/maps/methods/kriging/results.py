"""What a kriged, conditioned or inverse-distance map stores. `mapping` defines each value."""

from typing import Any, Literal

from geodb.maps.results.base import Number, Numbers, Stored
from geodb.maps.results.scores import DesignScores, Scores, ValidationScores
from geodb.maps.results.version import MapDiagnostics, MethodParameters


class FittedVariogram(Stored):
    model: str
    sill: Number
    nugget: Number
    range: Number
    azimuth: Number
    ratio: Number
    damping: Number = 0


class Coefficient(Stored):
    estimate: Number
    sigma: Number | None


class KrigingParameters(MethodParameters):
    """`type` belongs to kriging, `bias` to a conditioned prior and `power` to inverse distance."""

    measurement_error: bool
    type: str | None = None
    bias: str | None = None
    power: Number | None = None
    mean: Number | None = None
    drift: list[str] = []
    units: bool = False
    deutsch: bool = False
    neighbours: int | None = None
    variogram: FittedVariogram | None = None
    fit: str = ""
    estimated: list[str] = []
    trend: dict[str, Coefficient] = {}
    weights: dict[str, Number] = {}
    chosen_by: str | None = None


class KitanidisTest(Stored):
    residuals: int
    q1: Number
    q1_limit: Number
    q1_verdict: str | None
    q2: Number
    q2_limits: list[Number]
    q2_verdict: str | None
    note: str | None


class Residuals(Stored):
    """Columns with one row for each scored site. `bound` is 0 for a measured value."""

    site: list[str]
    x: Numbers
    y: Numbers
    longitude: Numbers
    latitude: Numbers
    value: Numbers
    bound: list[int]
    estimate: Numbers
    sigma: Numbers
    error: Numbers
    z: Numbers


class HoldoutScores(DesignScores):
    residuals: Residuals


class LagBins(Stored):
    distance_m: list[Number]
    gamma: list[Number]
    pairs: list[int]
    azimuth: Number | None


class VariogramCurve(Stored):
    distance_m: Numbers
    gamma: Numbers
    gamma_minor: Numbers


class VariogramCheck(Stored):
    """The empirical variogram of the residuals from the trend, beside the model's."""

    empirical: LagBins
    cressie_hawkins: LagBins
    directional: list[LagBins]
    measurement_variance: Number
    model: FittedVariogram | None
    curve: VariogramCurve | None
    expected: Numbers | None


class AxisTrend(Stored):
    slope_per_km: Number
    centre_m: Number
    at_centre: Number
    correlation: Number
    p_value: Number
    position_m: list[Number]
    median: list[Number]


class ValueStatistics(Stored):
    count: int
    mean: Number
    sigma: Number | None
    minimum: Number
    median: Number
    maximum: Number


class UnitStatistics(ValueStatistics):
    unit: str | None
    leave_one_out: Scores | None


class KrigingValidation(ValidationScores):
    statistics: ValueStatistics
    holdout: HoldoutScores | None = None
    kitanidis: KitanidisTest | None
    residuals: Residuals
    variogram: VariogramCheck | None
    trends: dict[str, AxisTrend | None]
    units: list[UnitStatistics]


class SiteAgainstPrior(Stored):
    site: str
    value: Number
    prior: Number
    residual: Number


class PriorAgreement(Stored):
    residual: str
    count: int
    without_prior: int
    sites: list[SiteAgainstPrior]
    mean: Number | None
    sigma: Number | None
    correlation: Number | None
    conflict: bool


class GevLaw(Stored):
    location: Number
    scale: Number
    shape: Number


class SampledParameter(Stored):
    samples: list[Number]
    gev: GevLaw


class QuantileCurves(Stored):
    p05: list[Number]
    median: list[Number]
    p95: list[Number]


class SampledVariograms(QuantileCurves):
    draws: int
    lags_m: list[Number]
    curves: list[list[Number]]
    sill: SampledParameter
    range: SampledParameter


class Marginal(Stored):
    p05: Number
    median: Number
    p95: Number
    probability: list[Number]


class ParameterPosterior(Stored):
    edges: list[Number]
    prior: Marginal
    posterior: Marginal


class VariogramBands(Stored):
    lags_m: list[Number]
    prior: QuantileCurves
    posterior: QuantileCurves


class VariogramPosterior(Stored):
    updated: bool
    parameters: dict[str, ParameterPosterior]
    variogram: VariogramBands


class CandidateModel(Stored):
    name: str
    chosen: bool
    selection_scores: Scores | None
    parameters: dict[str, Any]


class ModelChoice(Stored):
    criterion: str
    chosen: str
    candidates: list[CandidateModel]
    refused: list[str]


class AveragedMember(Stored):
    name: str
    weight: Number
    variogram: FittedVariogram


class ModelAverage(Stored):
    models: list[AveragedMember]
    resisted_sites: int
    resisted_site_names: list[str] = []
    error_over_sigma: Number
    local_reach_m: Number | None


class ViolatedBound(Stored):
    """`bound` is 1 if the true value is at least `value`, and −1 if at most."""

    site: str
    value: Number
    bound: int
    estimate: Number


class BoundsCheck(Stored):
    count: int
    violations: int
    violated: list[ViolatedBound]


class EvidenceWorth(Stored):
    """One prior, drift layer or supporting source. All numbers are in the transformed space.

    `bias` and `scatter` are of the item less the measured sites. The errors are leave-one-out.
    """

    kind: Literal["prior", "drift", "source"]
    name: str
    used: bool
    probability: Number
    weight: Number
    weight_sigma: Number | None
    bias: Number | None
    scatter: Number | None = None
    rmse_with: Number | None
    rmse_without: Number | None
    sites: int | None = None
    estimates: bool | None = None
    noise: Number | None = None


class KrigingDiagnostics(MapDiagnostics):
    validation: KrigingValidation
    prior_agreement: PriorAgreement | None = None
    variogram_prior: SampledVariograms | None = None
    posterior: VariogramPosterior | None = None
    comparison: ModelChoice | None = None
    averaging: ModelAverage | None = None
    bounds: BoundsCheck | None = None
    evidence: list[EvidenceWorth] = []
