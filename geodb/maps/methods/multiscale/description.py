"""The words, tables and figures of a multiscale map."""

from dataclasses import replace

from geodb.maps.methods.multiscale.results import MultiscaleParameters
from geodb.maps.methods.simulation.description import describe_simulation
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.results.description import Description

WORKS = {"Liu et al. (2017)": "Multiscale random fields of Vs30 in Suzhou."}


def describe(version: Version) -> Description:
    results = Results(version)
    factor = results.parameters_as(MultiscaleParameters).factor
    simulation = describe_simulation(
        results,
        f"multiscale simulation, refined by a factor of {factor}",
        f"Chosen cells are refined {factor} × {factor} as in "
        "Liu et al. (2017): in every realisation the fine scores average to the coarse one.",
    )
    works = {**simulation.works, **WORKS}
    return replace(simulation, works=works, bands_note="These cover the coarse cells.")
