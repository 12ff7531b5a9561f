"""What keeps a slip out of the store, and a wrong number out of maps."""

import datetime

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from geodb.catalogue import sql
from geodb.catalogue.curation.editing import save_dataset, save_profile
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.imports import import_files
from geodb.catalogue.models import Site
from geodb.formats import FormatError, ReadOptions
from tests.catalogue import synthetic as s
from tests.catalogue.test_api import upload

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("position", "slip"),
    [
        ("45.3,10.4", "longitude and latitude swapped"),
        ("-10,45", "the longitude's sign changed"),
        ("10,-45", "the latitude's sign changed"),
        ("-10,-45", "both signs changed"),
    ],
)
def test_a_slip_beside_the_dataset_stores_nothing_unless_insisted_on(position, slip):
    s.load()
    text = f"{s.REPORTED}N,10.2,45,300\nFar,100,20,300\nX,{position},300\n"
    with pytest.raises(FormatError, match=f"^holes.csv, row 4: site 'X' .* would fit with {slip}"):
        s.load(text)
    assert Site.objects.count() == 2
    assert s.load(text, options=ReadOptions(skip_bad_sites=True)).added == 2
    assert s.load(text, options=ReadOptions(trust_positions=True)).added == 1
    assert s.load(text).unchanged == 3


def test_a_dataset_may_grow_across_the_prime_meridian():
    s.load(s.REPORTED + "A,-0.3,51.5,300\n")
    assert s.load(s.REPORTED + "B,0.3,51.5,300\n").added == 1


def test_a_new_dataset_spelt_like_another_is_pointed_out():
    s.load()
    assert "did you mean 'basin'?" in s.load(dataset="Basin").warnings[0].cause


def test_no_route_stores_a_velocity_that_a_file_could_not():
    s.load()
    with pytest.raises(ValidationError, match="at most 20,000 m/s"):
        save_profile(s.profile(), {"layers": s.rows((0, 30, 250_000))}, None)
    with pytest.raises(IntegrityError, match="vs_mps_range"), transaction.atomic():
        s.run_sql("UPDATE catalogue_layer SET vs_mps = 250000")


@pytest.mark.parametrize("view", ["current_site_values", "current_profile_values"])
def test_sql_readers_never_see_an_outdated_value(view):
    def shown():
        return sql.execute(f"SELECT site, round(vs30_mps), stale FROM {view} ORDER BY 1")

    s.load()
    s.run_sql("UPDATE catalogue_layer SET vs_mps = 200 WHERE vs_mps = 100")
    assert shown() == [("A", None, True), ("B", 300, False)]
    refresh_values()
    assert shown() == [("A", 300, False), ("B", 300, False)]
    save_dataset(s.dataset(), {"extrapolation": "none"}, None)
    assert shown() == [("A", None, True), ("B", None, True)]


def test_a_bedrock_table_keeps_its_method_date_and_sigma_to_itself():
    depths = "site,bedrock_depth_m,method,date,sigma_ln\nA,20,refraction,2019-05-04,0.1\n"
    import_files([("a.csv", s.TWO_SITES.encode()), ("b.csv", depths.encode())], "basin")
    logged = s.observed("bedrock_depth").used[0]
    assert (logged.value, logged.method, logged.sigma) == (20, "refraction", pytest.approx(2))
    assert logged.date == datetime.date(2019, 5, 4)
    assert (s.profile().method, s.profile().date) == ("", None)


def test_rest_names_fields_and_misspelt_datasets(api):
    refused = upload(api, "site,x,y,vs30_mps\nA,500000,0,300\n")
    assert "give it with `crs`" in refused.json()["detail"]
    assert "--" not in refused.content.decode()
    stored = upload(api, s.TWO_SITES.replace("top_m", "top"))
    for answer in (stored, api.get(stored["Location"])):
        assert "give `length_unit` m or ft" in answer.json()["warnings"][0]["cause"]
    for route in ("sites", "profiles", "imports", "flags", "changes"):
        answer = api.get(f"/api/v1/{route}/?dataset=bassin")
        assert answer.status_code == 400
        assert "did you mean 'basin'?" in answer.json()["detail"]


def test_a_date_that_an_export_could_not_bring_back_is_refused():
    s.load()
    with pytest.raises(ValidationError, match="0202-05-04 is not a possible date"):
        save_profile(s.profile(), {"date": datetime.date(202, 5, 4)}, None)
