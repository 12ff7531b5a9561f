import json
from xml.etree import ElementTree

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from geodb.catalogue.models import Change, Dataset, Site
from geodb.formats.io import limits
from tests.catalogue import synthetic as s
from tests.support.people import api_client

pytestmark = pytest.mark.django_db
V1 = "/api/v1/"


def upload(api, text=s.TWO_SITES, **fields):
    body = {"file": SimpleUploadedFile("holes.csv", text.encode()), "dataset": "basin", **fields}
    return api.post(f"{V1}imports/", body, format="multipart")


def names(api, query):
    return [f["properties"]["name"] for f in api.get(f"{V1}sites/?{query}").json()["results"]]


def test_import_preview_then_import_then_again_then_undo(api):
    preview = upload(api, dry_run="true")
    assert (preview.status_code, preview.json()["added"], Site.objects.count()) == (200, 2, 0)
    assert {"header": "vs_mps", "meaning": "vs_mps", "unit": "m/s"} in preview.json()["tables"][0][
        "columns"
    ]
    stored = upload(api)
    assert (stored.status_code, upload(api).status_code) == (201, 200)
    record = api.get(stored["Location"]).json()
    original = api.get(f"{stored['Location']}files/{record['files'][0]['sha256']}/")
    assert (record["username"], original.getvalue().decode()) == ("curator", s.TWO_SITES)
    assert set(Change.objects.values_list("username", "via")) == {("curator", "rest")}
    assert api.post(f"{stored['Location']}undo/").json()["undone_by"] == "curator"
    assert not Site.objects.exists()


def test_import_errors_are_problem_details_with_rows(api):
    refused = upload(api, s.TWO_SITES + "C,10,45,0,30,fast\nD,10,45,0,30,slow\n")
    assert (refused.status_code, refused["Content-Type"]) == (400, "application/problem+json")
    assert [error["row"] for error in refused.json()["errors"]] == [5, 6]
    assert "position" in upload(api, position="1").json()["detail"]
    assert "dryrun: Unknown field" in upload(api, dryrun="true").json()["detail"]
    assert not Dataset.objects.exists()


def test_import_options_and_saved_mappings(api):
    api.post(f"{V1}column-mappings/", {"name": "lab", "columns": {"q": "vs30 (km/s)"}})
    upload(api, "site,x,y,q\nA,500000,0,0.3\n", crs="EPSG:32632", mapping="lab")
    assert (s.mapped(), s.site().longitude) == ({"A": 300}, pytest.approx(9))


def test_an_upload_past_the_limit_is_refused(api, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    assert upload(api, "x" * (2**20 + 1)).status_code == 413


def test_a_page_of_sites_is_geojson(api):
    s.load()
    page = api.get(f"{V1}sites/?page_size=1", HTTP_ACCEPT="application/geo+json").json()
    (feature,) = page["features"]
    assert (page["type"], page["results"], page["count"]) == ("FeatureCollection", [feature], 2)
    assert feature["geometry"] == {"type": "Point", "coordinates": [10, 45]}
    assert feature["properties"]["vs30_mps"] == pytest.approx(200)
    assert api.get(page["next"]).json()["features"][0]["properties"]["name"] == "B"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("dataset=basin", "AB"),
        ("bbox=9.9,44.9,10.05,45.05", "A"),
        ("bbox=10.0000001,44,11,46", "B"),
        ("bbox=179,-1,-179,1", "EW"),
        # 0.1 degree of latitude is 11,113 m here on the ellipsoid.
        ("near=10.1,45.2&distance_m=11120", "B"),
        ("near=10.1,45.2&distance_m=11100", ""),
        ("near=180,0&distance_m=60000", "EW"),
        ("vs30_min=250&vs30_max=350", "B"),
        ("basis=reported&search=w", "W"),
        ("flagged=true", ""),
    ],
)
def test_site_filters(api, query, expected):
    s.load()
    s.load(s.REPORTED + "E,179.5,0,500\nW,-179.5,0,500\n", "pacific")
    assert "".join(names(api, query)) == expected


@pytest.mark.parametrize(
    "query",
    [
        *(
            "bbox=1,2,3",
            "bbox=a,b,c,d",
            "bbox=0,5,1,4",
            "bbox=nan,0,1,1",
            "near=45,120&distance_m=1",
        ),
        *("near=1,1", "distance_m=5", "vs30_min=nan", "dataset=%00", "vs30=200"),
    ],
)
def test_a_bad_filter_is_refused(api, query):
    assert api.get(f"{V1}sites/?{query}").status_code == 400


