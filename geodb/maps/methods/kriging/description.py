"""The words, tables and figures of a kriged, conditioned or inverse-distance map."""

import math
from collections.abc import Iterator

from geodb.maps.methods.kriging.evidence_table import evidence_tables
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
from geodb.maps.results.text import TextTable, bounded, number, score_cells, score_header
from geodb.translation import N_, _, listed, retranslated
from mapping.validation.advice import doubts_about_sigma

MOST_LISTED_BOUNDS = MOST_LISTED_SITES = 50
# Less damping than this changes no covariance that anyone would notice.
LEAST_DAMPING = 0.005
RESISTING = "rough, resisting outliers"
TRANSFORMS = {
    "log": N_(
        "The model works on the natural logarithm of the values, so the estimate is a median."
    ),
    "sqrt": N_(
        "The model works on the square root of the values, so that zeros are valid data and "
        "no result is negative. The estimate is a median."
    ),
    "normal_score": N_(
        "The model works on the normal scores of the values. The estimate is a median."
    ),
    "none": N_("The model works on the values themselves."),
}
BIASES = {
    "none": N_("The prior's level is taken as it is, so far from the sites the map returns to it."),
    "constant": N_("An offset to the prior is estimated from the sites."),
    "linear": N_("An offset to the prior and a slope on it are estimated from the sites."),
    "shrunk": N_(
        "An offset to the prior and a slope on it are estimated from the sites, with "
        "Gaussian priors that keep few sites from moving them far."
    ),
}
FITS = {
    "fixed": N_("The variogram was given in the recipe."),
    "wls": N_("The variogram's free parameters were fitted by weighted least squares."),
    "reml": N_("The variogram's free parameters were fitted by restricted maximum likelihood."),
    "averaged": N_(
        "Several models were fitted by restricted maximum likelihood, one of which resists "
        "outliers. The map is their average, weighted by leave-one-out scores, and sigma is "
        "scaled by the errors at nearby sites. Right at a site, the map answers to its "
        "measurement."
    ),
    "prior": N_(
        "No single variogram is assumed: the map averages over a prior on its parameters, and "
        "sigma includes their spread. This is the initial robust kriging of De Risi et al. (2021)."
    ),
    "bayesian": N_(
        "No single variogram is assumed: the map averages over the posterior of its "
        "parameters, and sigma includes their spread. This is Bayesian robust kriging, after "
        "De Risi et al. (2021)."
    ),
}
KRIGING_TYPES = {
    "ordinary": N_("The sites are interpolated by ordinary kriging, with an unknown mean."),
    "simple": N_("The sites are interpolated by simple kriging, around a given mean."),
    "drift": N_("The sites are interpolated by kriging with a drift."),
}
# The words that a version stores, as they are printed.
WORDS = {
    "ordinary": N_("ordinary kriging"),
    "simple": N_("simple kriging"),
    "drift": N_("drift kriging"),
    "root_exponential": N_("root exponential"),
    "matern32": N_("Matérn 3/2"),
    "matern52": N_("Matérn 5/2"),
    "prior": N_("medians of the prior fit"),
    "bayesian": N_("medians of the bayesian fit"),
}
STORED_WORDS = (
    *(N_("none"), N_("constant"), N_("linear"), N_("shrunk"), N_("accepted"), N_("rejected")),
    *(N_("exponential"), N_("spherical"), N_("gaussian"), N_("fixed"), N_("smooth")),
    *(
        N_("anisotropic"),
        N_("robust"),
        N_("rough"),
        N_("resisting outliers"),
        N_("inverse distance"),
    ),
    *(N_("conditioned on the prior"), N_("averaged over {count} models"), N_("power {power}")),
    *WORDS.values(),
)
VALIDATION = N_(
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
    facts, validation = variogram_facts(parameters), _(VALIDATION)
    if "regions" in results.summary.scores:
        validation += " " + _(
            "The test on whole regions splits the area in two, and predicts each from the other."
        )
    if test := diagnostics.validation.kitanidis:
        q1, q2 = (_word(v) if v else _("no verdict") for v in (test.q1_verdict, test.q2_verdict))
        found = _(
            "Q1 {q1:.3f} ({first}), Q2 {q2:.3f} ({second})",
            q1=test.q1,
            first=q1,
            q2=test.q2,
            second=q2,
        )
        facts.append((_("Kitanidis' test"), found))
        validation += " " + _("Q1 and Q2 test the variogram as in Kitanidis (1991).")
    return Description(
        model_name(parameters),
        facts,
        lambda inputs: [
            " ".join(_mean_sentences(parameters, diagnostics, results, inputs)),
            " ".join(_variogram_sentences(parameters, diagnostics, inputs)),
        ],
        validation,
        fit_tables=list(_tables(diagnostics)),
        figures=_figures(diagnostics),
        doubts_about_sigma=doubts_about_sigma(
            diagnostics.validation.as_json(), bool(parameters.estimated)
        ),
        evidence=evidence_tables(parameters, diagnostics, results),
    )


def model_name(parameters: KrigingParameters) -> str:
    if parameters.kind == "conditioned":
        name = _("prior conditioned on the sites (bias: {bias})", bias=_word(parameters.bias or ""))
    elif parameters.kind == "idw":
        name = _("inverse distance to the power {power}", power=parameters.power)
    else:
        name = _word(parameters.type or "")
    settings = [_("{count} neighbours", count=n)] if (n := parameters.neighbours) else []
    if parameters.chosen_by:
        settings.append(_("chosen automatically"))
    return settings_line(name, parameters.transform, *settings)


def variogram_facts(parameters: KrigingParameters) -> list[tuple[str, str]]:
    if not parameters.variogram:
        return []
    origin = _word(parameters.fit)
    if parameters.weights:
        origin = _averaged_origin(parameters.variogram, parameters.weights)
    return [(_("Variogram"), f"{_variogram_in_words(parameters.variogram)} ({origin})")]


def _word(stored: str) -> str:
    """A stored word, or several with commas between them."""
    return ", ".join(retranslated(WORDS.get(w, w), STORED_WORDS) for w in stored.split(", "))


def _averaged_origin(variogram: FittedVariogram, weights: dict[str, int | float]) -> str:
    """Revision 1 stored another variogram where the model that resists outliers was heaviest."""
    if variogram.model != "root_exponential" and weights.get(RESISTING) == max(weights.values()):
        return _("the second heaviest of the averaged models")
    return _("the heaviest of the averaged models")


def _variogram_in_words(variogram: FittedVariogram) -> str:
    sizes = {"sill": number(variogram.sill), "nugget": number(variogram.nugget)}
    sizes["range"] = number(float(f"{variogram.range:.3g}"))
    parts = [
        _word(variogram.model),
        _("sill {sill}, nugget {nugget}, practical range {range} m", **sizes),
    ]
    if variogram.ratio < 1:
        parts.append(
            _(
                "azimuth {azimuth:.0f}°, ratio {ratio:.2f}",
                azimuth=variogram.azimuth,
                ratio=variogram.ratio,
            )
        )
    if variogram.damping >= LEAST_DAMPING:
        parts.append(_("damping {damping}", damping=number(variogram.damping)))
    return ", ".join(parts)


def _mean_sentences(
    parameters: KrigingParameters,
    diagnostics: KrigingDiagnostics,
    results: Results,
    inputs: VersionInputs,
) -> Iterator[str]:
    yield _(TRANSFORMS[parameters.transform])
    if not parameters.variogram:
        yield _(
            "Each cell is a mean of the sites, weighted by distance to the power −{power:g}. "
            "This gives no uncertainty.",
            power=parameters.power,
        )
        return
    if parameters.bias:
        yield from _prior_sentences(results.prior_layers, inputs)
        is_set_aside = parameters.bias == "shrunk" and "prior" not in parameters.trend
        yield _(KRIGING_TYPES["ordinary"] if is_set_aside else BIASES[parameters.bias])
        yield from _prior_fit(parameters)
        if parameters.units:
            yield _("Each geological unit's value is corrected too.")
        if parameters.variogram.damping >= LEAST_DAMPING:
            yield _(
                "The covariance is damped across contrasts in the prior, as in "
                "Foster et al. (2019)."
            )
    elif parameters.type:
        yield _(KRIGING_TYPES[parameters.type])
    if parameters.drift:
        yield _("The mean varies linearly with {layers}.", layers=listed(parameters.drift))
    if any(item.kind == "source" for item in diagnostics.evidence):
        yield _(
            "Each supporting source is kriged by itself, and its map joins the mean as far as it "
            "predicts the measured sites. Its values are not scored."
        )
    if parameters.deutsch:
        yield _("Negative weights are removed as in Deutsch (1996).")
    if parameters.neighbours:
        yield _("Each cell uses its {count} nearest sites.", count=parameters.neighbours)


def _variogram_sentences(
    parameters: KrigingParameters, diagnostics: KrigingDiagnostics, inputs: VersionInputs
) -> Iterator[str]:
    if not parameters.variogram:
        return
    yield _(FITS[parameters.fit])
    if parameters.measurement_error and not any(row.sigma for row in inputs.observations):
        yield _("No value has a measurement error, so their scatter is left to the nugget.")
    elif parameters.measurement_error:
        yield _("Each value has its own measurement error, so the map need not pass through it.")
    yield _("Sigma is the standard deviation of the true value, not that of a new measurement.")
    if diagnostics.comparison and (count := len(diagnostics.comparison.candidates)) > 1:
        yield _("This model was chosen among {count} by its cross-validated score.", count=count)


def _prior_sentences(references: list[str], inputs: VersionInputs) -> Iterator[str]:
    layers = [reference.partition(":")[0] for reference in references]
    if len(references) > 1:
        yield _(
            "The priors, layers {layers}, are weighed by the sites. Their weighted mean is "
            "corrected as in De Risi et al. (2021).",
            layers=listed([f"“{reference}”" for reference in references]),
        )
    else:
        yield _(
            "The prior, layer “{layer}”, is corrected by the sites as in De Risi et al. (2021).",
            layer=layers[0],
        )
    for layer in dict.fromkeys(layers):
        if inputs.layers[layer].derived_from.get("method") == "topographic slope":
            yield _(
                "Layer “{layer}” comes from topographic slope, after Wald & Allen (2007) and "
                "Allen & Wald (2009).",
                layer=layer,
            )


def _prior_fit(parameters: KrigingParameters) -> Iterator[str]:
    slope, offset = parameters.trend.get("prior"), parameters.trend.get("constant")
    if offset and parameters.transform == "log":
        yield _(
            "At a typical site the offset is {offset:+z.0%}.", offset=math.expm1(offset.estimate)
        )
    if slope and slope.sigma:
        yield _(
            "The slope is {slope:z.2f} ± {sigma:.2f}, where 1 would keep the prior's contrasts and "
            "0 would ignore them.",
            slope=slope.estimate,
            sigma=slope.sigma,
        )


def _tables(diagnostics: KrigingDiagnostics) -> Iterator[TextTable]:
    if diagnostics.comparison and len(candidates := diagnostics.comparison.candidates) > 1:
        rows = [
            (_("{model} (chosen)", model=name) if row.chosen else name, *score_cells(scores))
            for row in candidates
            for name in [_word(row.name)]
            if (scores := row.selection_scores)
        ]
        note = _(
            "These scores made the choice. The validation repeats it without the scored sites."
        )
        yield TextTable(_("Candidates"), (_("Model"), *score_header()), rows, note=note)
    if diagnostics.averaging:
        yield _averaged_models(diagnostics.averaging)
    if units := diagnostics.validation.units:
        rows = [
            (
                row.unit or _("(none)"),
                str(row.count),
                *map(number, (row.minimum, row.median, row.mean, row.maximum, row.sigma)),
            )
            for row in units
        ]
        header = (_("Unit"), _("Sites"), _("Least"), _("Median"), _("Mean"), _("Greatest"))
        yield TextTable(_("By geological unit"), (*header, _("Std. dev.")), rows)
    if (bounds := diagnostics.bounds) and bounds.violated:
        rows = [
            (row.site, bounded(row.value, row.bound), number(row.estimate))
            for row in bounds.violated[:MOST_LISTED_BOUNDS]
        ]
        note = _("The worst {shown} of {count}.", shown=len(rows), count=bounds.violations)
        title = _("Bounds that the map violates")
        yield TextTable(title, (_("Site"), _("Bound"), _("Map")), rows, 1, note)


def _averaged_models(averaging: ModelAverage) -> TextTable:
    rows = [
        (_word(model.name), _variogram_in_words(model.variogram), f"{model.weight:.0%}")
        for model in averaging.models
    ]
    note = _(
        "The last model resists {count:,} sites that their neighbours contradict; at its own "
        "place, the map still follows each. Left-out errors are {ratio:.2f} times what the models "
        "expect, and sigma follows them over about {reach} m.",
        count=averaging.resisted_sites,
        ratio=averaging.error_over_sigma,
        reach=number(float(f"{averaging.local_reach_m:.2g}")),
    )
    if names := averaging.resisted_site_names[:MOST_LISTED_SITES]:
        sites = ", ".join(names)
        if rest := averaging.resisted_sites - len(names):
            sites = _("{names} and {count:,} more", names=sites, count=rest)
        note += " " + _("Resisted, the most outlying first: {sites}.", sites=sites)
    return TextTable(_("Averaged models"), (_("Model"), _("Variogram"), _("Weight")), rows, 2, note)


def _figures(diagnostics: KrigingDiagnostics) -> dict[str, Diagram]:
    validation = diagnostics.validation
    caption = _(
        "Measured against predicted values, and a plan of the errors, which are predicted "
        "less measured."
    )
    if any(z is not None for z in validation.residuals.z):
        caption += " " + _("The histogram follows the curve if sigma is right.")
    figures = {
        "residuals": Diagram(
            _("Each site predicted from the others"), "validation:residuals", caption
        )
    }
    if validation.variogram:
        caption = _("How much two sites differ, by the distance between them.")
        if validation.variogram.expected:
            caption += " " + _("If the model is right, the points scatter about the dotted line.")
        figures["variogram"] = Diagram(_("Variogram"), "validation:variogram", caption)
    if test := validation.kitanidis:
        caption = _(
            "The curves are their distributions if the variogram is right, and the shading "
            "is the range that passes."
        )
        if test.q1_verdict is None:
            caption += " " + _("There is no verdict, because some sites are only bounds.")
        elif test.q2_verdict is None:
            caption += " " + _("Q2 has no verdict, because it cannot test a fit by likelihood.")
        figures["kitanidis"] = Diagram(_("Q1 and Q2"), "validation:kitanidis", caption)
    caption = _("The sites' values from west to east and from south to north.")
    figures["trends"] = Diagram(_("Trends"), "validation:trends", caption)
    if diagnostics.prior_agreement and diagnostics.prior_agreement.count:
        caption = _("At the sites, before any correction.")
        figures["prior"] = Diagram(_("Measured against the prior"), "priors:agreement", caption)
    if diagnostics.variogram_prior:
        figures["cloud"] = Diagram(_("Variograms sampled from the prior"), "priors:cloud")
    if diagnostics.posterior:
        figures["posterior"] = Diagram(
            _("What the sites say about the variogram"), "priors:posterior"
        )
    return figures
