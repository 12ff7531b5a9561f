"""The words, tables and figures of a 3D model."""

from geodb.maps.methods.volume.results import VolumeDiagnostics, VolumeParameters
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.results.description import Description, Diagram, settings_line
from geodb.maps.results.text import TextTable, number
from mapping.volume.validation import doubts_about_sigma

WORKS = {"Asimaki, Lavrentiadis & Liu (2025)": "A velocity model of the Los Angeles basin."}
INPUTS = {"background": "Background", "elevation": "Surface elevation", "z2p5": "Z2.5"}


def describe(version: Version) -> Description:
    results = Results(version)
    parameters = results.parameters_as(VolumeParameters)
    diagnostics = results.diagnostics_as(VolumeDiagnostics)
    paragraph = (
        "The velocity model is a Gaussian process on the logarithm of the ratio to a background "
        "model, after Asimaki, Lavrentiadis & Liu (2025). Its hyperparameters maximise the "
        f"marginal likelihood, by {parameters.inference} inference. The maps follow from travel "
        "times down each column, and their sigma from correlated draws."
    )
    name = f"3D Gaussian process at {len(parameters.depths)} depths"
    return Description(
        settings_line(name, parameters.transform),
        paragraphs=lambda inputs: [paragraph],
        validation="Validation leaves out whole profiles, co-located ones together.",
        works=WORKS,
        fit_tables=[
            _sources(parameters, diagnostics),
            _hyperparameters(parameters, diagnostics),
            _errors_by_depth(diagnostics),
        ],
        figures=_figures(diagnostics),
        doubts_about_sigma=doubts_about_sigma(diagnostics.validation.as_json()),
        abstract="A Gaussian process on ln Vs about a background model",
        reference="Method after Asimaki, Lavrentiadis & Liu (2025)",
    )


def _sources(parameters: VolumeParameters, diagnostics: VolumeDiagnostics) -> TextTable:
    rows = [
        (title, f"layer {found.layer}" if found.layer else f"no layer; {found.stand_in}")
        for name, title in INPUTS.items()
        for found in [parameters.inputs[name]]
    ]
    rows += [
        ("Samples", f"{diagnostics.samples:,}, with {parameters.inference} inference"),
        ("Kernel", f"terms: {parameters.terms}; local: {parameters.local}"),
        ("Z1.0", f"sought down to {parameters.column_bottom_m:,.0f} m"),
    ]
    return TextTable("What the volume rests on", (), rows, labels=2)


def _hyperparameters(parameters: VolumeParameters, diagnostics: VolumeDiagnostics) -> TextTable:
    fit, values = diagnostics.fit, parameters.hyperparameters
    states = dict.fromkeys(parameters.fitted, "fitted") | dict.fromkeys(fit.at_limit, "at a limit")
    rows = [(name, states.get(name, "fixed"), number(values[name])) for name in sorted(values)]
    outcome = "converged" if fit.converged else "did not converge"
    note = f"The fit {outcome} in {len(fit.losses) - 1} steps. " if parameters.fitted else ""
    note += "Each length is a scale: the practical range is 2.4 to 3 times as long."
    return TextTable("Hyperparameters", ("Name", "How", "Value"), rows, 2, note)


def _errors_by_depth(diagnostics: VolumeDiagnostics) -> TextTable:
    rows = [
        (
            f"{row.top_m:,} to {row.bottom_m:,}",
            f"{row.holes:,}",
            *(f"{scores.rmse:.3f}" for scores in (row.model, row.prior, row.trend)),
            f"{row.model.coverage_90:.0%}",
        )
        for row in diagnostics.validation.by_depth
    ]
    header = ("Depth (m)", "Holes", "Model", "Background", "Depth trend", "In 90%")
    note = (
        "RMSE of ln Vs, with each hole predicted from the others. All of a volume's validation "
        "scores samples at depth, not averages such as Vs30."
    )
    return TextTable("Errors by depth", header, rows, note=note)


def _figures(diagnostics: VolumeDiagnostics) -> dict[str, Diagram]:
    figures = {"slices": Diagram("Vs at depth", "volume:slices")}
    if diagnostics.z1p0_cells:
        figures["z1p0"] = Diagram("Depth to 1,000 m/s", "volume:z1p0")
    figures["fit"] = Diagram("The fit, and its errors by depth", "volume:fit")
    if diagnostics.sonic_logs:
        figures["logs"] = Diagram("Sonic logs, raw and smoothed", "volume:logs")
    return figures
