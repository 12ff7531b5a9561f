"""The words, tables and figures of a kriged, conditioned or inverse-distance map."""

from collections.abc import Iterator

from geodb.maps.methods.kriging.evidence_table import evidence_table
from geodb.maps.methods.kriging.results import (
    FittedVariogram,
    KrigingDiagnostics,
    KrigingParameters,
    ModelAverage,
)
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.results.description import Description, Diagram, settings_line
from geodb.maps.results.inputs import VersionInputs
from geodb.maps.results.text import SCORE_HEADER, TextTable, bounded, number, score_cells
from mapping.validation.advice import doubts_about_sigma

MOST_LISTED_BOUNDS = MOST_LISTED_SITES = 50
RESISTING = "rough, resisting outliers"
WORKS = {
    "Allen & Wald (2009)": "Vs30 from topographic slope in active regions. BSSA 99(2A).",
    "De Risi et al. (2021)": "Bayesian robust kriging of Vs30 in the Kathmandu Valley.",
    "Deutsch (1996)": "Correcting negative weights in ordinary kriging.",
    "Dubrule (1983)": "Leave-one-out cross-validation of kriging in closed form.",
    "Foster et al. (2019)": "A Vs30 map of New Zealand.",
    "Kitanidis (1991)": "Orthonormal residuals, for testing a variogram.",
    "Wald & Allen (2007)": "Topographic slope as a proxy for Vs30. BSSA 97(5).",
}
TRANSFORMS = {
    "log": "The model works on the natural logarithm of the values, so the estimate is a median.",
    "sqrt": "The model works on the square root of the values, so that zeros are valid data and "
    "no result is negative. The estimate is a median.",
    "normal_score": "The model works on the normal scores of the values. The estimate is a median.",
    "none": "The model works on the values themselves.",
}
BIASES = {
    "none": "The prior's level is taken as it is, so far from the sites the map returns to it.",
    "constant": "An offset to the prior is estimated from the sites.",
    "linear": "An offset to the prior and a slope on it are estimated from the sites.",
    "shrunk": "An offset to the prior and a slope on it are estimated from the sites, with "
    "Gaussian priors that keep few sites from moving them far.",
}
FITS = {
    "fixed": "The variogram was given in the recipe.",
    "wls": "The variogram's free parameters were fitted by weighted least squares.",
    "reml": "The variogram's free parameters were fitted by restricted maximum likelihood.",
    "averaged": "Several models were fitted by restricted maximum likelihood, one of which resists "
    "outliers. The map is their average, weighted by leave-one-out scores, and sigma is scaled by "
    "the errors at nearby sites. Right at a site, the map answers to its measurement.",
    "prior": "No single variogram is assumed: the map averages over a prior on its parameters, and "
    "sigma includes their spread. This is the initial robust kriging of De Risi et al. (2021).",
    "bayesian": "No single variogram is assumed: the map averages over the posterior of its "
    "parameters, and sigma includes their spread. This is Bayesian robust kriging, after "
    "De Risi et al. (2021).",
}
KRIGING_TYPES = {
    "ordinary": "The sites are interpolated by ordinary kriging, with an unknown mean.",
    "simple": "The sites are interpolated by simple kriging, around a given mean.",
    "drift": "The sites are interpolated by kriging with a drift.",
}
VALIDATION = (
    "Leave-one-out validation predicts each site from all the others with the parameters "
    "kept, after Dubrule (1983), and speaks for places among the sites. Blocked validation "
    "fits the model again without whole areas, and speaks for places away from them."
)


def describe(version: Version) -> Description:
    results = Results(version)
    parameters = results.parameters_as(KrigingParameters)
    return describe_model(parameters, results.diagnostics_as(KrigingDiagnostics), results)


