import pytest

from geodb.formats import FormatError
from geodb.formats.tables.geology_values import read_unit_values


@pytest.mark.parametrize(
    "content",
    ["unit,value,sigma\n01,304.8,0.25\n", "Geology\n\nUnit;Vs30 (ft/s);sigma_ln\n01;1000;0,25\n"],
)
def test_units_keep_their_names_and_values_become_si(content):
    assert read_unit_values(content.encode(), "units.csv") == {"01": (304.8, 0.25)}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("unit,value\nQ,200", "has no sigma"),
        ("unit,value,sigma\nQ,2o0,0.1\nR,,0.1", r"(?s)row 2: '2o0'.*row 3: .* blank"),
        ("unit,value,sigma\nQ,200,0.1\nQ,300,0.1", "row 3: unit 'Q' is listed twice"),
    ],
)
def test_bad_unit_tables(content, cause):
    with pytest.raises(FormatError, match=cause):
        read_unit_values(content.encode(), "units.csv")