def test_create_read_update_and_delete_each_kind(api):
    dataset = api.post(f"{V1}datasets/", {"name": "my basin.v2"})
    point = {"type": "Point", "coordinates": [10, 45]}
    properties = {"dataset": "my basin.v2", "name": "A", "spt": [{"depth_m": 1, "n": 4}]}
    site = api.post(f"{V1}sites/", {"type": "Feature", "geometry": point, "properties": properties})
    body = {"site": site.json()["id"], "layers": s.rows((0, 10, 100), (10, None, 400))}
    profile = api.post(f"{V1}profiles/", body)
    assert profile.json()["vs30_mps"] == pytest.approx(200)
    for made in (profile, site, dataset):
        assert made.status_code == 201
        read = api.get(made["Location"])
        same = api.put(made["Location"], read.json(), HTTP_IF_MATCH=read["ETag"])
        assert (same.json(), same["ETag"]) == (read.json(), read["ETag"])
        assert api.delete(made["Location"]).status_code == 204
        assert api.get(made["Location"]).status_code == 404


def test_bare_properties_move_a_site_and_drop_its_coordinates_as_given(api):
    s.load()
    moved = api.patch(f"{V1}sites/{s.site().pk}/", {"longitude": 11, "latitude": 46}).json()
    assert (moved["geometry"]["coordinates"], moved["properties"]["given_x"]) == ([11, 46], None)


def test_a_stale_etag_is_refused_with_what_changed(api):
    s.load()
    url = f"{V1}profiles/{s.profile().pk}/"
    tag = api.get(url)["ETag"]
    saved = api.patch(url, {"layers": s.rows((0, 15, 100), (15, 40, 400))}, HTTP_IF_MATCH=tag)
    assert saved.json()["derived"]["vs30_mps"] == pytest.approx(160)
    late = api.patch(url, {"layers": s.rows((0, 30, 1))}, HTTP_IF_MATCH=tag)
    assert (late.status_code, late["Content-Type"]) == (412, "application/problem+json")
    assert "curator changed this profile" in late.json()["detail"]
    assert api.delete(url, HTTP_IF_MATCH=tag).status_code == 412
    assert api.delete(url, HTTP_IF_MATCH="nonsense").status_code == 412
    assert api.patch(url, {"method": "MASW"}, HTTP_IF_MATCH=saved["ETag"]).status_code == 200


@pytest.mark.parametrize(
    ("kind", "body", "cause"),
    [
        ("profile", {"layers": s.rows((0, 12, 100), (10, 40, 400))}, "0 to 12 m overlaps"),
        ("profile", {"layers": s.rows((0, None, 100), (10, 40, 400))}, "half-space"),
        ("profile", {"layers": s.rows((0, 10, 100), (10, 40, 0))}, "layers.1: Vs must be"),
        ("profile", {"layers": s.rows((0, 10, "NaN"))}, "layers.0.vs_mps"),
        ("profile", {"layers": [{"top_m": 0}]}, "layers.0.vs_mps: This field is required"),
        ("profile", {"layers": [{"top_m": 0, "bottom": 9, "vs_mps": 1}]}, "bottom: Unknown field"),
        ("profile", {"layers": []}, "needs layers, picks, samples or a reported"),
        ("profile", {"samples": [{"depth_m": 1, "vs_mps": 99}] * 2}, "1 m appears twice"),
        ("profile", {"samples": [{"depth_m": 1, "vp_mps": 99}]}, "needs a Vs"),
        ("profile", {"kind": "picks"}, "holds layers"),
        ("profile", {"status": "rejected"}, "needs a reason"),
        ("profile", {"site": 10**30}, "site"),
        ("profile", [], "Expected a dictionary"),
        ("site", {"longitude": 45, "latitude": 120}, "swapped"),
        ("site", {"geometry": {"coordinates": [500000, 45]}}, "projected"),
        ("site", {"longitude": 45}, "may not be null"),
        ("site", {"name": "B"}, "already"),
        ("site", {"dataset": "other"}, "cannot move"),
        ("site", {"dataset": "a\0"}, "dataset"),
        ("site", {"attributes": {"a\0": "b"}}, "attributes"),
        ("site", {"lab_tests": [{"depth_m": 1, "fines_percent": 101}]}, "0 to 100%."),
    ],
)
def test_a_bad_edit_names_its_cause_and_stores_nothing(api, kind, body, cause):
    s.load()
    Dataset.objects.create(name="other")
    history = Change.objects.count()
    refused = api.patch(f"{V1}{kind}s/{getattr(s, kind)().pk}/", body)
    assert refused.status_code == 400
    assert cause in refused.json()["detail"]
    assert Change.objects.count() == history