def describe_model(
    parameters: KrigingParameters, diagnostics: KrigingDiagnostics, results: Results
) -> Description:
    """Also serves the methods that build on a kriging model."""
    facts, validation = variogram_facts(parameters), VALIDATION
    if test := diagnostics.validation.kitanidis:
        q1 = f"Q1 {test.q1:.3f} ({test.q1_verdict or 'no verdict'})"
        q2 = f"Q2 {test.q2:.3f} ({test.q2_verdict or 'no verdict'})"
        facts.append(("Kitanidis' test", f"{q1}, {q2}"))
        validation += " Q1 and Q2 test the variogram as in Kitanidis (1991)."
    worth = diagnostics.evidence
    return Description(
        model_name(parameters),
        facts,
        lambda inputs: [" ".join(_sentences(parameters, diagnostics, results, inputs))],
        validation,
        WORKS,
        fit_tables=list(_tables(diagnostics)),
        figures=_figures(diagnostics),
        doubts_about_sigma=doubts_about_sigma(
            diagnostics.validation.as_json(), bool(parameters.estimated)
        ),
        evidence=[evidence_table(worth, parameters, results)] if worth else [],
    )


def model_name(parameters: KrigingParameters) -> str:
    name = {
        "kriging": f"{parameters.type} kriging",
        "conditioned": f"prior conditioned on the sites (bias: {parameters.bias})",
        "idw": f"inverse distance to the power {parameters.power}",
    }[parameters.kind]
    settings = [f"{parameters.neighbours} neighbours"] if parameters.neighbours else []
    if parameters.chosen_by:
        settings.append("chosen automatically")
    return settings_line(name, parameters.transform, *settings)


def variogram_facts(parameters: KrigingParameters) -> list[tuple[str, str]]:
    if not parameters.variogram:
        return []
    origin = {
        "prior": "medians of the prior fit",
        "bayesian": "medians of the bayesian fit",
    }.get(parameters.fit, parameters.fit)
    if parameters.weights:
        origin = _averaged_origin(parameters.variogram, parameters.weights)
    return [("Variogram", f"{_variogram_in_words(parameters.variogram)} ({origin})")]


def _averaged_origin(variogram: FittedVariogram, weights: dict[str, int | float]) -> str:
    """Revision 1 stored another variogram where the model that resists outliers was heaviest."""
    if variogram.model != "root_exponential" and weights.get(RESISTING) == max(weights.values()):
        return "the second heaviest of the averaged models"
    return "the heaviest of the averaged models"


def _variogram_in_words(variogram: FittedVariogram) -> str:
    parts = [variogram.model, f"sill {number(variogram.sill)}"]
    parts += [f"nugget {number(variogram.nugget)}", f"practical range {number(variogram.range)} m"]
    if variogram.ratio < 1:
        parts.append(f"azimuth {variogram.azimuth:.0f}°, ratio {variogram.ratio:.2f}")
    if variogram.damping:
        parts.append(f"damping {number(variogram.damping)}")
    return ", ".join(parts)


def _sentences(
    parameters: KrigingParameters,
    diagnostics: KrigingDiagnostics,
    results: Results,
    inputs: VersionInputs,
) -> Iterator[str]:
    yield TRANSFORMS[parameters.transform]
    if not parameters.variogram:
        yield (
            f"Each cell is a mean of the sites, weighted by distance to the power "
            f"−{parameters.power:g}. This gives no uncertainty."
        )
        return
    if parameters.bias:
        yield from _prior_sentences(results.prior_layers, inputs)
        yield BIASES[parameters.bias]
        if parameters.units:
            yield "Each geological unit's value is corrected too."
        if parameters.variogram.damping:
            yield (
                "The covariance is damped across contrasts in the prior, as in "
                "Foster et al. (2019)."
            )
    elif parameters.type:
        yield KRIGING_TYPES[parameters.type]
    if parameters.drift:
        yield f"The mean varies linearly with {' and '.join(parameters.drift)}."
    if any(item.kind == "source" for item in diagnostics.evidence):
        yield (
            "Each supporting source is kriged by itself, and its map joins the mean as far as it "
            "predicts the measured sites. Its values are not scored."
        )
    if parameters.deutsch:
        yield "Negative weights are removed as in Deutsch (1996)."
    if parameters.neighbours:
        yield f"Each cell uses its {parameters.neighbours} nearest sites."
    yield FITS[parameters.fit]
    if parameters.measurement_error and not any(row.sigma for row in inputs.observations):
        yield "No value has a measurement error, so their scatter is left to the nugget."
    elif parameters.measurement_error:
        yield "Each value has its own measurement error, so the map need not pass through it."
    yield "Sigma is the standard deviation of the true value, not that of a new measurement."
    if diagnostics.comparison and (count := len(diagnostics.comparison.candidates)) > 1:
        yield f"This model was chosen among {count} by its cross-validated score."


