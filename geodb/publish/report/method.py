"""A version's method in words, with the studies that the text cites."""

import re
from collections.abc import Iterator

from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.results.inputs import VersionInputs
from geodb.publish.tables import description_of

# Each method lists its own.
WORKS = {
    "Boore (2004)": "Vs30 from profiles shallower than 30 m. BSSA 94(2).",
    "Boore et al. (2011)": "Vs30 from shallow profiles, from KiK-net. BSSA 101(6).",
    "Boore et al. (2014)": "The NGA-West2 ground-motion model. Earthquake Spectra 30(3).",
    "Campbell & Bozorgnia (2014)": "Z2.5 from Vs30. Earthquake Spectra 30(3).",
    "Chiou & Youngs (2014)": "Z1.0 from Vs30. Earthquake Spectra 30(3).",
    "Choi & Stewart (2005)": "Nonlinear site amplification from Vs30. Earthquake Spectra 21(1).",
    "Samui & Sitharam (2011)": "Kriging of the rock level under Bangalore.",
}
DATA = {
    "bedrock_depth": "Bedrock is a logged pick, or else the depth from which the velocity stays "
    "above the dataset's threshold. A hole that stopped above rock counts as a lower bound.",
    "bedrock_level": "The level is the ground's elevation less the depth to bedrock, as in "
    "Samui & Sitharam (2011). A hole that stopped above rock counts as a bound.",
    "z1p0": "Z1.0 is the depth at which a profile reaches 1,000 m/s. One that does not gives a "
    "lower bound.",
    "site_period": "The site period is four times the vertical travel time from bedrock.",
}
# By the start of a band's name.
PRODUCTS = {
    "class_": "Site classes follow from Vs30 alone, so rules that need soil data do not apply.",
    "amp_boore": "Amplification follows Boore et al. (2014).",
    "amp_choi": "Amplification follows Choi & Stewart (2005).",
    "z2p5": "Z1.0 and Z2.5 are regional averages for each Vs30, from Chiou & Youngs (2014) and "
    "Campbell & Bozorgnia (2014), not measured depths.",
    "support": "The maps are hatched where they are weakly supported, and cross-hatched where "
    "they are extrapolated: far from the sites, or on ground unlike theirs. The validation scores "
    "speak for the ground that is not hatched.",
}


def describe_method(version: Version, inputs: VersionInputs) -> list[str]:
    """Paragraphs on the data, the method, the products and the validation."""
    results, description = Results(version), description_of(version)
    products = (
        sentence
        for start, sentence in PRODUCTS.items()
        if any(name.startswith(start) for name in results.bands)
    )
    paragraphs = (
        " ".join(_data(results, inputs)),
        *description.paragraphs(inputs),
        " ".join(products),
        description.validation,
    )
    return [text for text in paragraphs if text]


def works_cited(version: Version, paragraphs: list[str]) -> dict[str, str]:
    known = sorted({**WORKS, **description_of(version).works}.items())
    return {name: about for name, about in known if any(name in text for text in paragraphs)}


def _data(results: Results, inputs: VersionInputs) -> Iterator[str]:
    quantity, rows = results.summary.quantity, inputs.observations
    if depth := re.fullmatch(r"vs(\d+)", quantity):
        yield (
            f"A profile's {results.summary.label} is {depth[1]} m divided by the vertical "
            "shear-wave travel time to that depth. Where a profile starts below the surface, "
            "within its dataset's limit, its first velocity is carried up, and the value counts "
            "as measured, with a larger sigma."
        )
        if short := sum(row.basis == "extrapolated" for row in rows):
            yield (
                f"Values from shorter profiles ({short:,} of {len(rows):,}) are "
                "extrapolated by their dataset's rule, which is Boore (2004) unless it chooses "
                "Boore et al. (2011) or a constant velocity, and carry a larger sigma."
            )
    elif quantity in DATA:
        yield DATA[quantity]
    if merged := sum(row.use in ("merged", "outranked") for row in rows):
        yield (
            f"{merged:,} values share their place with another. There, the preferred one or those "
            "of the best basis count, merged by inverse variance."
        )