def test_what_needs_which_role(api, viewer, administrator):
    s.load()
    url = f"{V1}datasets/basin/"
    assert api_client(viewer).get(url).json()["site_count"] == 2
    assert api_client(viewer).patch(url, {"credit": "x"}).status_code == 403
    assert api.patch(url, {"restricted": True}).status_code == 403
    assert api.delete(url).status_code == 409
    assert api_client(administrator).delete(url).status_code == 204
    assert not Site.objects.exists()


def test_bulk_review_and_revert(api):
    source = s.load(draft=True).import_id
    assert names(api, "status=draft") == ["A", "B"]
    rejection = {"profiles": [s.profile().pk], "status": "rejected"}
    assert "needs a reason" in api.post(f"{V1}reviews/", rejection).json()["detail"]
    api.post(f"{V1}reviews/", {**rejection, "reason": "noisy"})
    (change, *_) = api.get(f"{V1}changes/?profile={s.profile().pk}").json()["results"]
    assert change["summary"] == ["status draft → rejected", "reason blank → noisy"]
    accepted = api.post(f"{V1}reviews/", {"source_import": source, "status": "accepted"})
    assert (accepted.json(), s.mapped()) == ({"sites": 0, "profiles": 1}, {"B": 300})
    assert api.post(f"{V1}changes/{change['id']}/revert/").status_code == 204
    assert s.profile().status == "draft"


def test_exported_text_is_no_formula(api):
    s.full_dataset()
    export = api.get(f"{V1}datasets/basin/export/", HTTP_ACCEPT="text/csv")
    text = export.getvalue().decode()
    assert export["Content-Disposition"] == 'attachment; filename="basin.csv"'
    assert "'=HYPERLINK" in text
    assert '"=HYPERLINK' not in text
    assert api.get(f"{V1}datasets/basin/export/?format=pdf").status_code == 400


def test_figures_show_the_record_and_keep_its_text_as_text(api):
    hole = s.full_dataset()

    def words(route):
        return " ".join(ElementTree.fromstring(api.get(V1 + route).content).itertext())

    borelog = words(f"sites/{hole.pk}/borelog/")
    for expected in (
        "silty SAND <script>",
        "Water table 2 m",
        "Bedrock not reached: > 12 m",
        "SPT refusal",
    ):
        assert expected in borelog
    plots = {p.name: words(f"profiles/{p.pk}/plot/") for p in hole.profiles.all()}
    assert "Fitted Vs" in plots["cone"]
    assert "Vs30 345 m/s" in plots[""]  # 0.3 m at 142.9 m/s over 350 m/s
    assert "Vs30 280 m/s" in plots["old report"]
    assert "Depth (m)" in words(f"sites/{s.site('007').pk}/borelog/")


def test_lists_make_a_constant_number_of_queries(api, client, curator):
    client.force_login(curator)
    routes = ("datasets", "sites", "profiles", "imports", "flags", "changes")
    pages = [(api, f"{V1}{route}/") for route in routes]
    pages += [(client, f"/admin/catalogue/{route[:-1]}/") for route in routes]

    def queries():
        found = {}
        for reader, url in pages:
            reader.get(url)
            with CaptureQueriesContext(connection) as captured:
                assert reader.get(url).status_code == 200
            found[url] = len(captured)
        return found

    twins = s.TWO_SITES.replace("10.1,45.1", "10.0,45.0")
    s.load(twins)
    few = queries()
    for name in "wxyz":
        s.load(twins, name)
    assert queries() == few


def test_the_schema_describes_the_upload(api):
    schema = json.loads(api.get(f"{V1}schema/", HTTP_ACCEPT="application/json").content)
    fields = schema["components"]["schemas"]["UploadRequest"]["properties"]
    assert {"file", "dataset", "crs", "dry_run"} <= set(fields)
    assert "If-Match" in str(schema["paths"][f"{V1}profiles/{{id}}/"]["patch"])
