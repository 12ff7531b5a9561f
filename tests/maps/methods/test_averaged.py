import pytest

AVERAGED = {"kind": "kriging", "variogram": {"fit": "averaged"}}


def test_the_default_for_many_sites_is_the_average_and_says_so(town):
    town.survey(60)
    default, asked = town.map(method={"kind": "auto"}), town.map("asked", method=AVERAGED)
    assert default["values"]["sigma"] == pytest.approx(asked["values"]["sigma"], nan_ok=True)
    assert "Averaged models" in town.geodb("show", "town").stdout
    town.geodb("verify", "town")
    town.geodb("export", "town", "--out", town.folder / "report.html")
    assert "The map is their average" in (town.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ({"kind": "kriging", "variogram": {"fit": "averaged", "range": 500}}, "no other key"),
        ({"kind": "simulation", "variogram": {"fit": "averaged"}}, "need one variogram"),
    ],
)
def test_what_needs_one_variogram_is_refused(town, method, cause):
    assert cause in town.survey().refusal(method=method)
