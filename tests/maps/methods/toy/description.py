from geodb.maps.results import Results
from geodb.maps.results.description import Description


def describe(version):
    reach = Results(version).resolved.method.reach
    return Description(
        f"nearest site within {reach:g} m",
        paragraphs=lambda inputs: [f"Each cell copies one of {len(inputs.observations)} sites."],
    )