def _prior_sentences(references: list[str], inputs: VersionInputs) -> Iterator[str]:
    if len(references) > 1:
        listed = " and ".join(f"“{reference}”" for reference in references)
        yield (
            f"The priors, layers {listed}, are weighed by the sites. Their weighted mean is "
            "corrected as in De Risi et al. (2021)."
        )
        return
    layer = references[0].partition(":")[0]
    yield f"The prior, layer “{layer}”, is corrected by the sites as in De Risi et al. (2021)."
    if inputs.layers[layer].derived_from.get("method") == "topographic slope":
        yield "It comes from topographic slope, after Wald & Allen (2007) and Allen & Wald (2009)."


def _tables(diagnostics: KrigingDiagnostics) -> Iterator[TextTable]:
    if diagnostics.comparison and len(candidates := diagnostics.comparison.candidates) > 1:
        rows = [
            (f"{row.name} (chosen)" if row.chosen else row.name, *score_cells(scores))
            for row in candidates
            if (scores := row.selection_scores)
        ]
        note = "These scores made the choice. The validation repeats it without the scored sites."
        yield TextTable("Candidates", ("Model", *SCORE_HEADER), rows, note=note)
    if diagnostics.averaging:
        yield _averaged_models(diagnostics.averaging)
    if units := diagnostics.validation.units:
        rows = [
            (
                row.unit or "(none)",
                str(row.count),
                *map(number, (row.minimum, row.median, row.mean, row.maximum, row.sigma)),
            )
            for row in units
        ]
        header = ("Unit", "Sites", "Least", "Median", "Mean", "Greatest", "Std. dev.")
        yield TextTable("By geological unit", header, rows)
    if (bounds := diagnostics.bounds) and bounds.violated:
        rows = [
            (row.site, bounded(row.value, row.bound), number(row.estimate))
            for row in bounds.violated[:MOST_LISTED_BOUNDS]
        ]
        note = f"The worst {len(rows)} of {bounds.violations}."
        yield TextTable("Bounds that the map violates", ("Site", "Bound", "Map"), rows, 1, note)


def _averaged_models(averaging: ModelAverage) -> TextTable:
    rows = [
        (model.name, _variogram_in_words(model.variogram), f"{model.weight:.0%}")
        for model in averaging.models
    ]
    note = (
        f"The last model resists {averaging.resisted_sites:,} sites that their neighbours "
        "contradict; at its own place, the map still follows each. Left-out errors are "
        f"{averaging.error_over_sigma:.2f} times what the models expect, and sigma follows them "
        f"over about {number(averaging.local_reach_m)} m."
    )
    if names := averaging.resisted_site_names[:MOST_LISTED_SITES]:
        rest = averaging.resisted_sites - len(names)
        note += f" Resisted, the most outlying first: {', '.join(names)}"
        note += f" and {rest:,} more." if rest else "."
    return TextTable("Averaged models", ("Model", "Variogram", "Weight"), rows, 2, note)


def _figures(diagnostics: KrigingDiagnostics) -> dict[str, Diagram]:
    figures = {"residuals": Diagram("Each site predicted from the others", "validation:residuals")}
    if diagnostics.validation.variogram:
        figures["variogram"] = Diagram("Variogram", "validation:variogram")
    figures["trends"] = Diagram("Trends", "validation:trends")
    if diagnostics.prior_agreement and diagnostics.prior_agreement.count:
        figures["prior"] = Diagram("Measured against the prior", "priors:agreement")
    if diagnostics.variogram_prior:
        figures["cloud"] = Diagram("Variograms sampled from the prior", "priors:cloud")
    if diagnostics.posterior:
        figures["posterior"] = Diagram("What the sites say about the variogram", "priors:posterior")
    return figures
