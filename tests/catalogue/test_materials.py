import pytest

from geodb.materials import principal_material


@pytest.mark.parametrize(
    ("description", "material"),
    [
        ("sand with sandstone gravel", "sand"),
        ("SAND WITH SANDSTONE GRAVEL", "sand"),
        ("Stiff CLAY with SANDSTONE cobbles", "clay"),
        ("sandstone gravel", "gravel"),
        ("angular gravel of limestone", "gravel"),
        ("sandstone boulders", "gravel"),
        ("boulder clay", "clay"),
        ("sand and gravel", "sand"),
        ("sand, gravel", "sand"),
        ("rock fragments in stiff clay", "clay"),
        ("sand pockets in stiff CLAY", "clay"),
        ("peaty clay with stones", "clay"),
        ("clay with concrete and peat", "clay"),
        ("Soft clay [MERCIA MUDSTONE GROUP]", "clay"),
        ("Weathered granite recovered as sandy GRAVEL", "gravel"),
        ("mudstone with sand partings", "rock"),
        ("sandstone, joints infilled by clay", "rock"),
        ("clay shale", "rock"),
        ("Weak SANDSTONE", "rock"),
        ("bedrock", "rock"),
        ("no recovery (CHALK)", "rock"),
        ("fibrous PEAT with some sand", "peat"),
        ("Made ground: sandy CLAY", "fill"),
        ("sandy CLAY (MADE GROUND)", "fill"),
        ("rock fill", "fill"),
        ("no recovery", None),
    ],
)
def test_the_principal_material_decides_the_hatching(description, material):
    assert principal_material(description) == material
